//! A whole scene that is named by its file, or is described in code.

use std::path::PathBuf;
use std::sync::Arc;

use bevy::prelude::*;
use drape_data::FileError;
use drape_render::{Activity, Ground, Job, JobSpec, Pose, Shared, View};
use drape_scene::{Document, InputOptions, Loader, Scene};
use drape_terrain::Terrain;

use super::camera::{SceneCamera, pose_of};
use super::status::{LoadStatus, current_result, report_failed, report_loaded};

/// Opens a scene in the background, as the program would, and inserts it as the [`Document`] resource.
///
/// The scene then has an entity for its terrain, and one with an [`ItemId`](super::ItemId) for each layer. It also sets
/// `DrapeSettings`, and gives each [`SceneCamera`] its first view. Change the `Document` to change the scene, insert a
/// new `SceneFile` to open another, or despawn this entity to close it. An app shows one scene at a time, and should
/// have no other `Terrain` meanwhile.
///
/// ```no_run
/// use bevy::prelude::*;
/// use bevy_drape_core::prelude::*;
///
/// fn open_scene(mut commands: Commands) {
///     commands.spawn(SceneFile::new("valley.toml").with_input("todays_ride.gpx"));
///     commands.spawn(SceneCamera);
/// }
///
/// fn hide_top_layer(mut document: ResMut<Document>) {
///     if let Some(item) = document.items.last_mut() {
///         item.entry.hidden = true;
///     }
/// }
/// ```
#[derive(Component, Clone, PartialEq, Reflect)]
#[reflect(Component)]
#[require(LoadStatus, SceneJob)]
pub struct SceneFile {
    inputs: Vec<PathBuf>,
    // `scene` and `options` are compared by address, which is cheap enough for every frame.
    #[reflect(ignore, clone)]
    scene: Option<Shared<Scene>>,
    #[reflect(ignore, clone)]
    options: Shared<InputOptions>,
}

impl SceneFile {
    /// Names a scene file, or any other input that the program opens: a DEM, a vector file, a folder or a demo.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self { inputs: vec![path.into()], scene: None, options: default() }
    }

    /// Opens a scene that was built in code. Relative paths in it count from the working directory.
    pub fn from_scene(scene: Scene) -> Self {
        Self { inputs: Vec::new(), scene: Some(scene.into()), options: default() }
    }

    /// Adds another input. A DEM becomes the terrain, and all else becomes layers with automatic styles.
    #[must_use]
    pub fn with_input(mut self, path: impl Into<PathBuf>) -> Self {
        self.inputs.push(path.into());
        self
    }

    /// Sets the options that apply to all inputs, such as the CRS of files that declare none.
    #[must_use]
    pub fn with_options(self, options: InputOptions) -> Self {
        Self { options: options.into(), ..self }
    }

    fn load(&self, loader: &Loader) -> Result<Document, FileError> {
        match &self.scene {
            Some(scene) => loader.load_with_inputs(Scene::clone(scene), &self.inputs, &self.options),
            None => loader.open(&self.inputs, &self.options, None),
        }
    }
}

#[derive(Component, Default)]
pub(super) struct SceneJob(Job<SceneFile, Result<Document, FileError>>);

/// Opens each new or changed [`SceneFile`], and closes the scene once its `SceneFile` is gone.
///
/// `owner` is the entity whose scene is the [`Document`] resource.
pub(super) fn load_scene_files(
    mut files: Query<(Entity, &SceneFile, &mut SceneJob, &mut LoadStatus)>,
    cameras: Query<Entity, With<SceneCamera>>,
    loader: Res<Loader>,
    mut owner: Local<Option<Entity>>,
    mut activity: ResMut<Activity>,
    mut commands: Commands,
) {
    if let Some(former_owner) = owner.take_if(|owner| !files.contains(*owner)) {
        // If only the component was removed, the same file must open again when it is inserted again.
        if let Ok(mut entity) = commands.get_entity(former_owner) {
            entity.try_remove::<SceneJob>();
        }
        commands.remove_resource::<Document>();
        activity.report("Closing the scene");
        forget_views(&cameras, &mut commands);
    }
    for (entity, file, mut job, mut status) in &mut files {
        let loader = loader.clone();
        let result =
            job.0.run(&mut activity, JobSpec::io("Opening the scene"), file.clone(), move |file| file.load(&loader));
        match current_result(result, job.0.is_running(), &mut status) {
            Some(Ok(document)) => {
                if owner.replace(entity).is_some() {
                    forget_views(&cameras, &mut commands);
                }
                let notes = document.notes();
                let skipped = document.skipped.clone();
                commands.insert_resource(document);
                report_loaded(&mut commands.entity(entity), notes, skipped);
            }
            Some(Err(error)) => report_failed(&mut commands.entity(entity), error, &mut activity),
            None => {}
        }
    }
}

/// Removes each camera's pose, which would mean nothing in the next scene. [`show_first_view`] then gives it a new one.
fn forget_views(cameras: &Query<Entity, With<SceneCamera>>, commands: &mut Commands) {
    for camera in cameras {
        commands.entity(camera).remove::<Pose>();
    }
}

/// Gives each scene camera that has no pose the scene's camera, or else a view that frames its data.
pub(super) fn show_first_view(
    cameras: Query<(Entity, &View), (With<SceneCamera>, Without<Pose>)>,
    terrains: Query<&Terrain>,
    document: Res<Document>,
    ground: Res<Ground>,
    mut activity: ResMut<Activity>,
    mut commands: Commands,
) {
    // Until the document's terrain has been spawned, the ground may be that of an earlier scene.
    let has_terrain = || terrains.iter().filter_map(Terrain::dem).any(|dem| Arc::ptr_eq(dem, &document.dem));
    for (camera, view) in &cameras {
        let pose = match (document.camera, &ground.0) {
            (Some(camera), _) => pose_of(camera, &document.dem.frame),
            (None, Some(ground)) if has_terrain() => view.framing(&***ground, &document.first_places()),
            (None, _) => continue,
        };
        commands.entity(camera).insert(pose);
        activity.report("Placing the camera");
    }
}
