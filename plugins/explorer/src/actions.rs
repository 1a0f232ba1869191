//! What menus, buttons and keys ask for. Each tool picks out its own.

use std::path::PathBuf;

use bevy::prelude::*;
use bevy_egui::egui::{Key, KeyboardShortcut, Modifiers};

use crate::layout::{Layout, UiSystems};

/// Why a file is chosen.
#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    Open,
    Scene,
    Flight,
    Export,
}

#[derive(Message, Clone, PartialEq)]
pub enum Action {
    /// Shows the file dialog.
    Choose(Purpose),
    /// Adds inputs to the scene, unless one is a scene file.
    Open(Vec<PathBuf>),
    /// Opens inputs in place of the scene.
    Replace(Vec<PathBuf>),
    /// Gives the scene its terrain from the network.
    FetchWorld,
    /// Writes the file that was chosen for this purpose.
    Write(Purpose, PathBuf),
    Save,
    Undo,
    Redo,
    Table,
    Screenshot,
    Quit,
    WholeScene,
    FaceNorth,
    TopDown,
    Bookmark,
    Play,
    Measure,
    Lens,
    Focus,
    Find,
    Shortcuts,
    Cancel,
}

pub struct Shortcut {
    pub keys: KeyboardShortcut,
    pub action: Action,
    pub name: &'static str,
}

const fn shortcut(modifiers: Modifiers, key: Key, action: Action, name: &'static str) -> Shortcut {
    Shortcut { keys: KeyboardShortcut::new(modifiers, key), action, name }
}

/// A key with more modifiers comes before the same key with fewer.
pub const SHORTCUTS: [Shortcut; 20] = [
    shortcut(Modifiers::COMMAND, Key::O, Action::Choose(Purpose::Open), "Open…"),
    shortcut(Modifiers::COMMAND.plus(Modifiers::SHIFT), Key::S, Action::Choose(Purpose::Scene), "Save the scene as…"),
    shortcut(Modifiers::COMMAND, Key::S, Action::Save, "Save the scene"),
    shortcut(Modifiers::COMMAND.plus(Modifiers::SHIFT), Key::Z, Action::Redo, "Redo"),
    shortcut(Modifiers::COMMAND, Key::Y, Action::Redo, "Redo"),
    shortcut(Modifiers::COMMAND, Key::Z, Action::Undo, "Undo"),
    shortcut(Modifiers::NONE, Key::F6, Action::Table, "Attribute table"),
    shortcut(Modifiers::NONE, Key::F12, Action::Screenshot, "Take a screenshot"),
    shortcut(Modifiers::COMMAND, Key::Q, Action::Quit, "Quit"),
    shortcut(Modifiers::NONE, Key::Home, Action::WholeScene, "Show the whole scene"),
    shortcut(Modifiers::NONE, Key::N, Action::FaceNorth, "Face north"),
    shortcut(Modifiers::NONE, Key::T, Action::TopDown, "Top-down map"),
    shortcut(Modifiers::NONE, Key::B, Action::Bookmark, "Bookmark this view"),
    shortcut(Modifiers::NONE, Key::P, Action::Play, "Play the bookmarks"),
    shortcut(Modifiers::NONE, Key::M, Action::Measure, "Measure"),
    shortcut(Modifiers::NONE, Key::L, Action::Lens, "Lens"),
    shortcut(Modifiers::COMMAND, Key::F, Action::Find, "Search"),
    shortcut(Modifiers::NONE, Key::F, Action::Focus, "Keep the selected feature at full detail"),
    shortcut(Modifiers::NONE, Key::F1, Action::Shortcuts, "Shortcuts"),
    shortcut(Modifiers::NONE, Key::Escape, Action::Cancel, "Stop, or clear the selection"),
];

pub fn plugin(app: &mut App) {
    app.add_message::<Action>()
        .add_systems(Update, (read_keys.in_set(UiSystems::Keys), wake.in_set(UiSystems::Finish)));
}

/// A run condition: whether `action` has been asked for.
pub fn on(action: Action) -> impl FnMut(MessageReader<Action>) -> bool + Clone {
    move |mut actions| actions.read().filter(|&asked| *asked == action).count() > 0
}

fn read_keys(layout: Res<Layout>, mut actions: MessageWriter<Action>) {
    if layout.is_blocked() {
        return;
    }
    let context = layout.context();
    let is_typing = context.text_edit_focused();
    for Shortcut { keys, action, .. } in SHORTCUTS {
        // A text field has its own undo.
        let is_for_text = !keys.modifiers.command || [Action::Undo, Action::Redo].contains(&action);
        if !(is_typing && is_for_text) && context.input_mut(|input| input.consume_shortcut(&keys)) {
            actions.write(action);
        }
    }
}

/// What an action did shows in the next frame.
fn wake(layout: Res<Layout>, mut actions: MessageReader<Action>) {
    if actions.read().count() > 0 {
        layout.context().request_repaint();
    }
}
