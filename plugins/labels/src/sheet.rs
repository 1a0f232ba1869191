//! The flat shapes and text of one camera, in logical pixels.

use std::sync::Arc;

use bevy::prelude::*;
use epaint::{Color32, FontId, FontsView, Galley, Shape};

pub struct Sheet<'a> {
    pub area: epaint::Rect,
    /// Physical pixels for a logical one.
    pub pixel_scale: f32,
    /// They go over the labels.
    pub shapes: Vec<Shape>,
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
}

/// The start of `text`, with spaces for its line breaks and other control characters.
pub fn one_line(text: &str, most_letters: usize) -> String {
    let mut letters = text.chars().map(|letter| if letter.is_control() { ' ' } else { letter });
    let start: String = letters.by_ref().take(most_letters).collect();
    if letters.next().is_some() { start + "…" } else { start }
}
