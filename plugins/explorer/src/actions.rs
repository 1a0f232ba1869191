//! The commands that menus, buttons and keys send, and the table of keyboard shortcuts.

use std::path::PathBuf;

use bevy::prelude::*;
use bevy_egui::egui::{Key, KeyboardShortcut, Modifiers};

use crate::layout::{Layout, UiSystems, request_repaint};

/// What a file is being chosen for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum FilePurpose {
    /// To open DEMs, maps, images or a scene.
    Open,
    /// To save the scene in.
    SaveScene,
    /// To save the flight through the bookmarks in.
    SaveFlight,
    /// To export the simplified layers to.
    Export,
}

/// A command from the user. Every tool reads all actions, and handles those that concern it.
#[derive(Message, Clone, Debug, PartialEq)]
pub enum Action {
    /// Asks the user for a file. The answer is [`Action::Open`] or [`Action::Write`], or nothing if the user cancels.
    ChooseFile(FilePurpose),
    /// Adds these inputs to the scene. If one of them is a scene file, they replace the scene instead.
    Open(Vec<PathBuf>),
    /// Replaces the scene with these inputs. With none, the new scene is empty.
    ReplaceScene(Vec<PathBuf>),
    /// Downloads terrain for a scene that has none.
    FetchTerrain,
    /// Writes the file that the user chose. Any file at that path is replaced.
    Write(FilePurpose, PathBuf),
    /// Saves the scene to its file, or asks for one if it has none yet.
    Save,
    /// Undoes the last change to the scene.
    Undo,
    /// Makes the last undone change again.
    Redo,
    /// Saves the map's part of the window as a picture.
    Screenshot,
    /// Closes the window, after asking about unsaved changes.
    Quit,
    /// Moves the camera to where it sees the whole terrain.
    ShowWholeScene,
    /// Turns the camera to the north.
    FaceNorth,
    /// Switches between the perspective view and a flat map.
    ToggleTopDown,
    /// Adds the current view to the bookmarks.
    AddBookmark,
    /// Flies through the bookmarks.
    PlayBookmarks,
    /// Shows or hides the attribute table.
    ToggleTable,
    /// Starts or stops drawing a line to measure.
    ToggleMeasure,
    /// Turns the lens of full detail under the cursor on or off.
    ToggleLens,
    /// Keeps the selected feature at full detail from any distance, or stops doing so.
    ToggleFocus,
    /// Shows or hides the list of shortcuts.
    ToggleShortcuts,
    /// Moves the keyboard's focus to the search field.
    Search,
    /// Stops a flight or a measurement, and clears the selection.
    Cancel,
}

/// A key combination, and the action that it sends.
pub struct Shortcut {
    pub keys: KeyboardShortcut,
    pub action: Action,
    /// The action's name in menus and in the list of shortcuts.
    pub label: &'static str,
}

const fn shortcut(modifiers: Modifiers, key: Key, action: Action, label: &'static str) -> Shortcut {
    Shortcut { keys: KeyboardShortcut::new(modifiers, key), action, label }
}

const COMMAND_SHIFT: Modifiers = Modifiers::COMMAND.plus(Modifiers::SHIFT);

/// All keyboard shortcuts.
///
/// egui lets Ctrl+Shift+S match Ctrl+S too, so a combination must come before any that has the same key and fewer
/// modifiers.
pub const SHORTCUTS: [Shortcut; 20] = [
    shortcut(Modifiers::COMMAND, Key::O, Action::ChooseFile(FilePurpose::Open), "Open…"),
    shortcut(COMMAND_SHIFT, Key::S, Action::ChooseFile(FilePurpose::SaveScene), "Save scene as…"),
    shortcut(Modifiers::COMMAND, Key::S, Action::Save, "Save scene"),
    shortcut(COMMAND_SHIFT, Key::Z, Action::Redo, "Redo"),
    shortcut(Modifiers::COMMAND, Key::Y, Action::Redo, "Redo"),
    shortcut(Modifiers::COMMAND, Key::Z, Action::Undo, "Undo"),
    shortcut(Modifiers::NONE, Key::F6, Action::ToggleTable, "Attribute table"),
    shortcut(Modifiers::NONE, Key::F12, Action::Screenshot, "Take a screenshot"),
    shortcut(Modifiers::COMMAND, Key::Q, Action::Quit, "Quit"),
    shortcut(Modifiers::NONE, Key::Home, Action::ShowWholeScene, "Show the whole scene"),
    shortcut(Modifiers::NONE, Key::N, Action::FaceNorth, "Face north"),
    shortcut(Modifiers::NONE, Key::T, Action::ToggleTopDown, "Top-down map"),
    shortcut(Modifiers::NONE, Key::B, Action::AddBookmark, "Bookmark this view"),
    shortcut(Modifiers::NONE, Key::P, Action::PlayBookmarks, "Fly through the bookmarks"),
    shortcut(Modifiers::NONE, Key::M, Action::ToggleMeasure, "Measure a line"),
    shortcut(Modifiers::NONE, Key::L, Action::ToggleLens, "Show full detail under the cursor"),
    shortcut(Modifiers::COMMAND, Key::F, Action::Search, "Search attributes"),
    shortcut(Modifiers::NONE, Key::F, Action::ToggleFocus, "Keep the selected feature at full detail"),
    shortcut(Modifiers::NONE, Key::F1, Action::ToggleShortcuts, "List the shortcuts"),
    shortcut(Modifiers::NONE, Key::Escape, Action::Cancel, "Stop flying or measuring, and clear the selection"),
];

pub fn plugin(app: &mut App) {
    app.add_message::<Action>().add_systems(
        Update,
        (
            send_shortcut_actions.in_set(UiSystems::Input),
            // The panels are drawn before actions are handled, so it takes another frame to show their effect.
            request_repaint.run_if(on_message::<Action>).in_set(UiSystems::Finish),
        ),
    );
}

/// Returns a run condition that is true if `wanted` has been sent since it last ran.
pub fn on_action(wanted: Action) -> impl FnMut(MessageReader<Action>) -> bool + Clone {
    // `any` would stop at the first match, and leave the later messages for the next frame.
    move |mut actions| actions.read().filter(|&action| *action == wanted).count() > 0
}

fn send_shortcut_actions(layout: Res<Layout>, mut actions: MessageWriter<Action>) {
    if layout.has_modal() {
        return;
    }
    let context = layout.context();
    let is_typing = context.text_edit_focused();
    for Shortcut { keys, action, .. } in SHORTCUTS {
        // A text field takes all plain keys, and has an undo history of its own.
        let belongs_to_text_field = !keys.modifiers.command || matches!(action, Action::Undo | Action::Redo);
        if is_typing && belongs_to_text_field {
            continue;
        }
        if context.input_mut(|input| input.consume_shortcut(&keys)) {
            actions.write(action);
        }
    }
}
