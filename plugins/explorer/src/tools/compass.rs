//! A needle that points north, and turns the view that way when it is clicked.

use bevy::prelude::*;
use bevy_egui::egui::{self, Align2, Color32, FontId, Stroke, vec2};

use crate::actions::Action;
use crate::canvas::Canvas;
use crate::layout::{Layout, UiSystems};
use crate::theme::{INK, PAPER};

const RADIUS: f32 = 26.0;

pub fn plugin(app: &mut App) {
    app.add_systems(Update, draw.in_set(UiSystems::Instruments));
}

fn draw(canvas: If<Res<Canvas>>, layout: Res<Layout>, mut actions: MessageWriter<Action>) {
    let (centre, painter) = (canvas.area().right_top() + vec2(-40.0, 40.0), &canvas.painter);
    let right = canvas.view.axes[0].as_vec3();
    let north = vec2(right.y, -right.x);
    painter.circle_filled(centre, RADIUS, PAPER);
    for (tip, colour) in [(13.0, Color32::from_rgb(205, 60, 40)), (-13.0, Color32::from_gray(110))] {
        let corners = [north, north.rot90() * 0.35, north.rot90() * -0.35].map(|offset| centre + offset * tip);
        painter.add(egui::Shape::convex_polygon(corners.into(), colour, Stroke::NONE));
    }
    painter.text(centre + north * 19.0, Align2::CENTER_CENTER, "N", FontId::proportional(11.0), INK);
    let area = egui::Rect::from_center_size(centre, egui::Vec2::splat(2.0 * RADIUS));
    if layout.root.interact(area, "compass".into(), egui::Sense::CLICK).on_hover_text("Face north").clicked() {
        actions.write(Action::FaceNorth);
    }
}
