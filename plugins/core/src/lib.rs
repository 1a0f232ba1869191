//! Lays vector maps over 3D terrain in Bevy, for layers and heights that are made in code.
//!
//! This is `bevy_drape` without its files, its program and `Studio`. It needs no GDAL, egui or clap, and chooses
//! no window system. The types are the same ones, so moving to that crate changes only the plugin group.
//!
//! ```no_run
//! use bevy::prelude::*;
//! use bevy_drape_core::geo::Rect;
//! use bevy_drape_core::{DrapeCamera, DrapeCorePlugins, Layer, Style, Terrain};
//!
//! App::new()
//!     .add_plugins((DefaultPlugins, DrapeCorePlugins))
//!     .add_systems(Startup, |mut commands: Commands| {
//!         commands.spawn(Terrain::from_fn(UVec2::splat(100), 1.0, |x, _| 3.0 * (x as f32 / 9.0).sin()));
//!         commands.spawn((Layer::new([Rect::new((30.0, 30.0), (70.0, 70.0))]), Style::default().with_fill(Srgba::RED)));
//!         commands.spawn((DrapeCamera, Transform::from_xyz(50.0, 60.0, 40.0).looking_at(vec3(50.0, 0.0, -50.0), Dir3::Y)));
//!     })
//!     .run();
//! ```
//!
//! Map coordinates are metres: x east, y north and z up. In Bevy's world those are +X, −Z and +Y.

#[cfg(feature = "pbr")]
mod lighting;
mod terrain_inputs;

use bevy::app::{PluginGroup, PluginGroupBuilder};

pub use drape_data::Value;
pub use drape_geometry as geometry;
pub use drape_geometry::geo;
pub use drape_labels::Credit;
pub use drape_render::{
    Activity, Backend, DrapeCamera, DrapePasses, DrapeSettings, DrapeSystems, GpuError, Pose, TopDown,
};
pub use drape_style::{
    Altitude, Extrusion, Filter, FilterError, GeometryKind, Hatch, Marker, OverlayMethod, Quality, Ramp, Refinement,
    Rule, Rules, Scheme, Style, TerrainColours, Width,
};
pub use drape_terrain::{NotPaintReceiver, PaintReceiver, Terrain, TerrainStyle};
pub use drape_vector::lod::{Focus, Layer};
pub use drape_vector::picking::{DrapeQuery, FeatureHit, GroundPoint};

/// All that draws terrain and layers. Add it after Bevy's `DefaultPlugins`.
#[derive(Clone, Copy, Debug, Default)]
pub struct DrapeCorePlugins;

impl PluginGroup for DrapeCorePlugins {
    fn build(self) -> PluginGroupBuilder {
        let group = PluginGroupBuilder::start::<Self>()
            .add(drape_render::DrapeRenderPlugin)
            .add(drape_terrain::TerrainPlugin)
            .add(drape_vector::lod::LodPlugin)
            .add(drape_vector::OverlayPlugin)
            .add(terrain_inputs::TerrainInputsPlugin)
            .add(drape_labels::LabelsPlugin)
            .add(drape_vector::picking::QueryPlugin);
        #[cfg(feature = "pbr")]
        let group = group.add(lighting::LightingPlugin);
        group
    }
}
