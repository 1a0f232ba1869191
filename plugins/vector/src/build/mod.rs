//! Builds what the GPU draws of each layer, and swaps it in all at once.
//!
//! Each kind of draw is a [`LayerFeature`], with its own plugin, its own background job, and its own [`Built`]
//! component on the layer. This module knows none of them. It does two things for them all:
//!
//! 1. It freezes everything that a layer's picture depends on into a [`BuildRequest`], so that every feature builds
//!    from the same [`LayerSnapshot`].
//! 2. It *commits* the request once every feature has finished it. Until then the previous results stay on screen, so a
//!    fill never moves a frame before its outline.
//!
//! One request per layer is in progress at a time, and the next one skips ahead to the latest state. A small standalone
//! layer runs the same steps without background jobs, and so shows in the frame in which it changes.

mod commit;
mod feature;
mod method;
mod request;
mod snapshot;

use bevy::prelude::*;
use drape_render::{DerivedComponents, DrapeSystems, Gpu};
use drape_style::{Filter, Rules, Style};

pub use self::commit::LayerBuild;
pub use self::feature::{Built, LayerFeature, LayerFeatureApp, OverlayMemory};
pub use self::method::{DrawMethod, HybridOptions, IndexTuning};
pub use self::request::BuildRequest;
pub use self::snapshot::LayerSnapshot;
use crate::layer::Layer;

/// Coordinates the plugins that build a layer's fills, lines, markers and so on, so that they change in one step.
pub struct LayerBuildPlugin;

impl Plugin for LayerBuildPlugin {
    fn build(&self, app: &mut App) {
        use self::feature::BuildSystems::{Begin, Build, Commit, Show};

        app.register_type::<Style>()
            .register_type::<Filter>()
            .register_type::<Rules>()
            .init_resource::<IndexTuning>()
            .init_resource::<OverlayMemory>()
            .derive_component::<Layer, request::LatestRequest>()
            .derive_component::<Layer, LayerBuild>()
            .configure_sets(
                PostUpdate,
                (Begin, Build, Commit, Show).chain().in_set(DrapeSystems::Build).run_if(resource_exists::<Gpu>),
            )
            .add_systems(
                PostUpdate,
                (
                    (request::update_requests, commit::advance_builds).chain().in_set(Begin),
                    (commit::advance_builds, feature::reset_memory).in_set(Commit),
                ),
            );
    }
}
