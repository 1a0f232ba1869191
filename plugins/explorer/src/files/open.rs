//! Opens files in the background, whether they come from the dialog, the menu or a drop on the window.
//!
//! Requests run one at a time, because each adds to the scene that the previous one made. The result replaces the
//! document, so the interface is blocked meanwhile: an edit made in between would be lost.

use std::collections::VecDeque;
use std::path::PathBuf;

use bevy::prelude::*;
use bevy_egui::egui;
use drape_data::FileError;
use drape_data::source::WORLD;
use drape_render::{Activity, JobHandle, JobSpec};
use drape_scene::{Document, InputOptions, is_toml};

use super::save::SavedScene;
use super::unsaved::Confirmed;
use crate::actions::Action;
use crate::edits::FilesOpened;
use crate::layout::{Layout, UiSystems};
use crate::notices::Notices;

const JOB_LABEL: &str = "Opening";

pub struct OpenPlugin {
    pub input_options: InputOptions,
}

impl Plugin for OpenPlugin {
    fn build(&self, app: &mut App) {
        let queue = OpenQueue { options: self.input_options.clone(), waiting: VecDeque::new(), running: None };
        app.insert_resource(queue).add_systems(
            Update,
            (
                (finish_request, queue_requests, start_request).chain().in_set(UiSystems::Jobs),
                show_spinner.in_set(UiSystems::Dialogs),
                open_dropped_files.in_set(UiSystems::Input),
            ),
        );
    }
}

enum Request {
    /// Adds files to the current scene.
    Add(Vec<PathBuf>),
    /// Opens files as a new scene.
    Replace(Vec<PathBuf>),
    /// Gives the current scene the `world` terrain.
    FetchTerrain,
}

struct OpenedScene {
    document: Document,
    /// Whether it replaces the previous scene, rather than extending it.
    is_new_scene: bool,
}

#[derive(Resource)]
struct OpenQueue {
    options: InputOptions,
    waiting: VecDeque<Request>,
    running: Option<JobHandle<Result<OpenedScene, FileError>>>,
}

fn open_dropped_files(mut events: MessageReader<FileDragAndDrop>, mut actions: MessageWriter<Action>) {
    let mut files = Vec::new();
    for event in events.read() {
        if let FileDragAndDrop::DroppedFile { path_buf, .. } = event {
            files.push(path_buf.clone());
        }
    }
    if !files.is_empty() {
        actions.write(Action::Open(files));
    }
}

fn queue_requests(mut confirmed: MessageReader<Confirmed>, mut queue: ResMut<OpenQueue>) {
    for Confirmed(action) in confirmed.read() {
        let request = match action {
            Action::Open(files) if !files.iter().any(|file| is_toml(file)) => Request::Add(files.clone()),
            Action::Open(files) | Action::ReplaceScene(files) => Request::Replace(files.clone()),
            Action::FetchTerrain => {
                // The permission lasts, because opening more files may need more of that terrain.
                queue.options.allows_world = true;
                Request::FetchTerrain
            }
            _ => continue,
        };
        queue.waiting.push_back(request);
    }
}

fn start_request(
    mut queue: ResMut<OpenQueue>,
    document: Res<Document>,
    saved: Res<SavedScene>,
    mut activity: ResMut<Activity>,
) {
    if queue.running.is_some() {
        return;
    }
    let Some(request) = queue.waiting.pop_front() else {
        return;
    };
    let opener = Opener {
        options: queue.options.clone(),
        is_untouched_demo: document.is_landscape() && document.path.is_none() && !saved.is_modified(),
        current: document.clone(),
    };
    queue.running = Some(activity.jobs().spawn(JobSpec::io(JOB_LABEL), move |_| opener.run(request)));
    activity.report(JOB_LABEL);
}

/// What the background job needs to carry out a [`Request`].
struct Opener {
    options: InputOptions,
    current: Document,
    /// Whether the current scene is a demo that the user has not changed, and so will not miss.
    is_untouched_demo: bool,
}

impl Opener {
    fn run(mut self, request: Request) -> Result<OpenedScene, FileError> {
        match request {
            Request::Add(files) => self.add(&files),
            Request::Replace(files) => self.replace(&files),
            Request::FetchTerrain => {
                self.options.terrain.push(WORLD.into());
                self.add(&[])
            }
        }
    }

    fn add(&self, files: &[PathBuf]) -> Result<OpenedScene, FileError> {
        match self.current.loader.open(files, &self.options, Some(&self.current)) {
            Ok(document) => Ok(OpenedScene { document, is_new_scene: false }),
            // Files from somewhere else on the Earth do not fit the demo, and take its place.
            Err(_) if self.is_untouched_demo => self.replace(files),
            Err(error) => Err(error),
        }
    }

    fn replace(&self, files: &[PathBuf]) -> Result<OpenedScene, FileError> {
        let document = self.current.loader.open(files, &self.options, None)?;
        Ok(OpenedScene { document, is_new_scene: true })
    }
}

fn finish_request(
    mut queue: ResMut<OpenQueue>,
    mut current: ResMut<Document>,
    mut saved: ResMut<SavedScene>,
    mut notices: ResMut<Notices>,
    mut activity: ResMut<Activity>,
    mut opened: MessageWriter<FilesOpened>,
) {
    let Some(result) = queue.running.as_mut().and_then(|job| job.poll(&mut activity)) else {
        return;
    };
    queue.running = None;
    let OpenedScene { mut document, is_new_scene } = match result {
        Ok(scene) => scene,
        Err(error) => {
            notices.report_error(error);
            return;
        }
    };

    let previous_notes = if is_new_scene { Vec::new() } else { current.notes() };
    let latest_note = document.notes().into_iter().rfind(|note| !previous_notes.contains(note));
    notices.status = latest_note.unwrap_or_default();
    if is_new_scene {
        saved.mark_saved(&document);
    } else {
        // If the files brought a new frame, the camera should show them, and not return to the scene file's view.
        document.camera = None;
    }
    opened.write(FilesOpened { is_new_scene, has_new_frame: document.dem.frame != current.dem.frame });
    *current = document;
}

fn show_spinner(mut layout: ResMut<Layout>, queue: Res<OpenQueue>) {
    if queue.running.is_some()
        && let Some(context) = layout.claim_modal()
    {
        egui::Modal::new("opening".into()).show(&context, |ui| {
            ui.horizontal(|ui| {
                ui.spinner();
                ui.label(JOB_LABEL);
            });
        });
    }
}
