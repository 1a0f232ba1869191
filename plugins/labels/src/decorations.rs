//! The title, the scale bar and the north arrow.

use bevy::math::DVec3;
use bevy::prelude::*;
use drape_data::{format_length, round_step};
use drape_render::{Heights, View};
use epaint::{Color32, FontId, FontsView, Pos2, Rect, Shape, Stroke, vec2};

use crate::legend::{INK, PAPER};
use crate::sheet::{Sheet, one_line};

const LONGEST_BAR: f64 = 140.0;
const ARROW_RADIUS: f32 = 26.0;
const TITLE_SIZE: f32 = 26.0;
const MOST_TITLE_LETTERS: usize = 200;

/// What a camera sets in the margins of its picture.
#[derive(Component, Clone, Debug, Default, PartialEq)]
pub struct Decorations {
    /// At the top left, as plain text.
    pub title: Option<String>,
    /// At the bottom left.
    pub has_scale_bar: bool,
    /// At the top right.
    pub has_north_arrow: bool,
}

/// Text whose middle is at `centre`.
fn centred(fonts: &mut FontsView, text: String, size: f32, centre: Pos2) -> Shape {
    let galley = fonts.layout_no_wrap(text, FontId::proportional(size), INK);
    Shape::galley((centre - galley.size() / 2.0).round(), galley, INK)
}

/// The true length on the ground of one pixel along a row of the picture, at the position `at`.
fn true_pixel_m(view: &View, ground: &(dyn Heights + 'static), at: DVec3) -> f64 {
    let half_pixel = view.axes[0].truncate().normalize_or_zero() * view.pixel_m(at) / 2.0;
    ground.distance_m(at.truncate() - half_pixel, at.truncate() + half_pixel)
}

/// A bar of a round length in the corner of `area`, which is true at the position `at`. One unit of `area` is
/// `pixel_scale` pixels of `view`.
pub fn scale_bar(
    fonts: &mut FontsView,
    area: Rect,
    pixel_scale: f64,
    view: &View,
    ground: &(dyn Heights + 'static),
    at: DVec3,
) -> Shape {
    let unit_m = true_pixel_m(view, ground, at) * pixel_scale;
    if !unit_m.is_normal() {
        return Shape::Noop;
    }
    let length_m = round_step(LONGEST_BAR * unit_m);
    let (left, width) = (area.left_bottom() + vec2(20.0, -20.0), (length_m / unit_m) as f32);
    let bar = [vec2(0.0, -5.0), vec2(0.0, 0.0), vec2(width, 0.0), vec2(width, -5.0)].map(|offset| left + offset);
    Shape::Vec(vec![
        Shape::rect_filled(Rect::from_two_pos(left + vec2(-8.0, 8.0), left + vec2(width + 8.0, -22.0)), 4.0, PAPER),
        Shape::line(bar.into(), Stroke::new(1.5, INK)),
        centred(fonts, format_length(length_m), 12.0, left + vec2(width / 2.0, -10.0)),
    ])
}

/// A needle in the corner of `area`, which points to true north as that is in the middle of `view`.
pub fn north_arrow(fonts: &mut FontsView, area: Rect, view: &View, ground: &(dyn Heights + 'static)) -> Shape {
    let centre = area.right_top() + vec2(-40.0, 40.0);
    let right = view.axes[0].truncate();
    let on_map = ground.north_at(ground.point_at_view_centre(view).truncate());
    let north = vec2(on_map.dot(right) as f32, -on_map.dot(right.perp()) as f32);
    let half = |tip: f32, colour: Color32| {
        let corners = [north, north.rot90() * 0.35, north.rot90() * -0.35].map(|offset| centre + offset * tip);
        Shape::convex_polygon(corners.into(), colour, Stroke::NONE)
    };
    Shape::Vec(vec![
        Shape::circle_filled(centre, ARROW_RADIUS, PAPER),
        half(13.0, Color32::from_rgb(205, 60, 40)),
        half(-13.0, Color32::from_gray(110)),
        centred(fonts, "N".into(), 11.0, centre + north * 19.0),
    ])
}

/// It wraps short of the north arrow.
fn title(sheet: &mut Sheet, text: &str) -> Shape {
    let (corner, width) = (sheet.area.min + vec2(26.0, 20.0), (sheet.area.width() - 120.0).max(TITLE_SIZE));
    let galley = sheet.set_paragraph(one_line(text, MOST_TITLE_LETTERS), TITLE_SIZE, width);
    let room = Rect::from_min_size(corner, galley.size()).expand2(vec2(12.0, 6.0));
    Shape::Vec(vec![Shape::rect_filled(room, 5.0, PAPER), Shape::galley(corner, galley, INK)])
}

impl Decorations {
    /// Paints them, and returns the room that each takes.
    pub(crate) fn paint(&self, sheet: &mut Sheet, view: &View, ground: &(dyn Heights + 'static)) -> Vec<Rect> {
        let shapes = [
            self.title.as_deref().filter(|text| !text.trim().is_empty()).map(|text| title(sheet, text)),
            self.has_scale_bar.then(|| {
                scale_bar(
                    &mut sheet.fonts,
                    sheet.area,
                    view.pixel_scale,
                    view,
                    ground,
                    ground.point_at_view_centre(view),
                )
            }),
            self.has_north_arrow.then(|| north_arrow(&mut sheet.fonts, sheet.area, view, ground)),
        ];
        let rooms = shapes.iter().flatten().map(Shape::visual_bounding_rect).collect();
        sheet.shapes.extend(shapes.into_iter().flatten());
        rooms
    }
}
