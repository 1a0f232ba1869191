//! Exports the visible features in the background, simplified with the current tolerance ε.

use bevy::prelude::*;
use drape_render::Activity;
use drape_scene::Document;
use drape_vector::lod::Thresholds;

use super::writes::PendingWrites;
use crate::actions::{Action, FilePurpose};
use crate::layout::UiSystems;

pub fn plugin(app: &mut App) {
    app.add_systems(Update, export.in_set(UiSystems::Save));
}

fn export(
    mut actions: MessageReader<Action>,
    document: Res<Document>,
    thresholds: Res<Thresholds>,
    activity: Res<Activity>,
    mut writes: ResMut<PendingWrites>,
) {
    for action in actions.read() {
        if let Action::Write(FilePurpose::Export, path) = action {
            let document = document.clone();
            let epsilon_m = thresholds.epsilon_m;
            writes.start(&activity, "Exporting", path.clone(), move |path| document.export(path, epsilon_m));
        }
    }
}
