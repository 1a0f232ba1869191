//! The menu bar, with its buttons for the tools.

use bevy::prelude::*;
use bevy_egui::egui;
use drape_scene::Document;

use crate::actions::{Action, FilePurpose, SHORTCUTS};
use crate::history::History;
use crate::layout::{Layout, UiSystems};
use crate::tools::lens::LensTool;
use crate::tools::measure::Measurement;
use crate::tools::shortcuts::ShortcutList;
use crate::tools::table::AttributeTable;

pub fn plugin(app: &mut App) {
    app.add_systems(Update, show_menu_bar.in_set(UiSystems::Bars));
}

/// A button in the bar that turns a tool on and off.
struct Toggle {
    label: &'static str,
    tooltip: &'static str,
    is_on: bool,
    action: Action,
}

fn show_menu_bar(
    mut layout: ResMut<Layout>,
    document: Res<Document>,
    history: Res<History>,
    measurement: Res<Measurement>,
    lens: Res<LensTool>,
    table: Res<AttributeTable>,
    shortcuts: Res<ShortcutList>,
    mut actions: MessageWriter<Action>,
) {
    let toggles = [
        Toggle {
            label: "Map",
            tooltip: "Look straight down, with no perspective (T)",
            is_on: document.settings.top_down == Some(true),
            action: Action::ToggleTopDown,
        },
        Toggle {
            label: "Measure",
            tooltip: "Draw a line, and see its length and elevation profile (M)",
            is_on: measurement.is_drawing(),
            action: Action::ToggleMeasure,
        },
        Toggle {
            label: "Lens",
            tooltip: "Show full detail under the cursor (L)",
            is_on: lens.is_on,
            action: Action::ToggleLens,
        },
        Toggle {
            label: "Table",
            tooltip: "Show the attribute table of the selected layer (F6)",
            is_on: table.is_open,
            action: Action::ToggleTable,
        },
        Toggle {
            label: "Shortcuts",
            tooltip: "List the mouse and keyboard controls (F1)",
            is_on: shortcuts.is_open,
            action: Action::ToggleShortcuts,
        },
    ];
    egui::Panel::top("menu").show(&mut layout.root, |ui| {
        egui::MenuBar::new().ui(ui, |ui| {
            ui.menu_button("File", |ui| file_menu(ui, &mut actions));
            ui.menu_button("Edit", |ui| edit_menu(ui, &mut actions, &history));
            ui.menu_button("View", |ui| view_menu(ui, &mut actions));
            ui.separator();
            for toggle in toggles {
                if ui.selectable_label(toggle.is_on, toggle.label).on_hover_text(toggle.tooltip).clicked() {
                    actions.write(toggle.action);
                }
            }
        });
    });
}

fn file_menu(ui: &mut egui::Ui, actions: &mut MessageWriter<Action>) {
    item(ui, actions, "New scene", Action::ReplaceScene(Vec::new()));
    shortcut_item(ui, actions, Action::ChooseFile(FilePurpose::Open));
    item(ui, actions, "Open the Alps demo", Action::ReplaceScene(vec!["demo:alps".into()]));
    item(ui, actions, "Open the island demo", Action::ReplaceScene(vec!["demo:island".into()]));
    ui.separator();
    shortcut_item(ui, actions, Action::Save);
    shortcut_item(ui, actions, Action::ChooseFile(FilePurpose::SaveScene));
    item(ui, actions, "Export simplified layers…", Action::ChooseFile(FilePurpose::Export));
    shortcut_item(ui, actions, Action::Screenshot);
    ui.separator();
    shortcut_item(ui, actions, Action::Quit);
}

fn edit_menu(ui: &mut egui::Ui, actions: &mut MessageWriter<Action>, history: &History) {
    ui.add_enabled_ui(history.can_undo(), |ui| shortcut_item(ui, actions, Action::Undo));
    ui.add_enabled_ui(history.can_redo(), |ui| shortcut_item(ui, actions, Action::Redo));
}

fn view_menu(ui: &mut egui::Ui, actions: &mut MessageWriter<Action>) {
    for action in
        [Action::ShowWholeScene, Action::FaceNorth, Action::ToggleTopDown, Action::AddBookmark, Action::Search]
    {
        shortcut_item(ui, actions, action);
    }
}

/// Adds a menu item for an action that has no shortcut.
fn item(ui: &mut egui::Ui, actions: &mut MessageWriter<Action>, label: &str, action: Action) {
    if ui.button(label).clicked() {
        actions.write(action);
    }
}

/// Adds a menu item with the label and the keys that `action` has in [`SHORTCUTS`].
fn shortcut_item(ui: &mut egui::Ui, actions: &mut MessageWriter<Action>, action: Action) {
    let Some(shortcut) = SHORTCUTS.into_iter().find(|shortcut| shortcut.action == action) else {
        return;
    };
    let keys = ui.ctx().format_shortcut(&shortcut.keys);
    if ui.add(egui::Button::new(shortcut.label).shortcut_text(keys)).clicked() {
        actions.write(action);
    }
}
