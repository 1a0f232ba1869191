//! The window that lists the mouse and keyboard controls.

use bevy::prelude::*;
use bevy_egui::egui;

use crate::actions::{Action, SHORTCUTS};
use crate::layout::{Layout, UiSystems};

/// The controls that are not [`Action`]s, each with what it does.
const MAP_CONTROLS: [(&str, &str); 8] = [
    ("Drag", "Pan"),
    ("Right or middle drag, Shift-drag", "Orbit"),
    ("Ctrl-drag", "Look around"),
    ("Wheel", "Zoom towards the cursor"),
    ("Click", "Select a feature"),
    ("Double click", "Fly closer"),
    ("W A S D, arrows", "Fly; hold Shift to go faster"),
    ("E, Q", "Move up, move down"),
];

#[derive(Resource, Default)]
pub struct ShortcutList {
    pub is_open: bool,
}

pub fn plugin(app: &mut App) {
    app.init_resource::<ShortcutList>()
        .add_systems(Update, (show_list.in_set(UiSystems::CanvasTools), handle_actions.in_set(UiSystems::Actions)));
}

fn handle_actions(mut actions: MessageReader<Action>, mut list: ResMut<ShortcutList>) {
    for action in actions.read() {
        match action {
            Action::ToggleShortcuts => list.is_open = !list.is_open,
            Action::Cancel => list.is_open = false,
            _ => {}
        }
    }
}

fn show_list(layout: Res<Layout>, mut list: ResMut<ShortcutList>) {
    let context = layout.context();
    let window = egui::Window::new("Shortcuts")
        .collapsible(false)
        .resizable(false)
        .anchor(egui::Align2::CENTER_CENTER, [0.0; 2])
        .open(&mut list.is_open);
    window.show(context, |ui| {
        egui::Grid::new("shortcuts").striped(true).show(ui, |ui| {
            for (control, effect) in MAP_CONTROLS {
                row(ui, control, effect);
            }
            for shortcut in SHORTCUTS {
                row(ui, &context.format_shortcut(&shortcut.keys), shortcut.label);
            }
        });
    });
}

fn row(ui: &mut egui::Ui, control: &str, effect: &str) {
    ui.strong(control);
    ui.label(effect);
    ui.end_row();
}
