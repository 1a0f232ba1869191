//! Lays large vector maps over 3D terrain: sharp at any zoom, and never changing topology.
//!
//! Add [`DrapePlugins`], then spawn a [`Terrain`], some [`Layer`]s and a [`DrapeCamera`]. All can be
//! changed or despawned at any time. Long work runs in the background, and the last picture stays up
//! until the next is ready; [`Activity`] tells when it is, and holds any errors.
//!
//! ```no_run
//! use bevy::math::DVec3;
//! use bevy::prelude::*;
//! use bevy_drape::{DrapeCamera, DrapePlugins, LayerFile, Pose, TerrainFile};
//!
//! App::new()
//!     .add_plugins((DefaultPlugins, DrapePlugins))
//!     .add_systems(Startup, |mut commands: Commands| {
//!         commands.spawn(TerrainFile::new("dem.tif"));
//!         commands.spawn(LayerFile::new("roads.gpkg"));
//!         commands.spawn((DrapeCamera, Pose { eye: DVec3::new(0.0, -9000.0, 6000.0), target: DVec3::ZERO }));
//!     })
//!     .run();
//! ```
//!
//! Map coordinates are metres: x east, y north and z up. In Bevy's world those are +X, −Z and +Y.
//!
//! | Set in [`DrapeSystems`] | Reads | Does |
//! |---|---|---|
//! | `Load` | [`TerrainFile`], [`LayerFile`], the cameras | Inserts each [`Terrain`] and [`Layer`] |
//! | `Terrain` | [`Terrain`] | Chooses the ground's patches |
//! | `Simplify` | [`Layer`] | Cuts all layers into shared pieces, and certifies their shortcuts |
//! | `Build` | [`Style`], [`Filter`], [`Rules`], [`DrapeSettings`] | Makes each layer's meshes, or its index |
//! | `Select` | [`Focus`], the cameras | Gives each piece its level of detail, for each camera |
//! | `Queue` | `Visibility`, `RenderLayers` | Lists the draws of the [`DrapePasses`] |
//!
//! In an app with `bevy_pbr` lights, the paint and the terrain take their light, shadows and fog. [`DrapeQuery`] finds
//! the ground and the features on it. For layers and heights made in code, `bevy_drape_core` needs no GDAL.
//!
//! [`Studio`] makes pictures with no window. [`geometry`] is the simplifier, which is also a crate
//! of its own with no engine: `drape_geometry`.

use bevy::app::{PluginGroup, PluginGroupBuilder};

pub use bevy_drape_core::{
    Activity, Altitude, Backend, Credit, DrapeCamera, DrapePasses, DrapeQuery, DrapeSettings, DrapeSystems, Extrusion,
    FeatureHit, Filter, FilterError, Focus, GeometryKind, GpuError, GroundPoint, Hatch, Layer, Marker,
    NotPaintReceiver, OverlayMethod, PaintReceiver, Pose, Quality, Ramp, Refinement, Rule, Rules, Scheme, Style,
    Terrain, TerrainColours, TerrainStyle, TopDown, Value, Width, geo, geometry,
};
pub use drape_capture::{Picture, Studio, StudioError};
pub use drape_data::FileError;
pub use drape_scene::{GisFile, LayerFile, TerrainFile};

#[doc(hidden)]
pub const EMBEDDED: drape_scene::Embedded = drape_scene::Embedded {
    dem: include_bytes!("../assets/alps/aletsch.tif"),
    towns: include_bytes!("../assets/alps/towns.geojson"),
    osm_style: include_str!("../crates/scene/assets/openstreetmap.toml"),
};

/// All that reads and draws terrain and layers. Add it after Bevy's `DefaultPlugins`.
#[derive(Clone, Copy, Debug, Default)]
pub struct DrapePlugins;

impl PluginGroup for DrapePlugins {
    fn build(self) -> PluginGroupBuilder {
        PluginGroupBuilder::start::<Self>()
            .add_group(bevy_drape_core::DrapeCorePlugins)
            .add(drape_scene::ScenePlugin(EMBEDDED))
    }
}

/// Bevy's plugins without its lights and materials, which the program has no use for and need not wait for.
#[doc(hidden)]
pub fn without_pbr(engine: PluginGroupBuilder) -> PluginGroupBuilder {
    #[cfg(feature = "pbr")]
    let engine = engine.disable::<bevy::pbr::PbrPlugin>().disable::<bevy::light::LightPlugin>();
    engine
}
