//! The title, the scale bar and the north arrow. Lengths are in logical pixels.
//!
//! The window draws the scale bar and the arrow itself with egui, so they are made of epaint's shapes.

use bevy::math::DVec3;
use bevy::prelude::*;
use drape_data::{format_length, round_step};
use drape_render::{Heights, View};
use epaint::{Color32, FontId, FontsView, Pos2, Rect, Shape, Stroke, vec2};

use crate::sheet::{PANEL_COLOUR, Sheet, TEXT_COLOUR, to_epaint_vec};
use crate::text::truncate_to_line;

const MAX_BAR_WIDTH: f64 = 140.0;
const ARROW_RADIUS: f32 = 26.0;
const TITLE_FONT_SIZE: f32 = 26.0;
const MAX_TITLE_CHARS: usize = 200;

/// Adds a title, a scale bar or a north arrow to the picture of the camera that it is on.
#[derive(Component, Clone, Debug, Default, PartialEq)]
pub struct Decorations {
    /// Plain text, shown at the top left.
    pub title: Option<String>,
    /// Whether to show a scale bar at the bottom left.
    pub has_scale_bar: bool,
    /// Whether to show a north arrow at the top right.
    pub has_north_arrow: bool,
}

/// Makes the text of [`scale_bar`] and [`north_arrow`], from the glyph atlas that their shapes will be drawn with.
pub trait TextPainter {
    /// Returns a shape that draws one line of dark text, centred on `centre`.
    fn centred_text(&mut self, text: &str, font_size: f32, centre: Pos2) -> Shape;
}

impl TextPainter for FontsView<'_> {
    fn centred_text(&mut self, text: &str, font_size: f32, centre: Pos2) -> Shape {
        let galley = self.layout_no_wrap(text.to_owned(), FontId::proportional(font_size), TEXT_COLOUR);
        Shape::galley((centre - galley.size() / 2.0).round(), galley, TEXT_COLOUR)
    }
}

impl TextPainter for Sheet<'_> {
    fn centred_text(&mut self, text: &str, font_size: f32, centre: Pos2) -> Shape {
        let shaped = self.shape_line(&text.into(), font_size);
        self.text_shape(&shaped, (centre - to_epaint_vec(shaped.size) / 2.0).round())
    }
}

/// Returns the true ground distance that one pixel spans along a row of the picture, at `position`.
fn ground_metres_per_pixel(view: &View, ground: &(dyn Heights + 'static), position: DVec3) -> f64 {
    let half_pixel = view.axes[0].truncate().normalize_or_zero() * view.pixel_m(position) / 2.0;
    ground.distance_m(position.truncate() - half_pixel, position.truncate() + half_pixel)
}

/// Returns a scale bar of a round length in the bottom left corner of `area`. Its scale is true at `position`.
///
/// `pixel_scale` is how many pixels of `view` make one unit of `area`.
pub fn scale_bar(
    painter: &mut impl TextPainter,
    area: Rect,
    pixel_scale: f64,
    view: &View,
    ground: &(dyn Heights + 'static),
    position: DVec3,
) -> Shape {
    let metres_per_unit = ground_metres_per_pixel(view, ground, position) * pixel_scale;
    if !metres_per_unit.is_normal() {
        return Shape::Noop;
    }
    let length_m = round_step(MAX_BAR_WIDTH * metres_per_unit);
    let width = (length_m / metres_per_unit) as f32;
    let left = area.left_bottom() + vec2(20.0, -20.0);
    let bar = [vec2(0.0, -5.0), vec2(0.0, 0.0), vec2(width, 0.0), vec2(width, -5.0)].map(|offset| left + offset);
    let panel = Rect::from_two_pos(left + vec2(-8.0, 8.0), left + vec2(width + 8.0, -22.0));
    Shape::Vec(vec![
        Shape::rect_filled(panel, 4.0, PANEL_COLOUR),
        Shape::line(bar.into(), Stroke::new(1.5, TEXT_COLOUR)),
        painter.centred_text(&format_length(length_m), 12.0, left + vec2(width / 2.0, -10.0)),
    ])
}

/// Returns a compass needle in the top right corner of `area`. It points to true north at the middle of `view`.
pub fn north_arrow(painter: &mut impl TextPainter, area: Rect, view: &View, ground: &(dyn Heights + 'static)) -> Shape {
    let centre = area.right_top() + vec2(-40.0, 40.0);
    let view_right = view.axes[0].truncate();
    let north_on_map = ground.north_at(ground.point_at_view_centre(view).truncate());
    let north = vec2(north_on_map.dot(view_right) as f32, -north_on_map.dot(view_right.perp()) as f32);
    let half_needle = |length: f32, colour: Color32| {
        let corners = [north, north.rot90() * 0.35, north.rot90() * -0.35].map(|offset| centre + offset * length);
        Shape::convex_polygon(corners.into(), colour, Stroke::NONE)
    };
    Shape::Vec(vec![
        Shape::circle_filled(centre, ARROW_RADIUS, PANEL_COLOUR),
        half_needle(13.0, Color32::from_rgb(205, 60, 40)),
        half_needle(-13.0, Color32::from_gray(110)),
        painter.centred_text("N", 11.0, centre + north * 19.0),
    ])
}

/// Returns the title on its panel. It wraps before it reaches the north arrow.
fn title(sheet: &mut Sheet, text: &str) -> Shape {
    let corner = sheet.area.min + vec2(26.0, 20.0);
    let wrap_width = (sheet.area.width() - 120.0).max(TITLE_FONT_SIZE);
    let shaped = sheet.shape_paragraph(&truncate_to_line(text, MAX_TITLE_CHARS).into(), TITLE_FONT_SIZE, wrap_width);
    let panel = Rect::from_min_size(corner, to_epaint_vec(shaped.size)).expand2(vec2(12.0, 6.0));
    Shape::Vec(vec![Shape::rect_filled(panel, 5.0, PANEL_COLOUR), sheet.text_shape(&shaped, corner)])
}

impl Decorations {
    /// Paints the decorations, and returns the area that each one covers.
    pub(crate) fn paint(&self, sheet: &mut Sheet, view: &View, ground: &(dyn Heights + 'static)) -> Vec<Rect> {
        let area = sheet.area;
        let mut shapes = Vec::new();
        if let Some(text) = &self.title
            && !text.trim().is_empty()
        {
            shapes.push(title(sheet, text));
        }
        if self.has_scale_bar {
            shapes.push(scale_bar(sheet, area, view.pixel_scale, view, ground, ground.point_at_view_centre(view)));
        }
        if self.has_north_arrow {
            shapes.push(north_arrow(sheet, area, view, ground));
        }
        let covered = shapes.iter().map(Shape::visual_bounding_rect).collect();
        sheet.shapes.extend(shapes);
        covered
    }
}
