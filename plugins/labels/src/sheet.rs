//! A surface that collects the flat shapes and text of one camera.

use std::sync::Arc;

use bevy::color::Srgba;
use drape_style::premultiplied;
use epaint::emath::GuiRounding;
use epaint::{Color32, Mesh, Pos2, Rect, Shape, Vec2};

use crate::text::{GlyphAtlas, ShapedText, SystemFonts, TextCache, TextFormat};

/// Background of the legend, the credits and the decorations.
pub const PANEL_COLOUR: Color32 = Color32::from_rgba_premultiplied(225, 225, 225, 225);
/// Colour of the text and lines on that background.
pub const TEXT_COLOUR: Color32 = Color32::from_gray(20);

/// What one camera draws over its labels, and the means to lay out text. Lengths are in logical pixels.
pub struct Sheet<'a> {
    /// The camera's whole picture.
    pub area: Rect,
    /// Physical pixels per logical pixel.
    pub pixel_scale: f32,
    pub shapes: Vec<Shape>,
    pub text_cache: &'a mut TextCache,
    pub atlas: &'a mut GlyphAtlas,
    pub fonts: &'a mut SystemFonts,
}

impl Sheet<'_> {
    /// Lays out `text` on one line.
    pub fn shape_line(&mut self, text: &Arc<str>, font_size: f32) -> Arc<ShapedText> {
        let format = TextFormat { font_size, wrap_width: None, pixel_scale: self.pixel_scale };
        self.text_cache.shape(text, format, self.fonts)
    }

    /// Lays out `text` on as many lines as it needs to fit `width`.
    pub fn shape_paragraph(&mut self, text: &Arc<str>, font_size: f32, width: f32) -> Arc<ShapedText> {
        let format = TextFormat { font_size, wrap_width: Some(width), pixel_scale: self.pixel_scale };
        self.text_cache.shape(text, format, self.fonts)
    }

    /// Returns a shape that draws `text` in [`TEXT_COLOUR`], with its top left corner at the pixel nearest `corner`.
    pub fn text_shape(&mut self, text: &ShapedText, corner: Pos2) -> Shape {
        let offset = corner.to_vec2().round_to_pixels(self.pixel_scale);
        let mut mesh = Mesh::default();
        for quad in self.atlas.quads(text) {
            mesh.add_rect_with_uv(
                to_epaint_rect(quad.rect).translate(offset),
                to_epaint_rect(quad.texels),
                TEXT_COLOUR,
            );
        }
        Shape::mesh(mesh)
    }

    /// Turns the collected shapes into triangles.
    pub fn tessellate(self) -> Mesh {
        let mut tessellator = self.atlas.tessellator(self.pixel_scale);
        let mut mesh = Mesh::default();
        tessellator.tessellate_shape(Shape::Vec(self.shapes), &mut mesh);
        mesh
    }
}

pub fn to_color32(colour: Srgba) -> Color32 {
    let [red, green, blue, alpha] = premultiplied(colour);
    Color32::from_rgba_premultiplied(red, green, blue, alpha)
}

pub fn to_epaint_vec(vector: bevy::math::Vec2) -> Vec2 {
    Vec2::new(vector.x, vector.y)
}

fn to_epaint_rect(rect: bevy::math::Rect) -> Rect {
    Rect::from_min_max(to_epaint_vec(rect.min).to_pos2(), to_epaint_vec(rect.max).to_pos2())
}
