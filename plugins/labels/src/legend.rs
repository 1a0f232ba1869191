//! Sets the key to the layers, and the credit for their data, in the bottom right corner.

use drape_style::{LegendPart, LegendRow};
use epaint::{Color32, Mesh, Rect, Shape, pos2, vec2};

use crate::sheet::{Sheet, colour32, one_line};
use crate::swatch::swatch;

const LINE: f32 = 17.0;
const SWATCH: epaint::Vec2 = vec2(18.0, 12.0);
const MOST_SWATCH: f32 = 40.0;
const RAMP_WIDTH: f32 = 160.0;
const MOST_LETTERS: usize = 32;
const MOST_CREDIT_LETTERS: usize = 600;
const MARGIN: f32 = 22.0;
pub const PAPER: Color32 = Color32::from_rgba_premultiplied(225, 225, 225, 225);
pub const INK: Color32 = Color32::from_gray(20);

/// One part of a layer's legend, with its title.
pub struct Key<'a> {
    pub title: String,
    pub part: &'a LegendPart,
}

/// Shapes that are set from the top down.
struct Column<'s, 'a> {
    sheet: &'s mut Sheet<'a>,
    shapes: Vec<Shape>,
    y: f32,
}

impl Column<'_, '_> {
    fn text(&mut self, x: f32, text: &str, size: f32) -> Shape {
        Shape::galley(pos2(x, self.y), self.sheet.set_line(one_line(text, MOST_LETTERS), size), INK)
    }

    fn add_line(&mut self, x: f32, text: &str, size: f32) {
        let line = self.text(x, text, size);
        self.shapes.push(line);
        self.y += LINE;
    }

    fn add_ramp(&mut self, part: &LegendPart) {
        let (width, mut mesh) = (RAMP_WIDTH / part.ramp.len() as f32, Mesh::default());
        for (index, &colour) in part.ramp.iter().enumerate() {
            let room = Rect::from_min_size(pos2(index as f32 * width, self.y + 1.0), vec2(width, SWATCH.y));
            mesh.add_colored_rect(room, colour32(colour));
        }
        self.shapes.push(Shape::mesh(mesh));
        self.y += LINE - 2.0;
        let mut high = self.text(0.0, &part.rows[1].label, 12.0);
        high.translate(vec2(RAMP_WIDTH - high.visual_bounding_rect().right(), 0.0));
        self.shapes.push(high);
        self.add_line(0.0, &part.rows[0].label, 12.0);
    }

    fn add_row(&mut self, row: &LegendRow, swatch_width: f32) {
        let (height, top) = (swatch_height(row), self.y);
        self.shapes.push(swatch(Rect::from_min_size(pos2(0.0, top + 1.0), vec2(swatch_width, height)), &row.symbol));
        self.y += ((height - SWATCH.y) / 2.0).round();
        self.add_line(swatch_width + 7.0, &row.label, 12.0);
        self.y = top + LINE + height - SWATCH.y;
    }

    /// With as many rows as end above `bottom`.
    fn add_key(&mut self, Key { title, part }: &Key, bottom: f32) {
        self.add_line(0.0, title, 13.5);
        self.y += 3.0;
        let rows = if part.ramp.is_empty() { &part.rows[..] } else { &part.rows[2..] };
        if !part.ramp.is_empty() {
            self.add_ramp(part);
        }
        let swatch_width = rows.iter().map(swatch_height).fold(SWATCH.x, f32::max);
        let fitting = ((bottom - self.y) / LINE).round() as usize;
        let listed = if rows.len() > fitting { fitting.saturating_sub(1) } else { rows.len() };
        rows[..listed].iter().for_each(|row| self.add_row(row, swatch_width));
        let more = rows.len() - listed + part.unlisted;
        if more > 0 {
            self.add_line(swatch_width + 7.0, &format!("and {more} more"), 12.0);
        }
        self.y += 8.0;
    }
}

fn swatch_height(row: &LegendRow) -> f32 {
    row.symbol.marker.map_or(SWATCH.y, |marker| (marker.size_px as f32).clamp(SWATCH.y, MOST_SWATCH).round())
}

/// Paints as much of the keys as fits, and returns the room that they take.
pub fn paint(sheet: &mut Sheet, keys: &[Key]) -> Option<Rect> {
    const LEAST_KEY: f32 = 3.0 * LINE + 11.0;
    let (area, mut column) = (sheet.area, Column { sheet, shapes: Vec::new(), y: 0.0 });
    let height = area.height() - 2.0 * MARGIN - 10.0;
    for (index, key) in keys.iter().enumerate() {
        // A long key leaves a little room for each that follows.
        let reserved = ((keys.len() - index - 1) as f32 * 2.0 * LEAST_KEY).min(height / 2.0);
        if column.y + LEAST_KEY < height {
            column.add_key(key, (height - reserved).max(column.y + LEAST_KEY));
        }
    }
    if column.shapes.is_empty() {
        return None;
    }
    let mut all = Shape::Vec(column.shapes);
    all.translate((area.max - vec2(MARGIN, MARGIN + 8.0) - all.visual_bounding_rect().max).round());
    let room = all.visual_bounding_rect().expand(10.0);
    sheet.shapes.extend([Shape::rect_filled(room, 5.0, PAPER), all]);
    Some(room)
}

/// Paints the credits along the bottom edge, and returns the room that they take.
pub fn paint_credits(sheet: &mut Sheet, credits: &[&str]) -> Option<Rect> {
    let text = Some(credits.join(" · ")).filter(|text| !text.is_empty())?;
    let galley = sheet.set_paragraph(one_line(&text, MOST_CREDIT_LETTERS), 11.0, 0.8 * sheet.area.width());
    let room = Rect::from_min_max((sheet.area.max - galley.size() - vec2(10.0, 3.0)).round(), sheet.area.max);
    sheet.shapes.extend([Shape::rect_filled(room, 0.0, PAPER), Shape::galley(room.min + vec2(5.0, 1.0), galley, INK)]);
    Some(room)
}
