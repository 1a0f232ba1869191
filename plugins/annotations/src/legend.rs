//! The key to the layers that are coloured by an attribute.

use bevy::color::{ColorToPacked, Srgba};
use drape_overlay::Legend;
use epaint::{Color32, Rect, Shape, pos2, vec2};

use crate::sheet::{Sheet, one_line};

const LINE: f32 = 17.0;
const RAMP_WIDTH: f32 = 160.0;
const MOST_LETTERS: usize = 32;

/// Paints the keys in the bottom right corner, as many as fit, and returns the room that they take.
pub fn paint(sheet: &mut Sheet, keys: &[(String, &Legend)]) -> Rect {
    let area = sheet.area;
    let mut text = |x: f32, y: f32, text: &str, size: f32| {
        Shape::galley(pos2(x, y), sheet.set_line(one_line(text, MOST_LETTERS), size), Color32::from_gray(20))
    };
    let swatch = |x: f32, y: f32, width: f32, colour: Srgba| {
        let ([r, g, b], mut mesh) = (colour.to_u8_array_no_alpha(), epaint::Mesh::default());
        mesh.add_colored_rect(Rect::from_min_size(pos2(x, y + 1.0), vec2(width, 12.0)), Color32::from_rgb(r, g, b));
        Shape::mesh(mesh)
    };
    let (mut shapes, mut y) = (Vec::new(), 0.0);
    for (title, legend) in keys {
        let before = shapes.len();
        shapes.push(text(0.0, y, title, 13.5));
        y += LINE + 3.0;
        match legend {
            Legend::Categories(categories, more) => {
                for (name, colour) in categories {
                    shapes.extend([swatch(0.0, y, 16.0, *colour), text(22.0, y, name, 12.0)]);
                    y += LINE;
                }
                shapes.extend((*more > 0).then(|| text(22.0, y, &format!("and {more} more"), 12.0)));
                y += if *more > 0 { LINE } else { 0.0 };
            }
            Legend::Ramp(range, colours) => {
                let width = RAMP_WIDTH / colours.len() as f32;
                shapes
                    .extend(colours.iter().enumerate().map(|(i, colour)| swatch(i as f32 * width, y, width, *colour)));
                let [low, mut high] = range.map(|number| text(0.0, y + LINE - 2.0, &(number as f32).to_string(), 12.0));
                high.translate(vec2(RAMP_WIDTH - high.visual_bounding_rect().right(), 0.0));
                shapes.extend([low, high]);
                y += 2.0 * LINE;
            }
        }
        if y > area.height() - 40.0 {
            shapes.truncate(before);
        }
        y += 8.0;
    }
    if shapes.is_empty() {
        return Rect::NOTHING;
    }
    let mut all = Shape::Vec(shapes);
    all.translate((area.max - vec2(22.0, 22.0) - all.visual_bounding_rect().max).round());
    let room = all.visual_bounding_rect().expand(10.0);
    sheet.shapes.extend([Shape::rect_filled(room, 5.0, Color32::from_white_alpha(225)), all]);
    room
}
