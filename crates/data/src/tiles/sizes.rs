//! How large a map's lines and rings are, in a few classes.

use drape_geometry::plane::Bounds;
use glam::DVec2;
use serde::{Deserialize, Serialize};

/// A far line or ring that is smaller than this on screen is only averaged into a texture. From twice this size on it
/// is only drawn. `layer.wgsl` has it too.
pub const MIN_DRAWN_PX: f64 = 6.0;
/// A polygon that is extruded stands until it is this small on screen.
pub const MIN_EXTRUDED_PX: f64 = 4.0;
/// Classes count from 1, for the largest, to this. So a class fits four bits, with zero to spare.
pub(crate) const LAST_CLASS: u8 = 15;
const BINS_PER_OCTAVE: f64 = 16.0;
const LEAST_SIZE_M: f64 = 1e-3;
const BINS: usize = 640;

/// The size of a line or ring: the longer side of its box.
pub fn size_m(chain: &[DVec2]) -> f64 {
    Bounds::from_points(chain.iter().copied()).size().max_element()
}

/// How many lines and rings have each size.
pub(crate) struct SizeHistogram([u64; BINS]);

impl Default for SizeHistogram {
    fn default() -> Self {
        Self([0; BINS])
    }
}

impl SizeHistogram {
    pub fn add(&mut self, size_m: f64) {
        let bin = ((size_m / LEAST_SIZE_M).log2() * BINS_PER_OCTAVE).round() as usize;
        self.0[bin.min(BINS - 1)] += 1;
    }

    /// The size that this share of them do not exceed.
    fn quantile_m(&self, share: f64) -> f64 {
        let (wanted, mut seen) = ((self.0.iter().sum::<u64>() as f64 * share).ceil() as u64, 0);
        let bin = self.0.iter().position(|count| {
            seen += count;
            seen >= wanted
        });
        LEAST_SIZE_M * (bin.unwrap_or(0) as f64 / BINS_PER_OCTAVE).exp2()
    }

    pub fn classes(&self) -> SizeClasses {
        let (least_m, largest_m) = (self.quantile_m(0.01), self.quantile_m(1.0));
        let octaves = ((largest_m / least_m).log2() / f64::from(LAST_CLASS - 1)).max(1.0 / BINS_PER_OCTAVE);
        SizeClasses { largest_m, octaves, lower_quartile_m: self.quantile_m(0.25) }
    }
}

/// Classes of size that are spread over those of one map, so that like features fade alike.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct SizeClasses {
    /// The size of class 1.
    pub largest_m: f64,
    /// Each class is so many halvings smaller than the one before.
    pub octaves: f64,
    /// A quarter of the lines and rings are no larger than this.
    pub lower_quartile_m: f64,
}

impl SizeClasses {
    /// The class that is nearest to a size.
    pub fn class_of(&self, size_m: f64) -> u8 {
        ((1.0 + (self.largest_m / size_m).log2() / self.octaves).round() as u8).clamp(1, LAST_CLASS)
    }

    /// The size that a class stands for.
    pub fn size_m(&self, class: u8) -> f64 {
        self.largest_m * ((1.0 - f64::from(class)) * self.octaves).exp2()
    }

    /// The last class that is at least so large, or zero.
    pub fn last_class_at_least(&self, least_m: f64) -> u8 {
        ((1.0 + (self.largest_m / least_m).log2() / self.octaves).floor() as u8).min(LAST_CLASS)
    }
}
