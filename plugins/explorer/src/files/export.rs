//! Exports what the scene shows, simplified at ε, in the background.

use bevy::prelude::*;
use drape_scene::Document;
use drape_vector::lod::Thresholds;

use crate::actions::{Action, Purpose};
use crate::files::writes::Writes;
use crate::layout::UiSystems;

pub fn plugin(app: &mut App) {
    app.add_systems(Update, export.in_set(UiSystems::Actions));
}

fn export(
    mut actions: MessageReader<Action>,
    document: Res<Document>,
    thresholds: Res<Thresholds>,
    mut writes: ResMut<Writes>,
) {
    for action in actions.read() {
        let Action::Write(Purpose::Export, path) = action.clone() else { continue };
        let document = document.clone();
        let epsilon_m = thresholds.epsilon_m;
        writes.start("Exporting", path.clone(), move || document.export(&path, epsilon_m));
    }
}
