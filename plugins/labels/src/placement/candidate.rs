//! One site of one anchor, as it competes for room in a frame.

use std::ops::Range;

use bevy::prelude::*;
use drape_render::View;

use super::baseline::Baseline;
use super::sites::{Site, metres_per_logical_px};
use crate::anchor::{Anchor, AnchorShape, LabelText};

/// Directions from a point to its label, in order of preference: right, left, above, below, and the upper corners.
const DIRECTIONS: [Vec2; 6] =
    [vec2(1.0, 0.0), vec2(-1.0, 0.0), vec2(0.0, -1.0), vec2(0.0, 1.0), vec2(1.0, -1.0), vec2(-1.0, -1.0)];
/// Space between a marker and its label.
const MARKER_GAP_PX: f32 = 2.0;
/// The opacity that a new label starts from. It is pending, and invisible, until that has risen above zero.
const INITIAL_OPACITY: f32 = -0.5;

/// The room that a label needs.
pub struct Clearance {
    /// Horizontal and vertical distance from other labels.
    pub from_labels: Vec2,
    /// Horizontal and vertical distance from markers and panels.
    pub from_obstacles: Vec2,
    /// Distance of the label of a line or a polygon from other labels with the same text.
    pub from_same_text_px: f32,
    /// A polygon must be at least this fraction as wide as its label.
    min_polygon_fraction: f32,
}

const CLEARANCE_TO_APPEAR: Clearance = Clearance {
    from_labels: vec2(14.0, 8.0),
    from_obstacles: Vec2::ONE,
    from_same_text_px: 320.0,
    min_polygon_fraction: 0.7,
};
const CLEARANCE_TO_STAY: Clearance = Clearance {
    from_labels: vec2(5.0, 2.0),
    from_obstacles: Vec2::ZERO,
    from_same_text_px: 240.0,
    min_polygon_fraction: 0.55,
};

/// A label at its place on screen.
#[derive(Clone, Debug)]
pub struct Label {
    pub text: LabelText,
    pub baseline: Baseline,
    /// Boxes that together cover the text.
    pub boxes: Vec<Rect>,
    pub opacity: f32,
}

/// Identifies a site from frame to frame, even when its layer's anchors are rebuilt.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct SiteKey {
    pub layer: Entity,
    pub feature: u32,
    /// The bits of the site's X and Y on the map.
    pub position: [u64; 2],
}

/// The state of a label that is carried over to the next frame.
#[derive(Clone, Copy)]
pub struct Fade {
    pub opacity: f32,
    /// Which of the positions around its site the label has. See [`Candidate::variants`].
    pub variant: usize,
    pub is_fading_out: bool,
}

/// A label, with what is needed to find it again in the next frame.
pub struct TrackedLabel {
    pub label: Label,
    pub key: SiteKey,
    pub variant: usize,
}

/// A site that may get a label in this frame.
pub struct Candidate<'a> {
    pub anchor: &'a Anchor,
    pub site: Site,
    pub key: SiteKey,
    /// The state of the site's label in the previous frame, if it had one.
    pub previous: Option<Fade>,
}

impl Candidate<'_> {
    /// Returns whether the label showed in the previous frame.
    pub fn was_visible(&self) -> bool {
        self.previous.is_some_and(|previous| previous.opacity > 0.0)
    }

    pub fn clearance(&self) -> &'static Clearance {
        if self.was_visible() { &CLEARANCE_TO_STAY } else { &CLEARANCE_TO_APPEAR }
    }

    /// Returns the numbers of the positions around the site to try, the best first.
    ///
    /// A label that has a position never jumps to another. It fades out, and can then appear anew.
    pub fn variants(&self) -> Range<usize> {
        if let Some(previous) = self.previous {
            return previous.variant..previous.variant + 1;
        }
        match self.anchor.shape {
            AnchorShape::Point { marker: Some(_), .. } => 0..DIRECTIONS.len(),
            // Without a marker, the first choice is the point itself.
            AnchorShape::Point { marker: None, .. } => 0..DIRECTIONS.len() + 1,
            AnchorShape::Area { .. } | AnchorShape::Line { .. } => 0..1,
        }
    }

    /// Returns the baseline for a text of `size`, or `None` if it cannot follow its line here.
    pub fn baseline(&self, view: &View, size: Vec2, variant: usize) -> Option<Baseline> {
        let horizontal = |offset: Vec2| {
            // Horizontal text is sharpest on whole physical pixels.
            let pixel_scale = view.pixel_scale as f32;
            let min = ((self.site.screen + offset - size / 2.0) * pixel_scale).round() / pixel_scale;
            Baseline::horizontal(Rect { min, max: min + size })
        };
        let beside = |direction: usize, radius_px: f32| {
            horizontal(DIRECTIONS[direction % DIRECTIONS.len()] * (size / 2.0 + radius_px + MARKER_GAP_PX))
        };
        match &self.anchor.shape {
            AnchorShape::Point { marker: Some(marker), .. } => Some(beside(variant, marker.radius_px)),
            AnchorShape::Point { .. } if variant > 0 => Some(beside(variant - 1, MARKER_GAP_PX)),
            AnchorShape::Point { .. } | AnchorShape::Area { .. } => Some(horizontal(Vec2::ZERO)),
            AnchorShape::Line { track, half_width_px } => self.site.baseline_along(track, view, size, *half_width_px),
        }
    }

    /// Returns the label on `baseline`, with the opacity that it had in the previous frame.
    pub fn label(&self, baseline: Baseline, variant: usize) -> TrackedLabel {
        let opacity = self.previous.map_or(INITIAL_OPACITY, |previous| previous.opacity);
        let label = Label { text: self.anchor.text.clone(), boxes: baseline.boxes().collect(), baseline, opacity };
        TrackedLabel { label, key: self.key, variant }
    }

    /// Returns the label in the position that it had in the previous frame, whether or not that is still free.
    pub fn label_as_before(&self, view: &View, size: Vec2) -> Option<TrackedLabel> {
        let variant = self.previous?.variant;
        Some(self.label(self.baseline(view, size, variant)?, variant))
    }

    /// Returns whether the site is in a polygon that is too narrow on screen for a text of `size`.
    pub fn overflows_polygon(&self, view: &View, size: Vec2) -> bool {
        let AnchorShape::Area { position, width_m } = self.anchor.shape else { return false };
        let width_px = (width_m / metres_per_logical_px(view, position)) as f32;
        width_px <= self.clearance().min_polygon_fraction * size.x
    }
}
