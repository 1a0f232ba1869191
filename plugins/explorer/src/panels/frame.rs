//! What surrounds the work: the menu, the status bar and the dialogs.

use bevy_egui::egui;

use crate::actions::{Action, OPENING, SHORTCUTS};
use crate::desk::Desk;
use crate::dialog::Purpose;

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

pub fn menu(ui: &mut egui::Ui, desk: &mut Desk) {
    let (session, mut chosen) = (&*desk.session, Vec::new());
    let mut entries = |ui: &mut egui::Ui, entries: &[(Action, &str)]| {
        for (action, name) in entries {
            let known = SHORTCUTS.into_iter().find(|own| own.1 == *action);
            let keys = known.as_ref().map(|own| ui.ctx().format_shortcut(&own.0)).unwrap_or_default();
            if ui.add(egui::Button::new(known.map_or(*name, |own| own.2)).shortcut_text(keys)).clicked() {
                chosen.push(action.clone());
            }
        }
    };
    let mut toggled = None;
    egui::MenuBar::new().ui(ui, |ui| {
        ui.menu_button("File", |ui| {
            entries(ui, &[(Action::Replace(Vec::new()), "New scene"), (Action::Ask(Purpose::Open), "")]);
            entries(
                ui,
                &[
                    (Action::Replace(vec!["demo:alps".into()]), "Alps demo"),
                    (Action::Replace(vec!["demo:island".into()]), "Island demo"),
                ],
            );
            ui.separator();
            entries(ui, &[(Action::Save, ""), (Action::Ask(Purpose::Scene), "")]);
            entries(ui, &[(Action::Ask(Purpose::Export), "Export simplified layers…"), (Action::Screenshot, "")]);
            ui.separator();
            entries(ui, &[(Action::Quit, "")]);
        });
        ui.menu_button("View", |ui| {
            entries(
                ui,
                &[(Action::WholeScene, ""), (Action::FaceNorth, ""), (Action::Bookmark, ""), (Action::Find, "")],
            );
        });
        ui.separator();
        for (is_on, action, name, hint) in [
            (session.is_measuring, Action::Measure, "Measure", "Click along a line for its length and profile (M)"),
            (session.has_lens, Action::Lens, "Lens", "Full detail under the cursor (L)"),
            (session.shows_shortcuts, Action::Shortcuts, "Shortcuts", "The mouse and the keys (F1)"),
        ] {
            if ui.selectable_label(is_on, name).on_hover_text(hint).clicked() {
                toggled = Some(action);
            }
        }
    });
    desk.session.actions.extend(chosen.into_iter().chain(toggled));
}

pub fn status(ui: &mut egui::Ui, desk: &mut Desk) {
    let frame = &desk.document.dem.frame;
    ui.horizontal(|ui| {
        ui.with_layout(egui::Layout::right_to_left(egui::Align::Center), |ui| {
            ui.weak(frame.crs.as_ref().map_or("plain metres", |crs| &crs.name));
            if let Some(at) = desk.session.under_cursor {
                let (p, decimals) = (
                    frame.to_crs(at.truncate()),
                    if frame.crs.as_ref().is_some_and(|crs| crs.is_geographic()) { 5 } else { 1 },
                );
                ui.monospace(format!("{:.decimals$}, {:.decimals$}   {:.1} m", p.x, p.y, at.z));
            }
            ui.with_layout(egui::Layout::left_to_right(egui::Align::Center), |ui| {
                match desk.session.tasks.first().map(|task| task.0).or(desk.doing) {
                    Some(doing) => ui.spinner() | ui.label(doing),
                    None => ui.add(egui::Label::new(&desk.session.status).truncate()),
                }
            });
        });
    });
}

pub fn dialogs(context: &egui::Context, desk: &mut Desk) {
    let window = egui::Window::new("Shortcuts")
        .collapsible(false)
        .resizable(false)
        .anchor(egui::Align2::CENTER_CENTER, [0.0; 2]);
    window.open(&mut desk.session.shows_shortcuts).show(context, |ui| {
        egui::Grid::new("shortcuts").striped(true).show(ui, |ui| {
            let keys = SHORTCUTS.into_iter().map(|own| (context.format_shortcut(&own.0), own.2));
            for (keys, meaning) in MOUSE.into_iter().map(|(keys, meaning)| (keys.to_owned(), meaning)).chain(keys) {
                ui.strong(keys);
                ui.label(meaning);
                ui.end_row();
            }
        });
    });
    if !desk.session.errors.is_empty() {
        messages(context, "That did not work", &mut desk.session.errors);
    } else if !desk.session.notes.is_empty() {
        messages(context, "Written, with these changes", &mut desk.session.notes);
    } else if desk.session.tasks.iter().any(|task| task.0 == OPENING) {
        // The opened scene takes this one's place, and would undo any edit made meanwhile.
        egui::Modal::new("opening".into()).show(context, |ui| ui.horizontal(|ui| ui.spinner() | ui.label(OPENING)));
    } else if let Some(dialog) = &mut desk.session.dialog {
        if let Some(chosen) = dialog.show(context) {
            desk.session.dialog = None;
            desk.session.actions.extend(chosen);
        }
    } else if desk.session.held.is_some() && desk.session.actions.is_empty() {
        unsaved(context, desk);
    }
}

/// Shows `messages` until the user closes them.
fn messages(context: &egui::Context, heading: &str, messages: &mut Vec<String>) {
    let modal = egui::Modal::new(egui::Id::new(heading)).show(context, |ui| {
        ui.set_max_width(520.0);
        ui.heading(heading);
        egui::ScrollArea::vertical().max_height(320.0).show(ui, |ui| messages.iter().for_each(|own| _ = ui.label(own)));
        ui.button("Close").clicked() || ui.input(|input| input.key_pressed(egui::Key::Enter))
    });
    if modal.inner || modal.should_close() {
        messages.clear();
    }
}

fn unsaved(context: &egui::Context, desk: &mut Desk) {
    let modal = egui::Modal::new("unsaved".into()).show(context, |ui| {
        ui.heading("Save the changes to this scene?");
        ui.add_space(6.0);
        ui.horizontal(|ui| ["Save", "Discard them", "Cancel"].map(|name| ui.button(name).clicked())).inner
    });
    let [saves, discards, cancels] = modal.inner;
    if saves || context.input(|input| input.key_pressed(egui::Key::Enter)) {
        desk.session.actions.push(Action::Save);
    } else if discards {
        desk.session.actions.extend(desk.session.held.take().map(|held| Action::Regardless(held.into())));
    } else if cancels || modal.should_close() {
        desk.session.held = None;
    }
}
