//! The menu bar.

use bevy::prelude::*;
use bevy_egui::egui;
use drape_scene::Document;

use crate::actions::{Action, Purpose, SHORTCUTS, Shortcut};
use crate::history::History;
use crate::layout::{Layout, UiSystems};
use crate::tools::lens::LensTool;
use crate::tools::measure::Measure;
use crate::tools::shortcuts::ShortcutList;
use crate::tools::table::Table;

pub fn plugin(app: &mut App) {
    app.add_systems(Update, show.in_set(UiSystems::Bars));
}

fn entry(ui: &mut egui::Ui, actions: &mut MessageWriter<Action>, action: Action, name: &str) {
    if ui.button(name).clicked() {
        actions.write(action);
    }
}

/// The entries of the `listed` actions, with the names and the keys of their shortcuts.
fn shortcut_entries(ui: &mut egui::Ui, actions: &mut MessageWriter<Action>, listed: &[Action]) {
    for wanted in listed {
        let Some(Shortcut { keys, action, name }) = SHORTCUTS.into_iter().find(|own| own.action == *wanted) else {
            continue;
        };
        if ui.add(egui::Button::new(name).shortcut_text(ui.ctx().format_shortcut(&keys))).clicked() {
            actions.write(action);
        }
    }
}

fn file_menu(ui: &mut egui::Ui, actions: &mut MessageWriter<Action>) {
    entry(ui, actions, Action::Replace(Vec::new()), "New scene");
    shortcut_entries(ui, actions, &[Action::Choose(Purpose::Open)]);
    entry(ui, actions, Action::Replace(vec!["demo:alps".into()]), "Alps demo");
    entry(ui, actions, Action::Replace(vec!["demo:island".into()]), "Island demo");
    ui.separator();
    shortcut_entries(ui, actions, &[Action::Save, Action::Choose(Purpose::Scene)]);
    entry(ui, actions, Action::Choose(Purpose::Export), "Export simplified layers…");
    shortcut_entries(ui, actions, &[Action::Screenshot]);
    ui.separator();
    shortcut_entries(ui, actions, &[Action::Quit]);
}

fn show(
    mut layout: ResMut<Layout>,
    document: Res<Document>,
    (measure, lens, help, table): (Res<Measure>, Res<LensTool>, Res<ShortcutList>, Res<Table>),
    history: Res<History>,
    mut actions: MessageWriter<Action>,
) {
    let views = [Action::WholeScene, Action::FaceNorth, Action::TopDown, Action::Bookmark, Action::Find];
    let switches = [
        (
            document.settings.top_down == Some(true),
            Action::TopDown,
            "Map",
            "From straight above, with no perspective (T)",
        ),
        (measure.is_drawing(), Action::Measure, "Measure", "Click along a line for its length and profile (M)"),
        (lens.is_on, Action::Lens, "Lens", "Full detail under the cursor (L)"),
        (table.is_open, Action::Table, "Table", "The attributes of the chosen layer (F6)"),
        (help.is_open, Action::Shortcuts, "Shortcuts", "The mouse and the keys (F1)"),
    ];
    let bar = |ui: &mut egui::Ui| {
        ui.menu_button("File", |ui| file_menu(ui, &mut actions));
        ui.menu_button("Edit", |ui| {
            for (action, is_possible) in [(Action::Undo, history.can_undo()), (Action::Redo, history.can_redo())] {
                ui.add_enabled_ui(is_possible, |ui| shortcut_entries(ui, &mut actions, &[action]));
            }
        });
        ui.menu_button("View", |ui| shortcut_entries(ui, &mut actions, &views));
        ui.separator();
        for (is_on, action, name, hint) in switches {
            if ui.selectable_label(is_on, name).on_hover_text(hint).clicked() {
                actions.write(action);
            }
        }
    };
    egui::Panel::top("menu").show(&mut layout.root, |ui| egui::MenuBar::new().ui(ui, bar));
}
