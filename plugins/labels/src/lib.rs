//! Labels and the legend. They are drawn in each camera's own passes, so a game, the window and `render` show the same.
//!
//! This crate is a part of `bevy_drape`, and only what that re-exports is a stable interface.

mod contents;
mod decorations;
mod fonts;
mod glyphs;
mod label_mesh;
mod legend;
mod pass;
mod placement;
mod queue;
mod report;
mod sheet;
mod swatch;

use bevy::core_pipeline::Core3d;
use bevy::prelude::*;
use bevy::render::RenderApp;
use bevy::render::extract_component::ExtractComponentPlugin;
use drape_render::{DerivedComponents, DrapeCamera, DrapePasses, DrapeSystems, Gpu};
use drape_vector::lod::Layer;

pub use self::decorations::{Decorations, north_arrow, scale_bar};
pub use self::fonts::SystemFonts;
pub use self::queue::Credit;
pub use self::report::{LegendEntry, PlacedLabel, ViewAnnotations};
pub use self::swatch::swatch;

/// Draws the labels and the legend that the layers' styles ask for.
pub struct LabelsPlugin;

impl Plugin for LabelsPlugin {
    fn build(&self, app: &mut App) {
        app.init_resource::<SystemFonts>()
            .derive_component::<Layer, placement::Labels>()
            .derive_component::<Layer, fonts::FontSearch>()
            .register_type::<Credit>()
            .register_required_components::<DrapeCamera, ViewAnnotations>()
            .register_required_components::<DrapeCamera, pass::AnnotationMesh>();
        let systems = (
            fonts::find.in_set(DrapeSystems::Build),
            (placement::prepare, queue::lay_out).chain().in_set(DrapeSystems::Queue),
        );
        app.add_systems(PostUpdate, systems.run_if(resource_exists::<Gpu>));
        let Some(render_app) = app.get_sub_app_mut(RenderApp) else { return };
        render_app.add_systems(Core3d, pass::annotations_pass.in_set(DrapePasses::Annotations));
        app.add_plugins(ExtractComponentPlugin::<pass::AnnotationMesh>::default());
    }
}
