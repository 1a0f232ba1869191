//! The flat shapes and text of one camera, in logical pixels.

use std::sync::Arc;

use bevy::prelude::*;
use epaint::{Color32, FontId, FontsView, Galley, Mesh, Pos2, Shape, Vertex};

use crate::labels::{Caption, Label};

const HALO_PX: f32 = 1.1;
const HALO_OPACITY: f32 = 0.7;
/// A halo is so many copies of its text.
const HALO_COPIES: u32 = 8;

pub struct Sheet<'a> {
    pub area: epaint::Rect,
    pub shapes: Vec<Shape>,
    /// The letters of labels, under the shapes. Their texture coordinates are in texels, since the atlas may yet grow.
    pub letters: Mesh,
    pub fonts: FontsView<'a>,
}

pub fn colour32(colour: Srgba) -> Color32 {
    let alpha = colour.alpha.clamp(0.0, 1.0);
    let [red, green, blue, alpha] = (colour * alpha).with_alpha(alpha).to_u8_array();
    Color32::from_rgba_premultiplied(red, green, blue, alpha)
}

impl Sheet<'_> {
    /// As [`Self::set_line`], on as many lines as it needs within a width.
    pub fn set_paragraph(&mut self, text: String, size: f32, width: f32) -> Arc<Galley> {
        self.fonts.layout(text, FontId::proportional(size), Color32::PLACEHOLDER, width)
    }

    /// One line of text, which takes its colour from the shape that it is put in.
    pub fn set_line(&mut self, text: String, size: f32) -> Arc<Galley> {
        self.fonts.layout_no_wrap(text, FontId::proportional(size), Color32::PLACEHOLDER)
    }

    pub fn measure(&mut self, caption: &Caption) -> Vec2 {
        let size = self.set_line(caption.text.to_string(), caption.size_px).size();
        vec2(size.x, size.y)
    }

    /// The four corners of each letter, turned to follow the baseline.
    fn corners(&mut self, Label { caption, baseline, .. }: &Label) -> Vec<Vertex> {
        let galley = self.set_line(caption.text.to_string(), caption.size_px);
        let letters = galley.rows.iter().flat_map(|row| row.visuals.mesh.vertices.chunks_exact(4));
        let placed = |letter: &[Vertex]| {
            let middle = vec2(letter[0].pos.x.midpoint(letter[3].pos.x), galley.size().y / 2.0);
            let (at, direction) = baseline.at(middle.x);
            let turned = |corner: Vertex| at + direction.rotate(vec2(corner.pos.x, corner.pos.y) - middle);
            [0, 1, 2, 3].map(|index| Vertex { pos: turned(letter[index]).to_array().into(), ..letter[index] })
        };
        letters.flat_map(placed).collect()
    }

    fn stamp(&mut self, corners: &[Vertex], offset: Vec2, colour: Srgba) {
        let (first, color) = (self.letters.vertices.len() as u32, colour32(colour));
        let moved = |corner: &Vertex| Vertex {
            pos: Pos2::new(corner.pos.x + offset.x, corner.pos.y + offset.y),
            color,
            ..*corner
        };
        self.letters.vertices.extend(corners.iter().map(moved));
        let starts = (first..first + corners.len() as u32).step_by(4);
        self.letters.indices.extend(starts.flat_map(|start| [0, 1, 2, 2, 1, 3].map(|corner| start + corner)));
    }

    /// Writes a label, with a halo that stands out from its colour.
    pub fn write(&mut self, label: &Label) {
        let (corners, colour) = (self.corners(label), label.caption.colour);
        let opacity = label.opacity * colour.alpha;
        let halo = if colour.luminance() > 0.5 { Srgba::BLACK } else { Srgba::WHITE };
        for copy in 0..HALO_COPIES {
            let offset = Vec2::from_angle(std::f32::consts::TAU * copy as f32 / HALO_COPIES as f32) * HALO_PX;
            // The copies add up, so each must fade faster than the text.
            self.stamp(&corners, offset, halo.with_alpha(HALO_OPACITY * opacity * opacity));
        }
        // The font is light, and twice is a medium weight.
        (0..2).for_each(|_| self.stamp(&corners, Vec2::ZERO, colour.with_alpha(opacity)));
    }
}

/// The start of `text`, with spaces for its line breaks and other control characters.
pub fn one_line(text: &str, most_letters: usize) -> String {
    let mut letters = text.chars().map(|letter| if letter.is_control() { ' ' } else { letter });
    let start: String = letters.by_ref().take(most_letters).collect();
    if letters.next().is_some() { start + "…" } else { start }
}
