//! Saves the scene, and keeps track of whether it has unsaved changes.

use bevy::prelude::*;
use bevy::window::PrimaryWindow;
use bevy_drape_core::scene::camera_at;
use drape_render::Pose;
use drape_scene::{Document, Scene};

use crate::actions::{Action, FilePurpose};
use crate::layout::UiSystems;
use crate::notices::Notices;

/// The scene as it was last opened or saved.
#[derive(Resource, Default)]
pub struct SavedScene {
    /// The saved scene without its camera, since looking round is not a change that needs saving.
    scene: Scene,
    is_modified: bool,
}

impl SavedScene {
    /// Returns whether the document differs from the saved scene, as of the last [`detect_modification`].
    pub fn is_modified(&self) -> bool {
        self.is_modified
    }

    /// Records that `document` is what the scene's file holds, or that it has just been opened.
    pub fn mark_saved(&mut self, document: &Document) {
        self.scene = scene_without_camera(document);
        self.is_modified = false;
    }
}

fn scene_without_camera(document: &Document) -> Scene {
    let mut scene = document.scene();
    scene.camera = None;
    scene
}

pub fn plugin(app: &mut App) {
    let after_edits = (detect_modification, update_title).chain().run_if(resource_changed::<Document>);
    app.init_resource::<SavedScene>()
        .add_systems(Startup, remember_first_scene)
        .add_systems(Update, (save.in_set(UiSystems::Save), after_edits.in_set(UiSystems::Finish)));
}

fn remember_first_scene(mut saved: ResMut<SavedScene>, document: Res<Document>) {
    saved.mark_saved(&document);
}

fn save(
    mut actions: MessageReader<Action>,
    mut document: ResMut<Document>,
    pose: Single<&Pose>,
    mut saved: ResMut<SavedScene>,
    mut notices: ResMut<Notices>,
    mut commands: Commands,
) {
    for action in actions.read() {
        let path = match (action, &document.path) {
            (Action::Write(FilePurpose::SaveScene, path), _) | (Action::Save, Some(path)) => path.clone(),
            (Action::Save, None) => {
                commands.write_message(Action::ChooseFile(FilePurpose::SaveScene));
                continue;
            }
            _ => continue,
        };
        let mut scene = document.scene();
        scene.camera = Some(camera_at(**pose, &document.dem.frame));
        let result = document.loader.write_scene(scene, &path);
        if result.is_ok() {
            document.path = Some(path.clone());
            saved.mark_saved(&document);
        }
        notices.report_write(&path, result.map(|()| Vec::new()));
    }
}

/// Compares the edited document with the saved scene. An edit that has been undone leaves nothing to save.
pub fn detect_modification(document: Res<Document>, mut saved: ResMut<SavedScene>) {
    saved.is_modified = saved.scene != scene_without_camera(&document);
}

/// Shows the scene file's name in the window's title, with a star while there are unsaved changes.
fn update_title(document: Res<Document>, saved: Res<SavedScene>, mut window: Single<&mut Window, With<PrimaryWindow>>) {
    let star = if saved.is_modified { "*" } else { "" };
    let title = match document.path.as_ref().and_then(|path| path.file_name()) {
        Some(name) => format!("{star}{} – drape", name.display()),
        None => format!("{star}drape"),
    };
    if window.title != title {
        window.title = title;
    }
}
