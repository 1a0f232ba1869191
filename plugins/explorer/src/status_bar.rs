//! The status bar: what is being done, and what is under the cursor.

use bevy::math::DVec3;
use bevy::prelude::*;
use bevy_egui::egui;
use drape_render::Activity;
use drape_scene::Document;

use crate::canvas::Canvas;
use crate::layout::{Layout, UiSystems};
use crate::notices::Notices;

/// As of the last frame, since the bar is laid out before the canvas.
#[derive(Resource, Default, PartialEq)]
struct UnderCursor(Option<DVec3>);

pub fn plugin(app: &mut App) {
    app.init_resource::<UnderCursor>().add_systems(
        Update,
        (
            show_last_note.run_if(run_once.or_eager(has_been_prepared)).in_set(UiSystems::Work),
            show.in_set(UiSystems::Bars),
            follow_cursor.in_set(UiSystems::CanvasTools),
        ),
    );
}

fn has_been_prepared(document: Res<Document>, mut was_preparing: Local<bool>) -> bool {
    let is_preparing = document.preparing().is_some();
    std::mem::replace(&mut *was_preparing, is_preparing) && !is_preparing
}

fn show_last_note(document: Res<Document>, mut notices: ResMut<Notices>) {
    notices.status = document.notes().pop().unwrap_or_default();
}

fn follow_cursor(canvas: If<Res<Canvas>>, mut under_cursor: ResMut<UnderCursor>) {
    if under_cursor.set_if_neq(UnderCursor(canvas.under_cursor())) {
        canvas.response.ctx.request_repaint();
    }
}

fn show(
    mut layout: ResMut<Layout>,
    document: Res<Document>,
    under_cursor: Res<UnderCursor>,
    activity: Res<Activity>,
    notices: Res<Notices>,
) {
    let frame = &document.dem.frame;
    let from_the_right = |ui: &mut egui::Ui| {
        ui.weak(frame.crs.as_ref().map_or("plain metres", |crs| &crs.name));
        if let Some(position) = under_cursor.0 {
            let place = frame.to_crs(position.truncate());
            let decimals = if frame.crs.as_ref().is_some_and(|crs| crs.is_geographic()) { 5 } else { 1 };
            ui.monospace(format!("{:.decimals$}, {:.decimals$}   {:.1} m", place.x, place.y, position.z));
        }
        // The spinner also keeps the window awake, to collect the work.
        ui.with_layout(egui::Layout::left_to_right(egui::Align::Center), |ui| match activity.doing() {
            Some(_) if let Some(share) = document.preparing() => {
                let bar = egui::ProgressBar::new(share as f32).desired_width(160.0).show_percentage();
                ui.spinner() | ui.label("Preparing a large map") | ui.add(bar)
            }
            Some(doing) => ui.spinner() | ui.label(doing),
            None => ui.add(egui::Label::new(&notices.status).truncate()),
        });
    };
    egui::Panel::bottom("status").show(&mut layout.root, |ui| {
        ui.horizontal(|ui| ui.with_layout(egui::Layout::right_to_left(egui::Align::Center), from_the_right));
    });
}
