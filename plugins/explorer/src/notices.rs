//! Messages for the user: errors and notes on written files in a dialog, and a line in the status bar.

use std::path::Path;

use bevy::prelude::*;
use bevy_egui::egui;
use drape_data::FileError;
use drape_render::Activity;

use crate::layout::{Layout, UiSystems};

#[derive(Resource, Default)]
pub struct Notices {
    /// The text that the status bar shows while no job is running.
    pub status: String,
    /// Errors that the user has not dismissed yet.
    errors: Vec<String>,
    /// Notes on what written files leave out or change, which the user has not dismissed yet.
    write_notes: Vec<String>,
}

impl Notices {
    /// Shows `error` in a dialog.
    pub fn report_error(&mut self, error: FileError) {
        self.errors.push(error.to_string());
    }

    /// Reports the result of writing the file at `path`: its notes if it was written, and otherwise the error.
    pub fn report_write(&mut self, path: &Path, result: Result<Vec<String>, FileError>) {
        match result {
            Ok(notes) => {
                self.status = format!("Wrote {}", path.display());
                // A `FileError` puts the path in front, and hides any key or password in it.
                self.write_notes.extend(notes.iter().map(|note| FileError::new(path, note).to_string()));
            }
            Err(error) => self.report_error(error),
        }
    }
}

pub fn plugin(app: &mut App) {
    app.init_resource::<Notices>().add_systems(Update, show_notices.in_set(UiSystems::Notices));
}

fn show_notices(mut layout: ResMut<Layout>, mut notices: ResMut<Notices>, mut activity: ResMut<Activity>) {
    notices.errors.extend(activity.take_errors());
    show_messages(&mut layout, "Error", &mut notices.errors);
    show_messages(&mut layout, "The file was written, with these changes", &mut notices.write_notes);
}

/// Shows a modal dialog while there are `messages`, and clears them when the user closes it.
fn show_messages(layout: &mut Layout, heading: &str, messages: &mut Vec<String>) {
    if messages.is_empty() {
        return;
    }
    let Some(context) = layout.claim_modal() else {
        return;
    };
    let modal = egui::Modal::new(egui::Id::new(heading)).show(&context, |ui| {
        ui.set_max_width(520.0);
        ui.heading(heading);
        egui::ScrollArea::vertical().max_height(320.0).show(ui, |ui| {
            for message in messages.iter() {
                ui.label(message);
            }
        });
        ui.button("Close").clicked() || ui.input(|input| input.key_pressed(egui::Key::Enter))
    });
    let is_dismissed = modal.inner;
    if is_dismissed || modal.should_close() {
        messages.clear();
        context.request_repaint();
    }
}
