//! Opens files in the background, from the dialog, the menu or a drop on the window.

use std::collections::VecDeque;
use std::path::PathBuf;

use bevy::prelude::*;
use bevy::tasks::futures::check_ready;
use bevy::tasks::{AsyncComputeTaskPool, Task};
use bevy_egui::egui;
use drape_data::FileError;
use drape_data::source::WORLD;
use drape_render::Activity;
use drape_scene::{Document, InputOptions, is_toml};

use crate::actions::Action;
use crate::edits::{Edits, Opened};
use crate::files::save::SavedScene;
use crate::files::unsaved::Allowed;
use crate::layout::{Layout, UiSystems};
use crate::notices::Notices;

struct Request {
    files: Vec<PathBuf>,
    adds: bool,
    /// Whether it also asks for `world` as the terrain.
    fetches_world: bool,
}

struct Outcome {
    document: Document,
    is_new_scene: bool,
}

/// One request runs at a time, since each adds to what the last one made.
#[derive(Resource)]
struct Opener {
    options: InputOptions,
    waiting: VecDeque<Request>,
    running: Option<Task<Result<Outcome, FileError>>>,
}

pub struct OpenPlugin(pub InputOptions);

impl Plugin for OpenPlugin {
    fn build(&self, app: &mut App) {
        app.insert_resource(Opener { options: self.0.clone(), waiting: default(), running: None }).add_systems(
            Update,
            (
                (collect, start).chain().in_set(UiSystems::Work),
                block_edits.in_set(UiSystems::Dialogs),
                take_dropped_files.in_set(UiSystems::Keys),
            ),
        );
    }
}

fn take_dropped_files(mut drops: MessageReader<FileDragAndDrop>, mut actions: MessageWriter<Action>) {
    let dropped = |event: &FileDragAndDrop| match event {
        FileDragAndDrop::DroppedFile { path_buf, .. } => Some(path_buf.clone()),
        _ => None,
    };
    let files: Vec<_> = drops.read().filter_map(dropped).collect();
    if !files.is_empty() {
        actions.write(Action::Open(files));
    }
}

fn start(
    mut allowed: MessageReader<Allowed>,
    mut actions: MessageReader<Action>,
    mut opener: ResMut<Opener>,
    document: Res<Document>,
    saved: Res<SavedScene>,
) {
    opener.waiting.extend(allowed.read().filter_map(|Allowed(action)| match action.clone() {
        Action::Open(files) => {
            Some(Request { adds: !files.iter().any(|file| is_toml(file)), files, fetches_world: false })
        }
        Action::Replace(files) => Some(Request { files, adds: false, fetches_world: false }),
        _ => None,
    }));
    if actions.read().filter(|action| matches!(action, Action::FetchWorld)).count() > 0 {
        opener.options.allows_world = true;
        opener.waiting.push_back(Request { files: Vec::new(), adds: true, fetches_world: true });
    }
    if opener.running.is_some() {
        return;
    }
    let Some(Request { files, adds, fetches_world }) = opener.waiting.pop_front() else { return };
    // An untouched demo gives way to files that do not fit it.
    let shows_demo = document.is_landscape();
    let gives_way = shows_demo && document.path.is_none() && !saved.differs_from(&document);
    let (current, mut options) = (document.clone(), opener.options.clone());
    options.terrain.extend(fetches_world.then(|| WORLD.into()));
    opener.running = Some(AsyncComputeTaskPool::get().spawn(async move {
        let open = |base: Option<&Document>| {
            let document = current.loader.open(&files, &options, base)?;
            Ok(Outcome { document, is_new_scene: base.is_none() })
        };
        match adds.then(|| open(Some(&current))) {
            Some(added) if added.is_ok() || !gives_way => added,
            _ => open(None),
        }
    }));
}

fn collect(
    mut opener: ResMut<Opener>,
    mut current: Edits,
    mut saved: ResMut<SavedScene>,
    mut notices: ResMut<Notices>,
    mut opened: MessageWriter<Opened>,
) {
    let Some(outcome) = opener.running.as_mut().and_then(check_ready) else { return };
    opener.running = None;
    let Outcome { mut document, is_new_scene } = match outcome {
        Ok(outcome) => outcome,
        Err(error) => return notices.fail(error),
    };
    let known_notes = if is_new_scene { Vec::new() } else { current.notes() };
    notices.status = document.notes().into_iter().rfind(|note| !known_notes.contains(note)).unwrap_or_default();
    if is_new_scene {
        saved.remember(&document);
    } else {
        document.camera = None;
    }
    opened.write(Opened { is_new_scene, has_new_frame: document.dem.frame != current.dem.frame });
    *current = document;
}

/// The opened scene takes this one's place, and would undo any edit made meanwhile.
fn block_edits(mut layout: ResMut<Layout>, opener: Res<Opener>, mut activity: ResMut<Activity>) {
    if opener.running.is_none() {
        return;
    }
    activity.report("Opening");
    if let Some(context) = layout.block() {
        egui::Modal::new("opening".into()).show(&context, |ui| ui.horizontal(|ui| ui.spinner() | ui.label("Opening")));
    }
}
