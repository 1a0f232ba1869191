//! Scenes, terrain and layers that are named by their addresses, as entities.
//!
//! Each component here is a thin front on the [`Loader`] resource. It runs the loader as a background job, and inserts
//! the components that are drawn.
//!
//! | Spawn | And get |
//! |---|---|
//! | [`TerrainFile`] | A [`Terrain`](drape_terrain::Terrain) on the same entity |
//! | [`LayerFile`] | A layer of features, an image or a grid on the same entity |
//! | [`SceneFile`] | The [`Document`] resource, with an entity for its terrain and for each of its layers |
//! | [`FlightPlayer`] on a camera | A [`Pose`](drape_render::Pose) that follows a [`Flight`] |
//!
//! Each of them also gets a [`LoadStatus`], and triggers [`LoadFinished`].
//!
//! The module also has the scene model from `drape_scene`, and in [`source`] the traits for your own sources of data.

mod asset;
mod camera;
mod credit;
mod flat_ground;
mod flight;
mod flight_player;
mod layer_file;
mod load_layers;
mod preview;
mod scene_file;
mod settings;
mod status;
mod sync;
mod terrain_file;

use bevy::prelude::*;
use drape_render::{DrapeSystems, PlaceCamera};

pub use drape_data::source;
pub use drape_data::{Column, Crs, Dem, Distance, Features, Frame, Grid};
pub use drape_geometry::plane::Bounds;
pub use drape_scene::{
    Bookmark, Camera, Content, Document, FlightFile, Framing, InputOptions, Item, LayerEntry, Loader, OverrideError,
    ParseError, Scene, Settings, SunTime, TerrainEntry,
};

pub use self::asset::{GisAssetPlugin, GisFile};
pub use self::camera::{SceneCamera, camera_at, pose_of};
pub use self::flight::{Flight, above_ground, smoothstep};
pub use self::flight_player::FlightPlayer;
pub use self::layer_file::LayerFile;
pub use self::scene_file::SceneFile;
pub use self::status::{LoadFinished, LoadStatus};
pub use self::sync::ItemId;
pub use self::terrain_file::TerrainFile;

/// Loads each [`TerrainFile`], [`LayerFile`] and [`SceneFile`], and keeps entities in step with the [`Document`].
///
/// To read your own data, set this plugin in the group with a loader that has your source:
///
/// ```no_run
/// use bevy::math::DVec2;
/// use bevy::prelude::*;
/// use bevy_drape_core::prelude::*;
/// use bevy_drape_core::scene::source::MemorySource;
/// use bevy_drape_core::scene::{Bounds, Grid, Loader, ScenePlugin};
///
/// let heights = Grid::from_fn(UVec2::splat(64), |column, _| column as f32);
/// let bounds = Bounds { min: DVec2::ZERO, max: DVec2::splat(640.0) };
/// let loader = Loader::new().with_source(MemorySource::new().with_terrain("slope", heights, bounds, None));
///
/// App::new()
///     .add_plugins((DefaultPlugins, DrapeCorePlugins.set(ScenePlugin { loader })))
///     .add_systems(Startup, |mut commands: Commands| {
///         commands.spawn(TerrainFile::new("slope"));
///     })
///     .run();
/// ```
#[derive(Default)]
pub struct ScenePlugin {
    /// The loader to insert as a resource. The default has no sources.
    pub loader: Loader,
}

impl Plugin for ScenePlugin {
    fn build(&self, app: &mut App) {
        app.insert_resource(self.loader.clone())
            .init_resource::<flat_ground::FlatGround>()
            .add_observer(load_layers::forget_removed_file)
            .register_type::<TerrainFile>()
            .register_type::<LayerFile>()
            .register_type::<SceneFile>()
            .register_type::<SceneCamera>()
            .register_type::<FlightPlayer>();

        let follow_document = (
            sync::despawn_scene.run_if(resource_removed::<Document>),
            (settings::apply_settings, sync::sync_terrain, sync::sync_layers)
                .run_if(resource_exists_and_changed::<Document>),
            camera::apply_top_down.run_if(resource_exists::<Document>),
        );
        // Layers are placed on the terrain, so they come after all that can make one.
        let load_files =
            ((scene_file::load_scene_files, terrain_file::load_terrain_files), load_layers::load_layer_files);
        let prepare_large_layers = (sync::collect_prepared_layers, preview::draw_previews);
        app.add_systems(
            PostUpdate,
            (
                follow_document.before(PlaceCamera),
                load_files.chain().in_set(DrapeSystems::Load),
                prepare_large_layers.run_if(resource_exists::<Document>).in_set(DrapeSystems::Load),
                flight_player::play_flights.in_set(DrapeSystems::Load),
                scene_file::show_first_view
                    .run_if(resource_exists::<Document>.and_then(any_with_component::<SceneFile>))
                    .in_set(DrapeSystems::Select),
            ),
        );
    }
}
