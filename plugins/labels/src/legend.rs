//! Lays out the legend in the bottom right corner of the picture. Lengths are in logical pixels.

use drape_style::{LegendPart, LegendRow};
use epaint::emath::GuiRounding;
use epaint::{Mesh, Rect, Shape, Vec2, pos2, vec2};

use crate::sheet::{PANEL_COLOUR, Sheet, to_color32};
use crate::swatch::swatch;
use crate::text::truncate_to_line;

const TITLE_FONT_SIZE: f32 = 13.5;
const ROW_FONT_SIZE: f32 = 12.0;
const LINE_HEIGHT: f32 = 17.0;
const SWATCH_SIZE: Vec2 = vec2(18.0, 12.0);
/// A swatch grows to show a large marker, up to this height.
const MAX_SWATCH_HEIGHT: f32 = 40.0;
/// Space between a swatch and its label.
const SWATCH_GAP: f32 = 7.0;
const RAMP_WIDTH: f32 = 160.0;
const MAX_LINE_CHARS: usize = 32;
/// Space between the legend's contents and the edge of the picture.
const MARGIN: f32 = 22.0;
/// Space between the legend's contents and the edge of its panel.
const PADDING: f32 = 10.0;
/// A section is left out unless there is this much height for it.
const MIN_SECTION_HEIGHT: f32 = 3.0 * LINE_HEIGHT + 11.0;

/// One part of a layer's legend, with the title that it is listed under.
pub struct Section<'a> {
    pub title: String,
    pub part: &'a LegendPart,
}

/// Stacks shapes downwards from the origin. They are moved into the corner once their total size is known.
struct Column<'s, 'a> {
    sheet: &'s mut Sheet<'a>,
    shapes: Vec<Shape>,
    /// The top of the next line.
    y: f32,
}

impl Column<'_, '_> {
    /// Returns the shape of `text` on the current line.
    fn text_shape(&mut self, x: f32, text: &str, font_size: f32) -> Shape {
        let shaped = self.sheet.shape_line(&truncate_to_line(text, MAX_LINE_CHARS).into(), font_size);
        self.sheet.text_shape(&shaped, pos2(x, self.y))
    }

    fn add_line(&mut self, x: f32, text: &str, font_size: f32) {
        let line = self.text_shape(x, text, font_size);
        self.shapes.push(line);
        self.y += LINE_HEIGHT;
    }

    /// Adds a bar of the colours of a continuous ramp, with the labels of its two ends below it.
    fn add_ramp(&mut self, part: &LegendPart, low: &LegendRow, high: &LegendRow) {
        let step_width = RAMP_WIDTH / part.ramp.len() as f32;
        let mut bar = Mesh::default();
        for (index, &colour) in part.ramp.iter().enumerate() {
            let corner = pos2(index as f32 * step_width, self.y + 1.0);
            bar.add_colored_rect(Rect::from_min_size(corner, vec2(step_width, SWATCH_SIZE.y)), to_color32(colour));
        }
        self.shapes.push(Shape::mesh(bar));
        self.y += LINE_HEIGHT - 2.0;

        let mut high_label = self.text_shape(0.0, &high.label, ROW_FONT_SIZE);
        high_label.translate(vec2(RAMP_WIDTH - high_label.visual_bounding_rect().right(), 0.0));
        self.shapes.push(high_label);
        self.add_line(0.0, &low.label, ROW_FONT_SIZE);
    }

    fn add_row(&mut self, row: &LegendRow, swatch_width: f32) {
        let top = self.y;
        let height = swatch_height(row);
        self.shapes.push(swatch(Rect::from_min_size(pos2(0.0, top + 1.0), vec2(swatch_width, height)), &row.symbol));
        self.y += ((height - SWATCH_SIZE.y) / 2.0).round();
        self.add_line(swatch_width + SWATCH_GAP, &row.label, ROW_FONT_SIZE);
        self.y = top + LINE_HEIGHT + height - SWATCH_SIZE.y;
    }

    /// Adds a section, with as many of its rows as fit above `bottom`.
    fn add_section(&mut self, Section { title, part }: &Section, bottom: f32) {
        self.add_line(0.0, title, TITLE_FONT_SIZE);
        self.y += 3.0;
        let rows = match &part.rows[..] {
            [low, high, others @ ..] if !part.ramp.is_empty() => {
                self.add_ramp(part, low, high);
                others
            }
            rows => rows,
        };

        let swatch_width = rows.iter().map(swatch_height).fold(SWATCH_SIZE.x, f32::max);
        let free_lines = ((bottom - self.y) / LINE_HEIGHT).round() as usize;
        // If some rows do not fit, the last line says how many.
        let listed_count = if rows.len() > free_lines { free_lines.saturating_sub(1) } else { rows.len() };
        for row in &rows[..listed_count] {
            self.add_row(row, swatch_width);
        }
        let unlisted_count = rows.len() - listed_count + part.unlisted;
        if unlisted_count > 0 {
            self.add_line(swatch_width + SWATCH_GAP, &format!("and {unlisted_count} more"), ROW_FONT_SIZE);
        }
        self.y += 8.0;
    }
}

fn swatch_height(row: &LegendRow) -> f32 {
    match row.symbol.marker {
        Some(marker) => (marker.size_px as f32).clamp(SWATCH_SIZE.y, MAX_SWATCH_HEIGHT).round(),
        None => SWATCH_SIZE.y,
    }
}

/// Paints as much of `sections` as fits the picture's height, and returns the area that the legend covers.
pub fn paint(sheet: &mut Sheet, sections: &[Section]) -> Option<Rect> {
    let height = sheet.area.height() - 2.0 * MARGIN - PADDING;
    let mut column = Column { sheet, shapes: Vec::new(), y: 0.0 };
    for (index, section) in sections.iter().enumerate() {
        // A long section leaves some room for each one that follows.
        let following = sections.len() - index - 1;
        let reserved = (following as f32 * 2.0 * MIN_SECTION_HEIGHT).min(height / 2.0);
        if column.y + MIN_SECTION_HEIGHT < height {
            column.add_section(section, (height - reserved).max(column.y + MIN_SECTION_HEIGHT));
        }
    }
    if column.shapes.is_empty() {
        return None;
    }

    let mut contents = Shape::Vec(column.shapes);
    let offset = sheet.area.max - vec2(MARGIN, MARGIN + 8.0) - contents.visual_bounding_rect().max;
    // Text stays sharp only if it moves by whole physical pixels.
    contents.translate(offset.round().round_to_pixels(sheet.pixel_scale));
    let panel = contents.visual_bounding_rect().expand(PADDING);
    sheet.shapes.extend([Shape::rect_filled(panel, 5.0, PANEL_COLOUR), contents]);
    Some(panel)
}
