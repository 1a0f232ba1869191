//! The list of what the mouse and the keys do.

use bevy::prelude::*;
use bevy_egui::egui;

use crate::actions::{Action, SHORTCUTS};
use crate::layout::{Layout, UiSystems};

const MOUSE: [(&str, &str); 8] = [
    ("Drag", "Pan"),
    ("Right or middle drag, Shift-drag", "Orbit"),
    ("Ctrl-drag", "Look round"),
    ("Wheel", "Zoom to the cursor"),
    ("Click", "Identify"),
    ("Double click", "Fly closer"),
    ("W A S D, arrows", "Fly; Shift is faster"),
    ("E, Q", "Climb, sink"),
];

#[derive(Resource, Default)]
pub struct ShortcutList {
    pub is_open: bool,
}

pub fn plugin(app: &mut App) {
    app.init_resource::<ShortcutList>()
        .add_systems(Update, (show.in_set(UiSystems::CanvasTools), act.in_set(UiSystems::Actions)));
}

fn act(mut actions: MessageReader<Action>, mut list: ResMut<ShortcutList>) {
    for action in actions.read() {
        match action {
            Action::Shortcuts => list.is_open = !list.is_open,
            Action::Cancel => list.is_open = false,
            _ => {}
        }
    }
}

fn show(layout: Res<Layout>, mut list: ResMut<ShortcutList>) {
    let context = layout.context();
    let window = egui::Window::new("Shortcuts").collapsible(false).resizable(false).open(&mut list.is_open);
    window.anchor(egui::Align2::CENTER_CENTER, [0.0; 2]).show(context, |ui| {
        let mouse = MOUSE.map(|(gesture, meaning)| (gesture.to_owned(), meaning));
        let keys = SHORTCUTS.map(|shortcut| (context.format_shortcut(&shortcut.keys), shortcut.name));
        egui::Grid::new("shortcuts").striped(true).show(ui, |ui| {
            for (input, meaning) in mouse.into_iter().chain(keys) {
                ui.strong(input);
                ui.label(meaning);
                ui.end_row();
            }
        });
    });
}
