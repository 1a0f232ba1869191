//! Holds back actions that would lose unsaved changes, until the user has saved or discarded those.

use bevy::prelude::*;
use bevy::window::WindowCloseRequested;
use bevy_egui::egui;
use drape_scene::is_toml;

use super::save::{SavedScene, detect_modification};
use super::writes::PendingWrites;
use crate::actions::Action;
use crate::layout::{Layout, UiSystems};

/// An action that opens files or quits, and may now be carried out: it loses no changes, or the user has agreed.
#[derive(Message)]
pub struct Confirmed(pub Action);

/// The action that is waiting for the user's answer.
#[derive(Resource, Default)]
struct PendingAction(Option<Action>);

pub fn plugin(app: &mut App) {
    app.add_message::<Confirmed>().init_resource::<PendingAction>().add_systems(
        Update,
        (
            ask_about_changes.in_set(UiSystems::Confirmations),
            quit_on_close_request.in_set(UiSystems::Input),
            (confirm_actions, exit_when_written).chain().after(detect_modification).in_set(UiSystems::Finish),
        ),
    );
}

fn quit_on_close_request(mut requests: MessageReader<WindowCloseRequested>, mut actions: MessageWriter<Action>) {
    actions.write_batch(requests.read().map(|_| Action::Quit));
}

/// Confirms actions that only add to the scene at once, and the others as soon as nothing is unsaved.
fn confirm_actions(
    mut actions: MessageReader<Action>,
    saved: Res<SavedScene>,
    mut pending: ResMut<PendingAction>,
    mut confirmed: MessageWriter<Confirmed>,
) {
    for action in actions.read() {
        let discards_scene = match action {
            Action::Open(files) => files.iter().any(|file| is_toml(file)),
            Action::FetchTerrain => false,
            Action::ReplaceScene(_) | Action::Quit => true,
            _ => continue,
        };
        if discards_scene {
            pending.0 = Some(action.clone());
        } else {
            confirmed.write(Confirmed(action.clone()));
        }
    }
    if !saved.is_modified()
        && let Some(action) = pending.0.take()
    {
        confirmed.write(Confirmed(action));
    }
}

#[derive(Clone, Copy)]
enum Answer {
    Save,
    Discard,
    Cancel,
}

fn ask_about_changes(
    mut layout: ResMut<Layout>,
    mut pending: ResMut<PendingAction>,
    mut actions: MessageWriter<Action>,
    mut confirmed: MessageWriter<Confirmed>,
) {
    if pending.0.is_none() {
        return;
    }
    let Some(context) = layout.claim_modal() else {
        return;
    };
    let Some(answer) = show_question(&context) else {
        return;
    };
    match answer {
        // The action stays pending. It is confirmed once the scene is saved, and asked about again if that fails.
        Answer::Save => {
            actions.write(Action::Save);
        }
        Answer::Discard => {
            confirmed.write_batch(pending.0.take().map(Confirmed));
        }
        Answer::Cancel => pending.0 = None,
    }
    context.request_repaint();
}

/// Shows the dialog, and returns the user's answer if there is one. Enter saves, and Escape cancels.
fn show_question(context: &egui::Context) -> Option<Answer> {
    const BUTTONS: [(&str, Answer); 3] =
        [("Save", Answer::Save), ("Discard", Answer::Discard), ("Cancel", Answer::Cancel)];

    let mut clicked = None;
    let modal = egui::Modal::new("unsaved".into()).show(context, |ui| {
        ui.heading("Save the changes to this scene?");
        ui.add_space(6.0);
        ui.horizontal(|ui| {
            for (label, answer) in BUTTONS {
                if ui.button(label).clicked() {
                    clicked = Some(answer);
                }
            }
        });
    });
    if context.input(|input| input.key_pressed(egui::Key::Enter)) {
        Some(Answer::Save)
    } else if clicked.is_none() && modal.should_close() {
        Some(Answer::Cancel)
    } else {
        clicked
    }
}

/// Exits after a confirmed [`Action::Quit`], once every file that is being written is finished.
fn exit_when_written(
    mut confirmed: MessageReader<Confirmed>,
    writes: Res<PendingWrites>,
    mut is_quitting: Local<bool>,
    mut exit: MessageWriter<AppExit>,
) {
    *is_quitting |= confirmed.read().any(|Confirmed(action)| *action == Action::Quit);
    if *is_quitting && writes.is_empty() {
        exit.write(AppExit::Success);
    }
}
