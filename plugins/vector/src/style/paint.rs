//! One symbol, in the layout that shaders read.

use bevy::prelude::*;
use bytemuck::{Pod, Zeroable};
use drape_style::{DistanceRange, FillSymbol, Hatch, MarkerSymbol, StrokeSymbol, Width, premultiplied};

const MAX_WIDTH_PX: f64 = 512.0;
const DEFAULT_CASING_PX: f64 = 1.25;
/// The default casing of a line that has only a width on the ground, as a multiple of that width.
const GROUND_CASING_SCALE: f32 = 1.4;
/// Roughly the fraction of the ground that one direction of hatch lines covers. Must match `patterns.wgsl`.
const HATCHED_FRACTION: f32 = 0.15;

/// How one stroke, fill, marker or building is drawn. Matches `Paint` in `layer.wgsl`.
#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct Paint {
    /// Premultiplied sRGB.
    pub colour: [u8; 4],
    /// In pixels if positive, and in metres if negative.
    pub half_width: f32,
    /// For a width in metres: its minimum on screen.
    pub min_half_width_px: f32,
    /// For a width in metres: the casing that is added to it.
    border_px: f32,
    dash_px: f32,
    /// The length of a dash and the gap after it.
    period_px: f32,
    /// 1 for the outline of a polygon, which fades as the polygon gets small on screen. Otherwise 0.
    is_outline: f32,
    nearest_m: f32,
    furthest_m: f32,
    /// The colour of a marker's rim or of a fill's hatching.
    second_colour: [u8; 4],
    /// A marker's shape, or one bit for each direction of hatching.
    shape: u32,
    /// For a pattern, the index of its paint for the next range of distances, or 0.
    pub next: u32,
}

const _: () = assert!(size_of::<Paint>() == 48);

fn half_width_px(width_px: f64) -> f32 {
    width_px.clamp(0.0, MAX_WIDTH_PX) as f32 / 2.0
}

impl Paint {
    /// A solid paint that is visible at all distances.
    pub fn new(colour: Srgba, width: Width) -> Self {
        let half_width = match width {
            Width::Metres(metres) => -metres.max(0.0) as f32 / 2.0,
            Width::Pixels(pixels) => half_width_px(pixels),
            _ => 0.0,
        };
        // A dash that is longer than its period leaves no gap.
        let solid = Self { colour: premultiplied(colour), half_width, dash_px: 1e6, period_px: 1.0, ..Self::zeroed() };
        solid.with_distances(DistanceRange::ALL)
    }

    pub fn from_fill(fill: FillSymbol) -> Self {
        let (hatch, hatch_colour) = fill.hatch.unwrap_or((Hatch::None, Srgba::NONE));
        let directions = match hatch {
            Hatch::Horizontal => 0b0001,
            Hatch::Vertical => 0b0010,
            Hatch::Cross => 0b0011,
            Hatch::Diagonal => 0b0100,
            Hatch::BackDiagonal => 0b1000,
            Hatch::DiagonalCross => 0b1100,
            _ => 0,
        };
        Self {
            second_colour: premultiplied(hatch_colour),
            shape: directions,
            ..Self::new(fill.colour, Width::Pixels(2.0))
        }
    }

    /// Returns the paints of a stroke and of its casing. The casing is transparent if the stroke has none.
    pub fn from_stroke(stroke: StrokeSymbol) -> [Self; 2] {
        let solid = Self {
            min_half_width_px: half_width_px(stroke.min_width_px),
            is_outline: stroke.is_outline.into(),
            ..Self::new(stroke.colour, stroke.width)
        };
        let line = match stroke.dash {
            Some([dash_px, gap_px]) => Self { dash_px: dash_px as f32, period_px: (dash_px + gap_px) as f32, ..solid },
            None => solid,
        };
        let casing = match stroke.casing {
            Some((colour, border_px)) => solid.casing(colour, border_px),
            None => Self::new(Srgba::NONE, Width::Pixels(0.0)),
        };
        [line, casing]
    }

    /// A wider copy of this stroke, which sticks out by `border_px` on each side or else by a default amount.
    fn casing(self, colour: Srgba, border_px: Option<f64>) -> Self {
        let casing = Self { colour: premultiplied(colour), ..self };
        let has_width_on_screen = self.half_width > 0.0 || self.min_half_width_px > 0.0;
        let border_px = match border_px {
            Some(border_px) => 2.0 * half_width_px(border_px),
            None if has_width_on_screen => DEFAULT_CASING_PX as f32,
            None => return Self { half_width: self.half_width * GROUND_CASING_SCALE, ..casing },
        };
        if self.has_ground_width() {
            Self { border_px, ..casing }
        } else {
            Self { half_width: self.half_width + border_px, ..casing }
        }
    }

    pub fn from_marker(marker: MarkerSymbol) -> Self {
        Self {
            second_colour: premultiplied(marker.outline),
            shape: marker.shape as u32,
            ..Self::new(marker.colour, Width::Pixels(marker.size_px))
        }
    }

    /// Limits the paint to a range of distances from the camera.
    pub fn with_distances(self, distances: DistanceRange) -> Self {
        Self { nearest_m: distances.nearest_m, furthest_m: distances.furthest_m, ..self }
    }

    /// The range of distances from the camera in which the paint is visible.
    pub fn distances(&self) -> DistanceRange {
        DistanceRange { nearest_m: self.nearest_m, furthest_m: self.furthest_m }
    }

    pub fn is_dashed(&self) -> bool {
        self.dash_px < self.period_px
    }

    pub fn is_transparent(&self) -> bool {
        self.colour[3] == 0
    }

    /// Whether the width is in metres.
    pub fn has_ground_width(&self) -> bool {
        self.half_width < 0.0
    }

    /// Half the width on screen, from so far away that a width in metres has shrunk to its minimum.
    pub fn far_half_width_px(&self) -> f32 {
        if self.has_ground_width() { self.min_half_width_px + self.border_px } else { self.half_width }
    }

    /// Whether both paints cover the same pixels, whatever their colours.
    pub fn has_same_shape(&self, other: &Self) -> bool {
        *self == Self { colour: self.colour, is_outline: self.is_outline, ..*other }
    }

    /// The colour that the paint's dashes or hatching blur into from a distance.
    pub fn mean_colour(&self) -> [u8; 4] {
        let [base, hatch] = [self.colour, self.second_colour].map(|colour| Vec4::from(colour.map(f32::from)));
        let hatching = hatch * HATCHED_FRACTION * self.shape.count_ones() as f32;
        let dashed_fraction = (self.dash_px / self.period_px).min(1.0);
        let mean = (hatching + base * (1.0 - hatching.w / 255.0)) * dashed_fraction;
        mean.round().to_array().map(|channel| channel as u8)
    }

    /// Drops `bits` bits of precision from the colours and the width, so that similar paints become equal.
    pub(super) fn quantised(self, bits: u32) -> Self {
        let step = 1 << bits;
        let round = |channel: u8| ((u32::from(channel) + step / 2) / step * step).min(255) as u8;
        let width_mask = if bits == 0 { u32::MAX } else { u32::MAX << (16 + bits) };
        Self {
            colour: self.colour.map(round),
            second_colour: self.second_colour.map(round),
            half_width: f32::from_bits(self.half_width.to_bits() & width_mask),
            ..self
        }
    }
}
