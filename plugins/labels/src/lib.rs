//! Draws labels, the legend, credits and map decorations, which together are a camera's *annotations*.
//!
//! They are drawn in each camera's own render passes, so a game, the window and `drape render` all show the same.
//!
//! | Step | When | Module | Result |
//! |---|---|---|---|
//! | Build | In a background job, when a layer changes | `build` | The layer's anchors: places on the ground that could have a label |
//! | Queue | Every frame, for each camera | `queue`, `placement`, `text` | One triangle mesh of all annotations |
//! | Draw | In the render world | `pass` | That mesh, over the finished picture |
//!
//! This crate is a part of `bevy_drape`. Only the items that `bevy_drape` re-exports are a stable interface.

mod anchor;
mod build;
mod contents;
mod credit;
mod decorations;
mod label_mesh;
mod legend;
mod pass;
mod placement;
mod queue;
mod report;
mod sheet;
mod swatch;
mod text;
mod track;

use bevy::core_pipeline::Core3d;
use bevy::prelude::*;
use bevy::render::RenderApp;
use bevy::render::extract_component::ExtractComponentPlugin;
use drape_render::{DerivedComponents, DrapeCamera, DrapePasses, DrapeSystems, Gpu};
use drape_vector::Layer;

pub use self::credit::Credit;
pub use self::decorations::{Decorations, TextPainter, north_arrow, scale_bar};
pub use self::report::{LegendEntry, PlacedLabel, ViewAnnotations};
pub use self::swatch::swatch;
pub use self::text::SystemFonts;

/// Draws the labels and the legend that the layers' styles ask for, and each camera's [`Decorations`].
pub struct LabelsPlugin;

impl Plugin for LabelsPlugin {
    fn build(&self, app: &mut App) {
        app.init_resource::<SystemFonts>()
            .derive_component::<Layer, build::LayerLabels>()
            .derive_component::<Layer, text::AttributeScan>()
            .register_type::<Credit>()
            .register_required_components::<DrapeCamera, ViewAnnotations>()
            .register_required_components::<DrapeCamera, placement::LabelFades>()
            .register_required_components::<DrapeCamera, pass::AnnotationMesh>();
        let systems = (
            text::scan_attributes.in_set(DrapeSystems::Build),
            // Anchors rest on the markers and buildings that the build step has just produced.
            (build::build_anchors, queue::queue_annotations, text::search_for_fonts)
                .chain()
                .in_set(DrapeSystems::Queue),
        );
        app.add_systems(PostUpdate, systems.run_if(resource_exists::<Gpu>));

        let Some(render_app) = app.get_sub_app_mut(RenderApp) else { return };
        render_app.add_systems(Core3d, pass::annotations_pass.in_set(DrapePasses::Annotations));
        app.add_plugins(ExtractComponentPlugin::<pass::AnnotationMesh>::default());
    }
}
