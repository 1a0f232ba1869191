//! Saves the scene, and knows whether it has changed since.

use bevy::prelude::*;
use bevy::window::PrimaryWindow;
use bevy_drape_core::scene::camera_at;
use drape_render::Pose;
use drape_scene::{Document, Scene};

use crate::actions::{Action, Purpose};
use crate::edits::Edits;
use crate::files::file_dialog::FileChooser;
use crate::layout::UiSystems;
use crate::notices::Notices;

/// The scene as it was last opened or saved.
#[derive(Resource, Default)]
pub struct SavedScene(Option<Scene>);

/// Looking round is no change.
fn without_camera(document: &Document) -> Scene {
    let mut scene = document.scene();
    scene.camera = None;
    scene
}

impl SavedScene {
    pub fn differs_from(&self, document: &Document) -> bool {
        self.0.as_ref().is_some_and(|saved| *saved != without_camera(document))
    }

    pub fn remember(&mut self, document: &Document) {
        self.0 = Some(without_camera(document));
    }
}

pub fn plugin(app: &mut App) {
    app.init_resource::<SavedScene>()
        .add_systems(Startup, |mut saved: ResMut<SavedScene>, document: Res<Document>| saved.remember(&document))
        .add_systems(Update, (save.in_set(UiSystems::Actions), set_title.in_set(UiSystems::Finish)));
}

fn save(
    mut actions: MessageReader<Action>,
    mut document: Edits,
    pose: Single<&Pose>,
    mut saved: ResMut<SavedScene>,
    mut chooser: ResMut<FileChooser>,
    mut notices: ResMut<Notices>,
) {
    for action in actions.read() {
        let path = match (action, &document.path) {
            (Action::Write(Purpose::Scene, path), _) | (Action::Save, Some(path)) => path.clone(),
            (Action::Save, None) => {
                chooser.ask(Purpose::Scene, &document);
                continue;
            }
            _ => continue,
        };
        let mut scene = document.scene();
        scene.camera = Some(camera_at(**pose, &document.dem.frame));
        let written = document.loader.write_scene(scene, &path);
        if written.is_ok() {
            document.path = Some(path.clone());
            saved.remember(&document);
        }
        notices.report_written(&path, written.map(|()| Vec::new()));
    }
}

fn set_title(document: Res<Document>, saved: Res<SavedScene>, mut window: Single<&mut Window, With<PrimaryWindow>>) {
    let mark = if saved.differs_from(&document) { "*" } else { "" };
    let title = match document.path.as_ref().and_then(|path| path.file_name()) {
        Some(name) => format!("{mark}{} – drape", name.display()),
        None => format!("{mark}drape"),
    };
    if window.title != title {
        window.title = title;
    }
}
