//! Styles, and the passes that lay layers over whatever is in the depth buffer.
//!
//! Background jobs build all that a layer needs on the GPU. Each frame then lists *coats*: a layer's
//! fills, its casings, its strokes, its markers. The overlay methods differ only in how they find the
//! pixels of a coat, which they write to a scratch texture. One composite step lays it over the scene.
//!
//! This crate is a part of `bevy_drape`, and only what that re-exports is a stable interface.

mod arc_paints;
mod build;
mod coats;
mod deferred;
mod extras;
mod hybrid;
mod lattice;
mod pass;
mod records;
mod style;
mod texture;

use bevy::core_pipeline::Core3d;
use bevy::prelude::*;
use bevy::render::RenderApp;
use bevy::render::extract_resource::ExtractResourcePlugin;
use drape_lod::Layer;
use drape_view::{DrapePasses, DrapeSystems, Gpu};

pub use self::build::PreparedLayer;
pub use self::coats::OverlayFrame;
pub use self::deferred::IndexTuning;
pub use self::extras::{Highlight, Imagery};
pub use self::style::{LAYER_COLOURS, Legend, Scheme, Style, Styled, Width, parse_colour};

/// How many stroke paints the marks of one coat can tell apart. `layer.wgsl` has it too.
const STYLES_PER_PASS: u32 = 1024;

/// Draws the `Layer`s in their [`Style`]s.
pub struct OverlayPlugin;

impl Plugin for OverlayPlugin {
    fn build(&self, app: &mut App) {
        app.register_required_components::<Layer, Style>();
        app.register_required_components::<Layer, PreparedLayer>();
        app.init_resource::<OverlayFrame>().init_resource::<IndexTuning>().init_resource::<deferred::Refined>();
        let build = (build::gather_focus, deferred::refine, build::build, extras::upload, extras::lay).chain();
        let systems = (build.in_set(DrapeSystems::Build), coats::queue.in_set(DrapeSystems::Queue));
        app.init_resource::<build::FocusedArcs>().add_systems(PostUpdate, systems.run_if(resource_exists::<Gpu>));
        let Some(render_app) = app.get_sub_app_mut(RenderApp) else { return };
        render_app.add_systems(Core3d, pass::overlay_pass.in_set(DrapePasses::Overlay));
        app.add_plugins(ExtractResourcePlugin::<OverlayFrame>::default());
    }
}
