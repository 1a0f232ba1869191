//! Files that are being written in the background.

use std::path::PathBuf;

use bevy::prelude::*;
use bevy::tasks::futures::check_ready;
use bevy::tasks::{AsyncComputeTaskPool, Task};
use drape_data::FileError;
use drape_render::Activity;

use crate::layout::UiSystems;
use crate::notices::Notices;

struct Write {
    doing: &'static str,
    path: PathBuf,
    task: Task<Result<Vec<String>, FileError>>,
}

#[derive(Resource, Default)]
pub struct Writes(Vec<Write>);

impl Writes {
    /// Runs `write`, which returns notes of what the file lacks.
    pub fn start(
        &mut self,
        doing: &'static str,
        path: PathBuf,
        write: impl FnOnce() -> Result<Vec<String>, FileError> + Send + 'static,
    ) {
        self.0.push(Write { doing, path, task: AsyncComputeTaskPool::get().spawn(async move { write() }) });
    }

    pub fn paths(&self) -> impl Iterator<Item = &PathBuf> {
        self.0.iter().map(|write| &write.path)
    }
}

pub fn plugin(app: &mut App) {
    app.init_resource::<Writes>().add_systems(Update, collect.in_set(UiSystems::Work));
}

fn collect(mut writes: ResMut<Writes>, mut notices: ResMut<Notices>, mut activity: ResMut<Activity>) {
    for mut write in std::mem::take(&mut writes.0) {
        match check_ready(&mut write.task) {
            Some(outcome) => notices.report_written(&write.path, outcome),
            None => {
                activity.report(write.doing);
                writes.0.push(write);
            }
        }
    }
}
