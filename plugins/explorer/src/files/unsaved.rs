//! Holds back what would lose changes, until the user has saved or given them up.

use bevy::prelude::*;
use bevy::window::WindowCloseRequested;
use bevy_egui::egui;
use drape_scene::{Document, is_toml};

use crate::actions::Action;
use crate::files::save::SavedScene;
use crate::files::writes::Writes;
use crate::layout::{Layout, UiSystems};

/// An action that may go ahead, as no changes stand in its way.
#[derive(Message)]
pub struct Allowed(pub Action);

#[derive(Resource, Default)]
struct Held(Option<Action>);

pub fn plugin(app: &mut App) {
    let hold = (hold, quit).chain().in_set(UiSystems::Finish);
    app.add_message::<Allowed>()
        .init_resource::<Held>()
        .add_systems(Update, (ask_to_quit.in_set(UiSystems::Keys), hold, ask.in_set(UiSystems::Questions)));
}

fn ask_to_quit(mut closing: MessageReader<WindowCloseRequested>, mut actions: MessageWriter<Action>) {
    actions.write_batch(closing.read().map(|_| Action::Quit));
}

fn hold(
    mut actions: MessageReader<Action>,
    document: Res<Document>,
    saved: Res<SavedScene>,
    mut held: ResMut<Held>,
    mut allowed: MessageWriter<Allowed>,
) {
    for action in actions.read() {
        match action {
            Action::Open(files) if !files.iter().any(|file| is_toml(file)) => {
                _ = allowed.write(Allowed(action.clone()))
            }
            Action::Open(_) | Action::Replace(_) | Action::Quit => held.0 = Some(action.clone()),
            _ => {}
        }
    }
    allowed.write_batch(held.0.take_if(|_| !saved.differs_from(&document)).map(Allowed));
}

fn ask(
    mut layout: ResMut<Layout>,
    mut held: ResMut<Held>,
    mut actions: MessageWriter<Action>,
    mut allowed: MessageWriter<Allowed>,
) {
    let Some(context) = held.0.as_ref().and_then(|_| layout.block()) else { return };
    let modal = egui::Modal::new("unsaved".into()).show(&context, |ui| {
        ui.heading("Save the changes to this scene?");
        ui.add_space(6.0);
        ui.horizontal(|ui| ["Save", "Discard them", "Cancel"].map(|name| ui.button(name).clicked())).inner
    });
    let [saves, discards, cancels] = modal.inner;
    if saves || context.input(|input| input.key_pressed(egui::Key::Enter)) {
        actions.write(Action::Save);
    } else if discards || cancels || modal.should_close() {
        allowed.write_batch(held.0.take().filter(|_| discards).map(Allowed));
        context.request_repaint();
    }
}

/// A file that is being written is finished first.
fn quit(
    mut allowed: MessageReader<Allowed>,
    writes: Res<Writes>,
    mut is_quitting: Local<bool>,
    mut exit: MessageWriter<AppExit>,
) {
    *is_quitting |= allowed.read().any(|Allowed(action)| *action == Action::Quit);
    if *is_quitting && writes.paths().next().is_none() {
        exit.write(AppExit::Success);
    }
}
