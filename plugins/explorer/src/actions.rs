//! What menus and keys ask for, and how it is done.

use std::path::{Path, PathBuf};

use bevy::prelude::*;
use bevy::render::view::screenshot::{Screenshot, ScreenshotCaptured};
use bevy::tasks::{AsyncComputeTaskPool, futures::check_ready};
use bevy::window::RequestRedraw;
use bevy_egui::egui::{self, Key, KeyboardShortcut, Modifiers};
use drape_gis::{FileError, Output};
use drape_scene::{Bookmark, Camera, Document, Flight, FlightFile, is_demo, is_toml};

use crate::desk::{Desk, Session};
use crate::dialog::{FileDialog, Purpose};
use crate::panels::Tab;

#[derive(Clone, PartialEq)]
pub enum Action {
    /// Shows the file dialog.
    Ask(Purpose),
    Open(Vec<PathBuf>),
    /// Opens inputs in place of the scene.
    Replace(Vec<PathBuf>),
    /// Writes the file that was picked for this purpose.
    Write(Purpose, PathBuf),
    /// Does this even if changes are lost.
    Regardless(Box<Self>),
    Save,
    Screenshot,
    Quit,
    WholeScene,
    FaceNorth,
    Bookmark,
    Play,
    Measure,
    Lens,
    Focus,
    Find,
    Shortcuts,
    Cancel,
}

/// What a background task ends with.
pub enum Outcome {
    /// With whether it replaces the scene, or only adds to it.
    Opened(Box<Document>, bool),
    /// With notes of what the file lacks.
    Wrote(PathBuf, Vec<String>),
}

pub const OPENING: &str = "Opening";

const fn key(modifiers: Modifiers, key: Key) -> KeyboardShortcut {
    KeyboardShortcut::new(modifiers, key)
}

/// A key with more modifiers comes before the same key with fewer.
pub const SHORTCUTS: [(KeyboardShortcut, Action, &str); 15] = [
    (key(Modifiers::COMMAND, Key::O), Action::Ask(Purpose::Open), "Open…"),
    (key(Modifiers::COMMAND.plus(Modifiers::SHIFT), Key::S), Action::Ask(Purpose::Scene), "Save the scene as…"),
    (key(Modifiers::COMMAND, Key::S), Action::Save, "Save the scene"),
    (key(Modifiers::NONE, Key::F12), Action::Screenshot, "Take a screenshot"),
    (key(Modifiers::COMMAND, Key::Q), Action::Quit, "Quit"),
    (key(Modifiers::NONE, Key::Home), Action::WholeScene, "Show the whole scene"),
    (key(Modifiers::NONE, Key::N), Action::FaceNorth, "Face north"),
    (key(Modifiers::NONE, Key::B), Action::Bookmark, "Bookmark this view"),
    (key(Modifiers::NONE, Key::P), Action::Play, "Play the bookmarks"),
    (key(Modifiers::NONE, Key::M), Action::Measure, "Measure"),
    (key(Modifiers::NONE, Key::L), Action::Lens, "Lens"),
    (key(Modifiers::COMMAND, Key::F), Action::Find, "Search"),
    (key(Modifiers::NONE, Key::F), Action::Focus, "Keep the selected feature at full detail"),
    (key(Modifiers::NONE, Key::F1), Action::Shortcuts, "Shortcuts"),
    (key(Modifiers::NONE, Key::Escape), Action::Cancel, "Stop, or clear the selection"),
];

impl Session {
    pub fn spawn(&mut self, what: &'static str, work: impl FnOnce() -> Result<Outcome, FileError> + Send + 'static) {
        self.tasks
            .push((what, AsyncComputeTaskPool::get().spawn(async move { work().map_err(|error| error.to_string()) })));
    }

    fn report(&mut self, path: &Path, written: Result<(), FileError>) {
        match written {
            Ok(()) => self.status = format!("Wrote {}", path.display()),
            Err(error) => self.errors.push(error.to_string()),
        }
    }
}

/// Does all that this frame asked for. `picture` is the part of the window that shows the scene.
pub fn perform(context: &egui::Context, desk: &mut Desk, picture: URect, commands: &mut Commands) {
    let is_typing = context.text_edit_focused();
    if desk.session.dialog.is_none() && desk.session.held.is_none() {
        let usable = SHORTCUTS.into_iter().filter(|own| !is_typing || own.0.modifiers.command);
        let pressed = usable.filter(|own| context.input_mut(|input| input.consume_shortcut(&own.0)));
        desk.session.actions.extend(pressed.map(|own| own.1));
    }
    collect(desk);
    for action in std::mem::take(&mut desk.session.actions) {
        context.request_repaint();
        let discards = match &action {
            Action::Open(files) => files.iter().any(|file| is_toml(file)),
            other => matches!(other, Action::Quit | Action::Replace(_)),
        };
        if discards && desk.has_changes() {
            desk.session.held = Some(action);
        } else {
            act(action, desk, picture, commands);
        }
    }
}

fn act(action: Action, desk: &mut Desk, picture: URect, commands: &mut Commands) {
    let (pose, frame) = (*desk.pose, desk.document.dem.frame.clone());
    match action {
        Action::Ask(purpose) => desk.session.dialog = Some(FileDialog::new(purpose, desk.document)),
        Action::Regardless(action) => act(*action, desk, picture, commands),
        // One at a time, since each adds to what the last one made.
        Action::Open(_) | Action::Replace(_) if !desk.session.tasks.is_empty() => {
            desk.session.actions.push(Action::Regardless(action.into()))
        }
        Action::Open(files) => open(files, true, desk),
        Action::Replace(files) => open(files, false, desk),
        Action::Save => desk.session.actions.push(match desk.document.path.clone() {
            Some(path) => Action::Write(Purpose::Scene, path),
            None => Action::Ask(Purpose::Scene),
        }),
        Action::Write(Purpose::Scene, path) => {
            let mut scene = desk.document.scene();
            scene.camera = Some(Camera::of(pose, &frame));
            let written = scene.write(&path);
            if written.is_ok() {
                (desk.session.saved, desk.document.path) = (Some(desk.scene()), Some(path.clone()));
                desk.session.actions.extend(desk.session.held.take());
            }
            desk.session.report(&path, written);
        }
        Action::Write(Purpose::Flight, path) => {
            desk.session.report(&path, FlightFile::write(&desk.document.bookmarks, &path))
        }
        Action::Write(_, path) => crate::export::start(path, desk),
        Action::Screenshot => screenshot(picture, commands),
        Action::Quit => _ = commands.write_message(AppExit::Success),
        Action::WholeScene => {
            let whole = desk.framing(desk.document.dem.extent());
            desk.session.pilot.fly_to(pose, whole);
        }
        Action::FaceNorth => {
            let back = pose.eye - pose.target;
            let eye = pose.target + bevy::math::DVec3::new(0.0, -back.truncate().length(), back.z);
            desk.session.pilot.fly_to(pose, Some(drape_view::Pose { eye, ..pose }));
        }
        Action::Bookmark => {
            let (Camera { eye, target }, bookmarks) = (Camera::of(pose, &frame), &mut desk.document.bookmarks);
            bookmarks.push(Bookmark { name: format!("View {}", bookmarks.len() + 1), eye, target });
            desk.session.tab = Tab::Flights;
        }
        Action::Play => {
            let poses: Vec<_> = desk.document.bookmarks.iter().map(|bookmark| bookmark.pose(&frame)).collect();
            match desk.ground.clone().filter(|_| poses.len() > 1) {
                Some(ground) => {
                    desk.session.pilot.play(Flight::through(&poses, ground.0), 4.0 * (poses.len() - 1) as f64)
                }
                None => desk.session.status = "A flight needs two bookmarks or more".into(),
            }
        }
        Action::Measure => {
            (desk.session.is_measuring, desk.session.measured) = (!desk.session.is_measuring, Vec::new())
        }
        Action::Lens => desk.session.has_lens ^= true,
        Action::Focus => {
            let Some(selection) = desk.session.selection else { return };
            for item in desk.document.items.iter_mut().filter(|item| item.id == selection.item) {
                if item.entry.focus.extract_if(.., |own| *own == selection.feature).count() == 0 {
                    item.entry.focus.push(selection.feature);
                }
            }
        }
        Action::Find => (desk.session.tab, desk.session.search.wants_keys) = (Tab::Identify, true),
        Action::Shortcuts => desk.session.shows_shortcuts ^= true,
        Action::Cancel => {
            let session = &mut *desk.session;
            (session.selection, session.is_measuring, session.shows_shortcuts) = (None, false, false);
            (session.measured, session.pilot) = default();
        }
    }
}

/// An untouched demo gives way to files that do not fit it.
fn open(files: Vec<PathBuf>, adds: bool, desk: &mut Desk) {
    let adds = adds && !files.iter().any(|file| is_toml(file));
    let is_demo = desk.document.terrain.source.iter().any(|source| is_demo(source));
    let yields = is_demo && desk.document.path.is_none() && !desk.has_changes();
    let (base, options, embedded) = (desk.document.clone(), desk.session.options.clone(), *desk.gauges.embedded);
    desk.session.spawn(OPENING, move || {
        let open = |base| {
            Document::open(&files, &options, base, embedded)
                .map(|opened| Outcome::Opened(opened.into(), base.is_none()))
        };
        match adds.then(|| open(Some(&base))) {
            Some(added) if added.is_ok() || !yields => added,
            _ => open(None),
        }
    });
}

/// Takes the results of the tasks that have finished.
fn collect(desk: &mut Desk) {
    let mut finished = Vec::new();
    desk.session.tasks.retain_mut(|(_, task)| check_ready(task).map(|outcome| finished.push(outcome)).is_none());
    for outcome in finished {
        match outcome {
            Err(error) => desk.session.errors.push(error),
            Ok(Outcome::Wrote(path, notes)) => {
                desk.session.report(&path, Ok(()));
                desk.session.notes.extend(notes.iter().map(|note| FileError::new(&path, note).to_string()));
            }
            Ok(Outcome::Opened(mut opened, replaces)) => {
                let (old, session) = (desk.document.notes(), &mut *desk.session);
                session.status =
                    opened.notes().into_iter().rfind(|note| replaces || !old.contains(note)).unwrap_or_default();
                session.needs_camera = replaces || opened.dem.frame != desk.document.dem.frame;
                if replaces {
                    session.saved = None;
                } else {
                    opened.camera = None;
                }
                (session.selection, session.measured, session.search) = default();
                session.chosen = None;
                (*desk.document, desk.inspection.frozen_eye) = (*opened, None);
            }
        }
    }
}

/// Writes the scene's part of the window to the first free name in the working folder.
fn screenshot(picture: URect, commands: &mut Commands) {
    let (sender, receiver) = std::sync::mpsc::sync_channel(1);
    commands
        .spawn(Screenshot::primary_window())
        .observe(move |taken: On<ScreenshotCaptured>| _ = sender.try_send(taken.image.clone()));
    let write = move || {
        let path = (1..)
            .map(|number| PathBuf::from(format!("drape-{number}.png")))
            .find(|path| !path.exists())
            .unwrap_or_default();
        let encode = || -> Result<Vec<u8>, Box<dyn std::error::Error>> {
            let whole = receiver.recv_timeout(std::time::Duration::from_secs(60))?.try_into_dynamic()?;
            let (mut png, size) = (std::io::Cursor::new(Vec::new()), picture.size());
            whole
                .crop_imm(picture.min.x, picture.min.y, size.x, size.y)
                .to_rgb8()
                .write_to(&mut png, image::ImageFormat::Png)?;
            Ok(png.into_inner())
        };
        let png = encode().map_err(|error| FileError::new(&path, error))?;
        Output::new(&path, false)?.write(&png).map(|()| Outcome::Wrote(path, Vec::new()))
    };
    commands.queue(|world: &mut World| world.resource_mut::<Session>().spawn("Taking a screenshot", write));
    commands.write_message(RequestRedraw);
}
