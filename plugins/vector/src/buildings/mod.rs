//! Draws extruded polygons, and polygons at their own Z, as buildings with flat roofs.
//!
//! A building's footprint stays on the ground as a fill, and that is its coarse level of detail. As a building gets
//! small on screen it sinks into its own fill, and is then left out. Buildings are stored in batches of neighbours, the
//! largest first, so a frame draws the start of each batch in view.

mod build;
mod draw;
mod heights;
mod mesh;
mod queue;
mod ray_cast;
mod shadows;

use bevy::core_pipeline::Core3d;
use bevy::prelude::*;
use bevy::render::RenderApp;
use bevy::render::extract_component::ExtractComponentPlugin;
use drape_render::{DrapeCamera, DrapePasses};

pub use self::build::Buildings;
pub use self::draw::ViewBuildings;
pub use self::shadows::ViewBuildingShadows;
use crate::build::LayerFeatureApp;
use crate::paint::{OverlayPasses, QueueSystems};

/// Draws the extruded and elevated polygons of each layer, and their shadows.
pub struct BuildingsPlugin;

impl Plugin for BuildingsPlugin {
    fn build(&self, app: &mut App) {
        app.add_layer_feature::<Buildings>()
            .register_required_components::<DrapeCamera, ViewBuildings>()
            .register_required_components::<DrapeCamera, ViewBuildingShadows>()
            .register_required_components::<DrapeCamera, shadows::ShadowCache>()
            .add_systems(PostUpdate, queue::queue_buildings.in_set(QueueSystems::Draws));

        let Some(render_app) = app.get_sub_app_mut(RenderApp) else { return };
        render_app.add_systems(
            Core3d,
            (
                draw::shadow_pass.in_set(DrapePasses::Shadows),
                draw::material_pass.in_set(OverlayPasses::LitBuildings),
                draw::shaded_pass.in_set(OverlayPasses::Buildings),
            ),
        );
        app.add_plugins((
            ExtractComponentPlugin::<ViewBuildings>::default(),
            ExtractComponentPlugin::<ViewBuildingShadows>::default(),
        ));
    }
}
