//! Lays large vector maps over 3D terrain: sharp at any zoom, and never changing topology.
//!
//! Add [`DrapePlugins`], and then spawn a terrain, some layers and a [`DrapeCamera`]. You can change or despawn any of
//! them at any time. Long work runs in the background, and the last picture stays up until the next is ready.
//!
//! ```no_run
//! use bevy::math::DVec3;
//! use bevy::prelude::*;
//! use bevy_drape::prelude::*;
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
//! # Where to look
//!
//! | To | Use |
//! |---|---|
//! | Open a scene file, or any inputs that the program opens | [`SceneFile`], [`SceneCamera`], [`scene::Document`] |
//! | Load one DEM, vector file, image, grid or set of tiles | [`TerrainFile`], [`LayerFile`] |
//! | Make ground and features in code | [`Terrain`], [`Layer`] |
//! | Style a layer | [`Style`], [`Filter`], [`Rules`], [`LayerFile::with_automatic_style`] |
//! | Fly the camera | [`FlightPlayer`] |
//! | Follow progress and errors | [`LoadStatus`], [`LoadFinished`], [`DrapeError`], [`Activity`] |
//! | Find the ground, and the features on it | [`DrapeQuery`] |
//! | Make pictures with no window | [`Studio`] |
//! | Read data from a source of your own | [`loader`], [`scene::source`] |
//! | Simplify, check or clean maps with no engine | [`geometry`], which is the crate `drape_geometry` |
//!
//! In an app that has `bevy_pbr` lights, the layers and the terrain take their light, shadows and fog. If you need no
//! files, `bevy_drape_core` has the same types without GDAL.
//!
//! # Features
//!
//! | Feature | Default | Adds |
//! |---|---|---|
//! | `pbr` | Yes | Light, shadows and fog from `bevy_pbr` |
//! | `program` | Yes | The `drape` program, and with it egui and clap. It adds nothing to the library. |
//! | `bindgen` | No | Generates GDAL's bindings at build time |
//!
//! A game builds faster without the program:
//!
//! ```toml
//! bevy_drape = { version = "0.1", default-features = false, features = ["pbr"] }
//! ```
//!
//! # The order of work
//!
//! | Set in [`DrapeSystems`] | Reads | Does |
//! |---|---|---|
//! | `Load` | [`SceneFile`], [`TerrainFile`], [`LayerFile`], the cameras | Inserts each [`Terrain`] and [`Layer`] |
//! | `Terrain` | [`Terrain`] | Chooses the patches of the ground to draw |
//! | `Simplify` | [`Layer`] | Cuts all layers into shared pieces, and certifies their shortcuts |
//! | `Build` | [`Style`], [`Filter`], [`Rules`], [`DrapeSettings`] | Builds each layer's meshes, or its index |
//! | `Select` | [`Focus`], the cameras | Gives each piece its level of detail, for each camera |
//! | `Queue` | `Visibility`, `RenderLayers` | Lists the draws of the [`DrapePasses`] |

use bevy::app::{PluginGroup, PluginGroupBuilder};
use bevy_drape_core::scene::{GisAssetPlugin, Loader, ScenePlugin};
use drape_gdal::source::{DemoSource, GdalSink, GdalSource, ProjProjector};

pub use bevy_drape_core::capture::{Picture, Studio, StudioError};
pub use bevy_drape_core::*;

/// The types that most programs need. Import them with `use bevy_drape::prelude::*`.
pub mod prelude {
    pub use bevy_drape_core::prelude::*;

    pub use crate::{DrapePlugins, Studio};
}

/// The plugins that read and draw terrain and layers. Add them after Bevy's `DefaultPlugins`.
///
/// They are [`DrapeCorePlugins`] with the sources of [`loader`], and with [`GisFile`] as an asset.
#[derive(Clone, Copy, Debug, Default)]
pub struct DrapePlugins;

impl PluginGroup for DrapePlugins {
    fn build(self) -> PluginGroupBuilder {
        PluginGroupBuilder::start::<Self>()
            .add_group(DrapeCorePlugins)
            .set(ScenePlugin { loader: loader() })
            .add(GisAssetPlugin)
    }
}

/// Returns the loader that [`DrapePlugins`] and the program use. It reads all that GDAL reads, web tiles and the demos.
///
/// It works without an `App`. To add a source of your own, pass it to [`Loader::with_source`], and set the result in
/// the plugins as a [`ScenePlugin`].
///
/// ```
/// use bevy_drape::scene::InputOptions;
///
/// let inputs = ["demo:island,cells=65,vertices=2k,layers=streams".into()];
/// let document = bevy_drape::loader().open(&inputs, &InputOptions::default(), None)?;
/// assert_eq!(document.dem.cells.to_array(), [65, 65]);
/// assert_eq!(document.items.len(), 1);
/// # Ok::<(), bevy_drape::FileError>(())
/// ```
pub fn loader() -> Loader {
    let demos = DemoSource {
        alps_dem: include_bytes!("../assets/alps/aletsch.tif"),
        alps_towns: include_bytes!("../assets/alps/towns.geojson"),
    };
    Loader::new().with_source(GdalSource).with_source(demos).with_projector(ProjProjector).with_sink(GdalSink)
}

/// Disables Bevy's lights and materials in `engine`. An app that draws only maps starts faster without them.
pub fn without_pbr(engine: PluginGroupBuilder) -> PluginGroupBuilder {
    #[cfg(feature = "pbr")]
    let engine = engine.disable::<bevy::pbr::PbrPlugin>().disable::<bevy::light::LightPlugin>();
    engine
}
