//! Sorts a map's lines and rings into a few classes of size, by which small ones are left out of far views.

use drape_geometry::plane::Bounds;
use glam::DVec2;
use serde::{Deserialize, Serialize};

/// A far line or ring that is smaller than this on screen is not drawn, but only averaged into a texture.
///
/// From twice this size it is only drawn, and in between it is both. The layer shaders have the same constant.
pub const MIN_DRAWN_PX: f64 = 6.0;
/// An extruded polygon is drawn as a block until it is this small on screen.
pub const MIN_EXTRUDED_PX: f64 = 4.0;
/// Classes run from 1 for the largest to this for the smallest. So a class fits four bits, with zero left for "none".
pub(crate) const LAST_CLASS: u8 = 15;

/// The histogram of sizes has this many bins for each doubling.
const BINS_PER_OCTAVE: f64 = 16.0;
const FIRST_BIN_SIZE_M: f64 = 1e-3;
const BIN_COUNT: usize = 640;

/// Returns the size of a line or a ring: the longer side of its bounding box.
pub fn size_m(vertices: &[DVec2]) -> f64 {
    Bounds::from_points(vertices.iter().copied()).size().max_element()
}

/// Counts the lines and rings of each size, on a logarithmic scale.
pub(crate) struct SizeHistogram([u64; BIN_COUNT]);

impl Default for SizeHistogram {
    fn default() -> Self {
        Self([0; BIN_COUNT])
    }
}

impl SizeHistogram {
    pub fn add(&mut self, size_m: f64) {
        let bin = ((size_m / FIRST_BIN_SIZE_M).log2() * BINS_PER_OCTAVE).round() as usize;
        self.0[bin.min(BIN_COUNT - 1)] += 1;
    }

    /// Returns the size that this `fraction` of the lines and rings do not exceed.
    fn quantile_m(&self, fraction: f64) -> f64 {
        let wanted_count = (self.0.iter().sum::<u64>() as f64 * fraction).ceil() as u64;
        let mut count_so_far = 0;
        let bin = self.0.iter().position(|count| {
            count_so_far += count;
            count_so_far >= wanted_count
        });
        FIRST_BIN_SIZE_M * (bin.unwrap_or(0) as f64 / BINS_PER_OCTAVE).exp2()
    }

    /// Returns classes that span all sizes but the smallest hundredth.
    pub fn classes(&self) -> SizeClasses {
        let smallest_m = self.quantile_m(0.01);
        let largest_m = self.quantile_m(1.0);
        let octaves = ((largest_m / smallest_m).log2() / f64::from(LAST_CLASS - 1)).max(1.0 / BINS_PER_OCTAVE);
        SizeClasses { largest_m, octaves, lower_quartile_m: self.quantile_m(0.25) }
    }
}

/// A logarithmic scale of 15 size classes that is fitted to one map, so that similar features fade out together.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct SizeClasses {
    /// The size of class 1, which is the largest.
    pub largest_m: f64,
    /// How many times the size halves from one class to the next.
    pub octaves: f64,
    /// The size that a quarter of the map's lines and rings do not exceed.
    pub lower_quartile_m: f64,
}

impl SizeClasses {
    /// Returns the class whose size is nearest to `size_m`.
    pub fn class_of(&self, size_m: f64) -> u8 {
        (self.fractional_class(size_m).round() as u8).clamp(1, LAST_CLASS)
    }

    /// Returns the size that `class` stands for.
    pub fn size_m(&self, class: u8) -> f64 {
        self.largest_m * ((1.0 - f64::from(class)) * self.octaves).exp2()
    }

    /// Returns the last class whose size is at least `min_size_m`, or zero if there is none.
    pub fn last_class_at_least(&self, min_size_m: f64) -> u8 {
        (self.fractional_class(min_size_m).floor() as u8).min(LAST_CLASS)
    }

    fn fractional_class(&self, size_m: f64) -> f64 {
        1.0 + (self.largest_m / size_m).log2() / self.octaves
    }
}
