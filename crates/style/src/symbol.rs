//! Symbols: how one feature is drawn, with every default filled in.

use bevy_color::Srgba;

use crate::distances::DistanceRange;
use crate::elevation::Elevation;
use crate::values::{Hatch, Marker, Width};

/// How a feature is drawn within one range of distances. A part that would be invisible is `None`.
#[derive(Clone, Debug, PartialEq)]
pub struct Symbol {
    /// Index of the rule that gave the symbol, or the number of rules for the layer's own style. A symbol with a lower
    /// index is drawn on top.
    pub rule: usize,
    /// The distances from the camera at which the symbol applies.
    pub distances: DistanceRange,
    /// How the inside of the feature's polygons is drawn.
    pub fill: Option<FillSymbol>,
    /// How the feature's lines, or the outlines of its polygons, are drawn.
    pub stroke: Option<StrokeSymbol>,
    /// How the feature's points are drawn.
    pub marker: Option<MarkerSymbol>,
    /// How the feature is labelled.
    pub label: Option<LabelSymbol>,
    /// Whether and how the feature leaves the ground.
    pub elevation: Elevation,
}

impl Symbol {
    /// Returns a symbol that draws nothing, at any distance.
    pub(crate) fn blank() -> Self {
        Self {
            rule: 0,
            distances: DistanceRange::ALL,
            fill: None,
            stroke: None,
            marker: None,
            label: None,
            elevation: Elevation::default(),
        }
    }

    /// Returns the symbol's main colour: that of its fill, or else its stroke, or else its marker.
    ///
    /// A symbol that is only a label has none.
    pub fn colour(&self) -> Option<Srgba> {
        match self.fill {
            Some(FillSymbol { colour, hatch: Some((_, hatch_colour)) }) if colour.alpha == 0.0 => Some(hatch_colour),
            Some(fill) => Some(fill.colour),
            None => self.stroke.map(|stroke| stroke.colour).or(self.marker.map(|marker| marker.colour)),
        }
    }
}

/// How the inside of a polygon is drawn.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct FillSymbol {
    /// The colour of the fill, under any hatch.
    pub colour: Srgba,
    /// The pattern of the hatch, and the colour of its lines.
    pub hatch: Option<(Hatch, Srgba)>,
}

/// How a line, or the outline of a polygon, is drawn.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct StrokeSymbol {
    /// The colour of the line.
    pub colour: Srgba,
    /// The width of the line, without its casing.
    pub width: Width,
    /// The narrowest that the line is drawn, if its width is in metres.
    pub min_width_px: f64,
    /// The length of a dash and of the gap after it, in pixels.
    pub dash: Option<[f64; 2]>,
    /// The colour of the casing, and how many pixels it extends beyond the line if the style says so.
    pub casing: Option<(Srgba, Option<f64>)>,
    /// Whether the stroke is the outline of a polygon.
    pub is_outline: bool,
}

impl StrokeSymbol {
    /// Returns the width in pixels. For a width in metres, that is the width that the line has from far away.
    pub fn width_px(&self) -> f64 {
        match self.width {
            Width::Pixels(pixels) => pixels,
            Width::Metres(_) => self.min_width_px.max(1.0),
        }
    }
}

/// How a point is drawn.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct MarkerSymbol {
    /// The colour of the inside of the marker.
    pub colour: Srgba,
    /// The colour of the marker's rim.
    pub outline: Srgba,
    /// The diameter of the marker.
    pub size_px: f64,
    /// The shape of the marker.
    pub shape: Marker,
    /// Whether some markers are left out where they are dense. With `None`, that depends on the size of the layer.
    pub thin: Option<bool>,
}

/// How a feature is labelled.
#[derive(Clone, Debug, PartialEq)]
pub struct LabelSymbol {
    /// The attribute that has the label's text.
    pub field: String,
    /// The font size.
    pub size_px: f32,
    /// The colour of the text.
    pub colour: Srgba,
    /// Decides between labels that compete for room. The higher wins.
    pub priority: i32,
    /// The attribute that decides between labels of equal priority. See [`Style::label_rank`](crate::Style::label_rank).
    pub rank: Option<String>,
    /// The distances from the camera at which the label shows.
    pub distances: DistanceRange,
}
