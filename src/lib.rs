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
//! | `Load` | [`TerrainFile`], [`LayerFile`], the camera | Inserts each [`Terrain`] and [`Layer`] |
//! | `Terrain` | [`Terrain`] | Chooses the ground's patches |
//! | `Simplify` | [`Layer`] | Cuts all layers into shared pieces, and certifies their shortcuts |
//! | `Build` | [`Style`], [`DrapeSettings`] | Makes each layer's meshes, or its index |
//! | `Select` | [`Focus`], the camera | Gives each piece its level of detail |
//! | `Queue` | `Visibility` | Lists the draws of the [`DrapePasses`] |
//!
//! [`Studio`] makes pictures with no window. [`geometry`] is the simplifier, which is also a crate
//! of its own with no engine: `drape_geometry`.

use bevy::app::{PluginGroup, PluginGroupBuilder};
pub use drape_capture::{Picture, Studio, StudioError};
pub use drape_geometry as geometry;
pub use drape_geometry::geo;
pub use drape_gis::{FileError, Value};
pub use drape_lod::{Focus, Layer};
pub use drape_overlay::{Scheme, Style, Width};
pub use drape_scene::{LayerFile, TerrainFile};
pub use drape_terrain::Terrain;
pub use drape_view::{
    Activity, Backend, DrapeCamera, DrapePasses, DrapeSettings, DrapeSystems, GpuError, OverlayMethod, Pose, Refinement,
};

#[doc(hidden)]
pub const EMBEDDED: drape_scene::Embedded = drape_scene::Embedded {
    dem: include_bytes!("../assets/alps/aletsch.tif"),
    towns: include_bytes!("../assets/alps/towns.geojson"),
};

/// All that draws terrain and layers. Add it after Bevy's `DefaultPlugins`.
#[derive(Clone, Copy, Debug, Default)]
pub struct DrapePlugins;

impl PluginGroup for DrapePlugins {
    fn build(self) -> PluginGroupBuilder {
        PluginGroupBuilder::start::<Self>()
            .add(drape_view::ViewPlugin)
            .add(drape_terrain::TerrainPlugin)
            .add(drape_lod::LodPlugin)
            .add(drape_overlay::OverlayPlugin)
            .add(drape_scene::ScenePlugin(EMBEDDED))
            .add(drape_explorer::AnnotationsPlugin)
    }
}
