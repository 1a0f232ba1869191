//! A bar of a round length, true at the ground in the middle of the view.

use bevy::prelude::*;
use bevy_egui::egui::{self, Align2, FontId, Stroke, vec2};
use drape_gis::format_length;

use crate::canvas::Canvas;
use crate::layout::UiSystems;
use crate::theme::{INK, PAPER};

const MOST_POINTS: f64 = 140.0;

pub fn plugin(app: &mut App) {
    app.add_systems(Update, draw.in_set(UiSystems::Instruments));
}

/// The greatest of 1, 2 and 5 times a power of ten that is under `most_m`.
fn round_length_m(most_m: f64) -> f64 {
    let decade = 10_f64.powf(most_m.log10().floor());
    [5.0, 2.0].into_iter().map(|factor| factor * decade).find(|&length_m| length_m < most_m).unwrap_or(decade)
}

fn draw(canvas: If<Res<Canvas>>) {
    let (area, painter) = (canvas.area(), &canvas.painter);
    let Some(middle) = canvas.ground_at(area.center()) else { return };
    let point_m = canvas.view.pixel_m(middle) * f64::from(painter.pixels_per_point());
    let length_m = round_length_m(MOST_POINTS * point_m);
    let (left, width) = (area.left_bottom() + vec2(20.0, -20.0), (length_m / point_m) as f32);
    painter.rect_filled(egui::Rect::from_two_pos(left + vec2(-8.0, 8.0), left + vec2(width + 8.0, -22.0)), 4.0, PAPER);
    let bar = [vec2(0.0, -5.0), vec2(0.0, 0.0), vec2(width, 0.0), vec2(width, -5.0)].map(|offset| left + offset);
    painter.line(bar.into(), Stroke::new(1.5, INK));
    let above = left + vec2(width / 2.0, -3.0);
    painter.text(above, Align2::CENTER_BOTTOM, format_length(length_m), FontId::proportional(12.0), INK);
}
