//! The flat shapes and text of one camera, in logical pixels.

use std::sync::Arc;

use epaint::{Color32, FontId, FontsView, Galley, Rect, Shape};

pub struct Sheet<'a> {
    pub area: Rect,
    pub shapes: Vec<Shape>,
    pub fonts: FontsView<'a>,
}

impl Sheet<'_> {
    /// One line of text, which takes its colour from the shape that it is put in.
    pub fn set_line(&mut self, text: String, size: f32) -> Arc<Galley> {
        self.fonts.layout_no_wrap(text, FontId::proportional(size), Color32::PLACEHOLDER)
    }
}

/// The start of `text`, with spaces for its line breaks and other control characters.
pub fn one_line(text: &str, most_letters: usize) -> String {
    text.chars().take(most_letters).map(|letter| if letter.is_control() { ' ' } else { letter }).collect()
}
