//! The passes that paint layers on the ground.
//!
//! Background jobs build all that a layer needs on the GPU. Each frame, each camera then gets a list of draws: a
//! layer's fills, its casings, its strokes, its markers. The overlay methods differ only in how they find the pixels
//! of those. The `paint` module records them, and knows none of their kinds.
//!
//! This crate is a part of `bevy_drape`, and only what that re-exports is a stable interface.

mod base_heights;
mod build;
mod buildings;
mod cover;
mod deferred;
mod elevated;
mod fills;
mod highlight;
mod imagery;
mod inspection;
mod layer;
mod lines;
pub mod lod;
mod markers;
mod mesh;
mod paint;
pub mod picking;
mod pyramid;
mod select;
mod smoothing;
mod style;

use crate::lod::Layer;
use bevy::core_pipeline::Core3d;
use bevy::prelude::*;
use bevy::render::RenderApp;
use bevy::render::extract_component::ExtractComponentPlugin;
use drape_render::{DerivedComponents, DrapeCamera, DrapePasses, DrapeSystems, Gpu};
use drape_style::{Filter, Rules, Style};

pub use self::buildings::Buildings;
pub use self::buildings::shadows::ViewBuildingShadows;
pub use self::cover::ThematicCover;
pub use self::highlight::Highlight;
pub use self::paint::ground::MarkedDepth;
pub use self::paint::list::ViewPaint;
pub use crate::build::request::PreparedLayer;
pub use crate::build::snapshot::LayerResources;
pub use crate::buildings::draw::ViewBuildings;
pub use crate::deferred::build::IndexTuning;
pub use crate::elevated::{Aloft, AloftLine};
pub use crate::imagery::build::Imagery;
pub use crate::imagery::grids::GridLayer;
pub use crate::markers::build::{Markers, PlacedMarker};
pub use crate::paint::queue::OverlayMemory;
pub use crate::style::resolved::Styled;

/// The parts of `DrapePasses::Overlay`, in order.
#[derive(SystemSet, Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum OverlayPasses {
    /// The depth of the meshes that have a marker.
    Marked,
    /// The layers, into the paint.
    Paint,
    /// The paint, over the ground.
    Composite,
    /// Buildings, lines that are aloft, markers and wireframes.
    OverScene,
}

/// Draws the `Layer`s in their [`Style`]s.
pub struct OverlayPlugin;

impl Plugin for OverlayPlugin {
    fn build(&self, app: &mut App) {
        app.init_resource::<OverlayMemory>()
            .init_resource::<IndexTuning>()
            .init_resource::<ThematicCover>()
            .init_resource::<picking::Footing>()
            .register_required_components::<DrapeCamera, ViewBuildingShadows>()
            .init_resource::<crate::lod::refinement::Refined>()
            .register_type::<Style>()
            .register_type::<Filter>()
            .register_type::<Rules>()
            .register_required_components::<Layer, Style>()
            .derive_component::<Layer, PreparedLayer>()
            .derive_component::<Layer, pyramid::Pyramid>()
            .register_required_components::<DrapeCamera, ViewPaint>()
            .register_required_components::<DrapeCamera, ViewBuildings>()
            .register_required_components::<DrapeCamera, buildings::shadows::BuildingShadows>();
        let build = (
            crate::lod::refinement::refine,
            crate::build::request::build_layers,
            crate::imagery::grids::colour_grids,
            crate::imagery::build::upload,
            highlight::build_highlights,
        )
            .chain();
        let queue = (
            pyramid::stream_pages,
            crate::imagery::build::stream_images,
            crate::paint::queue::queue_paint,
            buildings::queue::queue_buildings,
            crate::paint::queue::count_memory,
            cover::find_cover,
        )
            .chain();
        let systems = (build.in_set(DrapeSystems::Build), queue.in_set(DrapeSystems::Queue));
        app.add_systems(PostUpdate, systems.run_if(resource_exists::<Gpu>));

        let Some(render_app) = app.get_sub_app_mut(RenderApp) else { return };
        let parts = (OverlayPasses::Marked, OverlayPasses::Paint, OverlayPasses::Composite, OverlayPasses::OverScene);
        render_app.configure_sets(Core3d, parts.chain().in_set(DrapePasses::Overlay)).add_systems(
            Core3d,
            (
                buildings::shadows::shadow_pass.in_set(DrapePasses::Shadows),
                (crate::buildings::draw::material_pass, paint::pass::paint_pass).chain().in_set(OverlayPasses::Paint),
                paint::composite::composite_pass.in_set(OverlayPasses::Composite),
                (crate::buildings::draw::shaded_pass, paint::composite::over_scene_pass)
                    .chain()
                    .in_set(OverlayPasses::OverScene),
                (smoothing::edges::smooth_edges, crate::smoothing::average::average_frames)
                    .chain()
                    .in_set(DrapePasses::Smoothing),
            ),
        );
        app.add_plugins((
            ExtractComponentPlugin::<ViewPaint>::default(),
            ExtractComponentPlugin::<ViewBuildings>::default(),
            ExtractComponentPlugin::<ViewBuildingShadows>::default(),
        ));
    }

    fn finish(&self, app: &mut App) {
        if let Some(render_app) = app.get_sub_app_mut(RenderApp).filter(|own| own.world().contains_resource::<Gpu>()) {
            render_app.init_resource::<crate::paint::indices::Patterns>();
        }
    }
}
