//! Reports what a camera's labels and legend showed, for programs to read.

use bevy::prelude::*;

use crate::placement::Label;

/// The labels and the legend in the last frame that a camera drew. Every drape camera has this component.
#[derive(Component, Default)]
pub struct ViewAnnotations {
    /// The visible labels, the most important first.
    pub labels: Vec<PlacedLabel>,
    /// All rows of the legend, including those that did not fit the picture.
    pub legend: Vec<LegendEntry>,
}

/// A label that a camera shows.
#[derive(Clone, Debug, PartialEq)]
pub struct PlacedLabel {
    /// The label's text, in logical order.
    pub text: String,
    /// Boxes that together cover the text, in physical pixels. A curved label has several.
    pub boxes: Vec<Rect>,
    /// The label's opacity, which is below 1 while it fades in or out.
    pub opacity: f32,
}

impl PlacedLabel {
    pub(crate) fn new(label: &Label, pixel_scale: f32) -> Self {
        let boxes = label.boxes.iter().map(|rect| Rect { min: rect.min * pixel_scale, max: rect.max * pixel_scale });
        Self { text: label.text.string.to_string(), boxes: boxes.collect(), opacity: label.opacity }
    }
}

/// One row of a camera's legend.
#[derive(Clone, Debug, PartialEq)]
pub struct LegendEntry {
    /// The name of the layer that the row belongs to.
    pub layer: String,
    /// The row's text.
    pub label: String,
    /// The main colour of the row's symbol.
    pub colour: Srgba,
}
