//! Keeps track of the files that are being written in the background, and reports how each went.

use std::path::{Path, PathBuf};

use bevy::prelude::*;
use drape_data::FileError;
use drape_render::{Activity, JobHandle, JobSpec};

use crate::layout::UiSystems;
use crate::notices::Notices;

/// The notes on what a written file leaves out or changes, or why it could not be written.
type WriteResult = Result<Vec<String>, FileError>;

struct PendingWrite {
    path: PathBuf,
    job: JobHandle<WriteResult>,
}

/// The files that are being written.
#[derive(Resource, Default)]
pub struct PendingWrites(Vec<PendingWrite>);

impl PendingWrites {
    /// Calls `write` with `path` in the background. The status bar shows `label` meanwhile.
    pub fn start(
        &mut self,
        activity: &Activity,
        label: &'static str,
        path: PathBuf,
        write: impl FnOnce(&Path) -> WriteResult + Send + 'static,
    ) {
        let job_path = path.clone();
        let job = activity.jobs().spawn(JobSpec::io(label), move |_| write(&job_path));
        self.0.push(PendingWrite { path, job });
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Returns whether the file at `path` is being written.
    #[cfg(not(target_family = "wasm"))]
    pub fn contains(&self, path: &Path) -> bool {
        self.0.iter().any(|write| write.path == path)
    }
}

pub fn plugin(app: &mut App) {
    app.init_resource::<PendingWrites>().add_systems(Update, report_finished_writes.in_set(UiSystems::Jobs));
}

fn report_finished_writes(
    mut writes: ResMut<PendingWrites>,
    mut notices: ResMut<Notices>,
    mut activity: ResMut<Activity>,
) {
    writes.0.retain_mut(|write| {
        let Some(result) = write.job.poll(&mut activity) else {
            return true;
        };
        notices.report_write(&write.path, result);
        false
    });
}
