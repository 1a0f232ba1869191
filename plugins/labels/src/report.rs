//! What a camera's annotations came to, for programs to read.

use bevy::prelude::*;

use crate::placement::{Fades, Label};

/// A label that a camera shows.
#[derive(Clone, Debug, PartialEq)]
pub struct PlacedLabel {
    /// What it says.
    pub text: String,
    /// They hold it between them. In physical pixels.
    pub boxes: Vec<Rect>,
    /// Under one while it fades.
    pub opacity: f32,
}

impl PlacedLabel {
    pub(crate) fn new(Label { caption, boxes, opacity, .. }: Label, pixel_scale: f32) -> Self {
        let boxes = boxes.into_iter().map(|Rect { min, max }| Rect { min: min * pixel_scale, max: max * pixel_scale });
        Self { text: caption.text.to_string(), boxes: boxes.collect(), opacity }
    }
}

/// One row of a camera's legend.
#[derive(Clone, Debug, PartialEq)]
pub struct LegendEntry {
    /// The name of its layer.
    pub layer: String,
    /// What it says.
    pub label: String,
    /// The colour that it stands for.
    pub colour: Srgba,
}

/// The annotations in the last frame that a camera drew.
#[derive(Component, Default)]
pub struct ViewAnnotations {
    /// The most important first.
    pub labels: Vec<PlacedLabel>,
    /// With the rows that had no room too.
    pub legend: Vec<LegendEntry>,
    pub(crate) fades: Fades,
}
