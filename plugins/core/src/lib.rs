//! Lays vector maps over 3D terrain in Bevy, without GDAL.
//!
//! This is `bevy_drape` without its file formats and its program. It needs no GDAL, egui or clap, and chooses no window
//! system. Use it for layers and heights that you make in code, or that come from a [source](scene::source) of your own.
//! The types are the same ones, so moving to `bevy_drape` changes only the plugin group.
//!
//! ```no_run
//! use bevy::prelude::*;
//! use bevy_drape_core::geo::Rect;
//! use bevy_drape_core::prelude::*;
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

#[cfg(feature = "capture")]
pub mod capture;
#[cfg(feature = "pbr")]
mod lighting;
pub mod scene;
mod terrain_inputs;

use bevy::app::{PluginGroup, PluginGroupBuilder};

pub use drape_data::{FileError, Value};
pub use drape_geometry as geometry;
pub use drape_geometry::geo;
pub use drape_labels::{Credit, Decorations};
pub use drape_render::{
    Activity, Backend, CancelToken, DrapeCamera, DrapeError, DrapePasses, DrapeSettings, DrapeSystems, ErrorKind,
    GpuError, JobHandle, JobQueue, JobSpec, Pose, Priority, TopDown,
};
pub use drape_style::{
    Altitude, Extrusion, Filter, FilterError, FilterErrorKind, GeometryKind, Hatch, Marker, OverlayMethod,
    ParseExtrusionError, ParseTerrainColoursError, ParseWidthError, Quality, Ramp, Refinement, Rule, Rules, Scheme,
    Style, TerrainColours, UnknownField, Width,
};
pub use drape_terrain::{NotPaintReceiver, PaintReceiver, Terrain, TerrainStyle};
pub use drape_vector::picking::{DrapeQuery, FeatureHit, GroundPoint};
pub use drape_vector::{Focus, Layer};

pub use self::scene::{
    FlightPlayer, GisFile, LayerFile, LoadFinished, LoadStatus, SceneCamera, SceneFile, TerrainFile,
};

/// The types that most programs need. Import them with `use bevy_drape_core::prelude::*`.
///
/// [`Extrusion`] is left out, because Bevy's own prelude has a type of that name.
pub mod prelude {
    pub use crate::scene::Document;
    pub use crate::{
        Activity, Altitude, Credit, DrapeCamera, DrapeCorePlugins, DrapeError, DrapeQuery, DrapeSettings, DrapeSystems,
        Filter, FlightPlayer, Focus, Hatch, Layer, LayerFile, LoadFinished, LoadStatus, Marker, NotPaintReceiver,
        OverlayMethod, PaintReceiver, Pose, Quality, Ramp, Rule, Rules, SceneCamera, SceneFile, Scheme, Style, Terrain,
        TerrainColours, TerrainFile, TerrainStyle, TopDown, Width,
    };
}

/// The plugins that draw terrain and layers. Add them after Bevy's `DefaultPlugins`.
///
/// Their [`Loader`](scene::Loader) has no sources. To give it some, set a [`ScenePlugin`](scene::ScenePlugin).
#[derive(Clone, Copy, Debug, Default)]
pub struct DrapeCorePlugins;

impl PluginGroup for DrapeCorePlugins {
    fn build(self) -> PluginGroupBuilder {
        let group = PluginGroupBuilder::start::<Self>()
            .add(drape_render::DrapeRenderPlugin)
            .add(drape_terrain::TerrainPlugin)
            .add_group(drape_vector::VectorPlugins)
            .add(terrain_inputs::TerrainInputsPlugin)
            .add(drape_labels::LabelsPlugin)
            .add(scene::ScenePlugin::default());
        #[cfg(feature = "pbr")]
        let group = group.add(lighting::LightingPlugin);
        group
    }
}
