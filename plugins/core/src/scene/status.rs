//! Tells a program how the loading of each entity has gone.

use bevy::prelude::*;
use drape_data::FileError;
use drape_render::Activity;

/// How far the loading of an entity's data has come.
///
/// Every [`TerrainFile`](super::TerrainFile), [`LayerFile`](super::LayerFile), [`SceneFile`](super::SceneFile) and
/// [`FlightPlayer`](super::FlightPlayer) has one, and so has each layer of a scene. `Loaded` means that the data is in
/// memory. [`Activity::is_idle`] tells when it is also on the screen.
#[derive(Component, Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum LoadStatus {
    /// The data is being read, or is waiting for its terrain or its asset. Any earlier data stays on the screen.
    #[default]
    Loading,
    /// The data has been read.
    #[non_exhaustive]
    Loaded {
        /// What was assumed in reading the data, such as its CRS.
        notes: Vec<String>,
        /// The layers of the file that were left out, each with the reason. They are also logged as warnings.
        skipped: Vec<FileError>,
    },
    /// The data could not be read. The error is also sent as a [`DrapeError`](drape_render::DrapeError).
    Failed(FileError),
}

impl LoadStatus {
    /// Returns whether the entity is still waiting for its data.
    pub fn is_loading(&self) -> bool {
        matches!(self, Self::Loading)
    }

    /// Returns the error, if loading has failed.
    pub fn error(&self) -> Option<&FileError> {
        match self {
            Self::Failed(error) => Some(error),
            _ => None,
        }
    }
}

/// An event for an entity whose data has been read, or could not be read. The entity has its new components by then.
///
/// ```no_run
/// use bevy::prelude::*;
/// use bevy_drape_core::prelude::*;
///
/// fn spawn_roads(mut commands: Commands) {
///     commands.spawn(LayerFile::new("roads.gpkg")).observe(|finished: On<LoadFinished>| match &finished.status {
///         LoadStatus::Loaded { skipped, .. } => info!("the roads are in, without {} layers", skipped.len()),
///         LoadStatus::Failed(error) => warn!("there are no roads: {error}"),
///         _ => {}
///     });
/// }
/// ```
#[derive(EntityEvent, Clone, Debug)]
#[non_exhaustive]
pub struct LoadFinished {
    /// The entity whose loading has ended.
    pub entity: Entity,
    /// The entity's new status, which is `Loaded` or `Failed`.
    pub status: LoadStatus,
}

/// Marks an entity as loaded. Call it after inserting the entity's data, so that observers find that.
pub(super) fn report_loaded(entity: &mut EntityCommands, notes: Vec<String>, skipped: Vec<FileError>) {
    for error in &skipped {
        warn!("{error}");
    }
    finish(entity, LoadStatus::Loaded { notes, skipped });
}

/// Marks an entity as failed, and reports the error.
pub(super) fn report_failed(entity: &mut EntityCommands, error: FileError, activity: &mut Activity) {
    activity.fail(entity.id(), error.clone());
    finish(entity, LoadStatus::Failed(error));
}

fn finish(entity: &mut EntityCommands, status: LoadStatus) {
    entity.insert(status.clone()).trigger(|entity| LoadFinished { entity, status });
}

/// Returns the result of a job, unless the job has already started again with a newer input.
/// While it runs, `status` is set to `Loading`.
pub(super) fn current_result<T>(result: Option<T>, is_running: bool, status: &mut Mut<LoadStatus>) -> Option<T> {
    if is_running {
        status.set_if_neq(LoadStatus::Loading);
        return None;
    }
    result
}
