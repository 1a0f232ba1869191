//! What the user is told: errors, notes on files that were written, and the status line.

use std::path::Path;

use bevy::prelude::*;
use bevy_egui::egui;
use drape_data::FileError;
use drape_render::Activity;

use crate::layout::{Layout, UiSystems};

#[derive(Resource, Default)]
pub struct Notices {
    /// The status bar's line.
    pub status: String,
    errors: Vec<String>,
    /// What a file that was written lacks.
    notes: Vec<String>,
}

impl Notices {
    pub fn fail(&mut self, error: FileError) {
        self.errors.push(error.to_string());
    }

    /// Tells how the writing of `path` went: with these notes, or not at all.
    pub fn report_written(&mut self, path: &Path, outcome: Result<Vec<String>, FileError>) {
        match outcome {
            Ok(notes) => {
                self.status = format!("Wrote {}", path.display());
                self.notes.extend(notes.iter().map(|note| FileError::new(path, note).to_string()));
            }
            Err(error) => self.fail(error),
        }
    }
}

pub fn plugin(app: &mut App) {
    app.init_resource::<Notices>().add_systems(Update, show.in_set(UiSystems::Notices));
}

fn show(mut layout: ResMut<Layout>, mut notices: ResMut<Notices>, mut activity: ResMut<Activity>) {
    let Notices { errors, notes, .. } = &mut *notices;
    errors.extend(activity.take_errors());
    for (heading, messages) in [("That did not work", errors), ("Written, with these changes", notes)] {
        if !messages.is_empty()
            && let Some(context) = layout.block()
        {
            show_until_closed(&context, heading, messages);
        }
    }
}

fn show_until_closed(context: &egui::Context, heading: &str, messages: &mut Vec<String>) {
    let modal = egui::Modal::new(egui::Id::new(heading)).show(context, |ui| {
        ui.set_max_width(520.0);
        ui.heading(heading);
        egui::ScrollArea::vertical().max_height(320.0).show(ui, |ui| {
            for message in messages.iter() {
                ui.label(message);
            }
        });
        ui.button("Close").clicked() || ui.input(|input| input.key_pressed(egui::Key::Enter))
    });
    if modal.inner || modal.should_close() {
        messages.clear();
        context.request_repaint();
    }
}
