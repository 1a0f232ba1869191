//! The status bar: the running job or the latest note on the left, and the cursor's position on the right.

use bevy::math::DVec3;
use bevy::prelude::*;
use bevy_egui::egui;
use drape_data::{Crs, Frame};
use drape_render::Activity;
use drape_scene::Document;

use crate::canvas::Canvas;
use crate::layout::{Layout, UiSystems};
use crate::notices::Notices;

/// The map position of the ground under the cursor. It is from the previous frame, as the bar is drawn before the map.
#[derive(Resource, Default, PartialEq)]
struct CursorPosition(Option<DVec3>);

pub fn plugin(app: &mut App) {
    app.init_resource::<CursorPosition>().add_systems(
        Update,
        (
            show_latest_note.run_if(run_once.or_eager(just_finished_preparing)).in_set(UiSystems::Jobs),
            show_status_bar.in_set(UiSystems::Bars),
            track_cursor.in_set(UiSystems::CanvasTools),
        ),
    );
}

/// A run condition that is true once, when the last large layer has been prepared. That may have added notes.
fn just_finished_preparing(document: Res<Document>, mut was_preparing: Local<bool>) -> bool {
    let is_preparing = document.preparing().is_some();
    let has_finished = *was_preparing && !is_preparing;
    *was_preparing = is_preparing;
    has_finished
}

fn show_latest_note(document: Res<Document>, mut notices: ResMut<Notices>) {
    notices.status = document.notes().pop().unwrap_or_default();
}

fn track_cursor(canvas: If<Res<Canvas>>, mut cursor: ResMut<CursorPosition>) {
    if cursor.set_if_neq(CursorPosition(canvas.ground_under_cursor())) {
        canvas.response.ctx.request_repaint();
    }
}

fn show_status_bar(
    mut layout: ResMut<Layout>,
    document: Res<Document>,
    cursor: Res<CursorPosition>,
    activity: Res<Activity>,
    notices: Res<Notices>,
) {
    egui::Panel::bottom("status").show(&mut layout.root, |ui| {
        ui.horizontal(|ui| {
            // The right side goes first, so that a long note is cut off at the space that is left.
            ui.with_layout(egui::Layout::right_to_left(egui::Align::Center), |ui| {
                show_coordinates(ui, &document.dem.frame, cursor.0);
                ui.with_layout(egui::Layout::left_to_right(egui::Align::Center), |ui| {
                    show_activity(ui, &activity, &document, &notices.status);
                });
            });
        });
    });
}

fn show_coordinates(ui: &mut egui::Ui, frame: &Frame, cursor: Option<DVec3>) {
    ui.weak(frame.crs.as_ref().map_or("no CRS, metres", |crs| &crs.name));
    if let Some(position) = cursor {
        let in_crs = frame.to_crs(position.truncate());
        let decimals = if frame.crs.as_ref().is_some_and(Crs::is_geographic) { 5 } else { 1 };
        ui.monospace(format!("{:.decimals$}, {:.decimals$}   {:.1} m", in_crs.x, in_crs.y, position.z));
    }
}

fn show_activity(ui: &mut egui::Ui, activity: &Activity, document: &Document, status: &str) {
    let Some(job_label) = activity.doing() else {
        ui.add(egui::Label::new(status).truncate());
        return;
    };
    // The spinner also keeps the window drawing frames, in which the job's result is collected.
    ui.spinner();
    if let Some(fraction) = document.preparing() {
        ui.label("Preparing a large map");
        ui.add(egui::ProgressBar::new(fraction as f32).desired_width(160.0).show_percentage());
    } else {
        ui.label(job_label);
    }
}
