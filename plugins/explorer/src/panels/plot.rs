//! A small line chart.

use bevy::math::DVec2;
use bevy_egui::egui::{self, Align2, Color32, FontId, Stroke, pos2};
use drape_geometry::internal::Bounds;

/// Draws `points`, which are in order of x, from `floor` or their lowest y up. Returns the one under the pointer.
pub fn show(
    ui: &mut egui::Ui,
    height: f32,
    points: &[DVec2],
    floor: Option<f64>,
    colour: Color32,
    label: fn(f64) -> String,
) -> Option<usize> {
    let (response, painter) = ui.allocate_painter(egui::vec2(ui.available_width(), height), egui::Sense::hover());
    painter.rect_filled(response.rect, 3.0, ui.visuals().extreme_bg_color);
    let mut bounds = Some(Bounds::of(points.iter().copied())).filter(|_| points.len() > 1)?;
    bounds.min.y = floor.unwrap_or(bounds.min.y);
    let area = response.rect.shrink(4.0).with_min_x(response.rect.left() + 52.0);
    let place = |point: &DVec2| {
        let share = ((*point - bounds.min) / bounds.size().max(DVec2::splat(1e-9))).as_vec2();
        pos2(area.left() + share.x * area.width(), area.bottom() - share.y * area.height())
    };
    painter.line(points.iter().map(place).collect(), Stroke::new(1.5, colour));
    for (y, anchor, value) in
        [(area.top(), Align2::RIGHT_TOP, bounds.max.y), (area.bottom(), Align2::RIGHT_BOTTOM, bounds.min.y)]
    {
        painter.text(
            pos2(area.left() - 6.0, y),
            anchor,
            label(value),
            FontId::proportional(11.0),
            ui.visuals().text_color(),
        );
    }
    let pointer = response.hover_pos()?;
    let index = points.partition_point(|point| place(point).x < pointer.x).min(points.len() - 1);
    painter.circle_filled(place(&points[index]), 3.5, colour);
    response.on_hover_text_at_pointer(label(points[index].y));
    Some(index)
}
