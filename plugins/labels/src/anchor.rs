//! Anchors: the places on the ground that could have a label, whatever the view.

use std::sync::Arc;

use bevy::color::Srgba;
use bevy::math::DVec3;
use drape_style::DistanceRange;
use drape_vector::PlacedMarker;

use crate::track::Track;

/// The text of a label, and how it looks.
#[derive(Clone, Debug)]
pub struct LabelText {
    pub string: Arc<str>,
    /// Font size in logical pixels.
    pub size_px: f32,
    pub colour: Srgba,
}

/// The geometry that a label is attached to.
pub enum AnchorShape {
    /// The label goes beside the marker, or on the point itself if there is none.
    Point { position: DVec3, marker: Option<PlacedMarker> },
    /// The label is centred inside a polygon, which is `width_m` wide at `position`.
    Area { position: DVec3, width_m: f64 },
    /// The label runs alongside a line, and repeats if that is long.
    Line { track: Track, half_width_px: f32 },
}

/// A label and the place that it belongs to. Whether it is shown is decided for each camera in each frame.
pub struct Anchor {
    pub text: LabelText,
    pub shape: AnchorShape,
    /// Distances from the camera at which the label may show.
    pub distances: DistanceRange,
    /// Decides first which of two labels gets the room. The higher wins, across all layers.
    pub priority: i32,
    /// Decides between labels of one layer that have the same priority and kind of shape. The higher wins.
    pub rank: f64,
    /// Index of the source feature.
    pub feature: u32,
}

impl AnchorShape {
    /// Returns a key that sorts points before polygons, and polygons before lines.
    pub fn placement_order(&self) -> u8 {
        match self {
            Self::Point { .. } => 0,
            Self::Area { .. } => 1,
            Self::Line { .. } => 2,
        }
    }

    /// Returns the width of a polygon or the length of a line.
    pub fn size_m(&self) -> f64 {
        match self {
            Self::Point { .. } => 0.0,
            Self::Area { width_m, .. } => *width_m,
            Self::Line { track, .. } => track.length_m(),
        }
    }
}
