//! An axis-aligned box in double precision.

use bevy::math::DVec3;
use bevy::prelude::*;
use drape_geometry::plane::Bounds;

/// An axis-aligned box in map coordinates, before exaggeration.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Box3 {
    /// The corner with the lowest coordinates.
    pub min: DVec3,
    /// The corner with the highest coordinates.
    pub max: DVec3,
}

impl Box3 {
    /// A box that contains nothing, and leaves any other unchanged in a [`Box3::union`].
    pub const EMPTY: Self = Self { min: DVec3::INFINITY, max: DVec3::NEG_INFINITY };

    /// The smallest box that contains both boxes.
    pub fn union(self, other: Self) -> Self {
        Self { min: self.min.min(other.min), max: self.max.max(other.max) }
    }

    /// Multiplies each axis by a factor, which must be positive.
    pub fn scaled(self, factors: DVec3) -> Self {
        Self { min: self.min * factors, max: self.max * factors }
    }

    /// The box as seen from above.
    pub fn footprint(self) -> Bounds {
        Bounds { min: self.min.xy(), max: self.max.xy() }
    }

    /// The eight corners. Bits 0, 1 and 2 of a corner's index are set where it has the maximum x, y and z.
    pub fn corners(self) -> [DVec3; 8] {
        std::array::from_fn(|index| {
            let is_max = BVec3::new(index & 1 != 0, index & 2 != 0, index & 4 != 0);
            DVec3::select(is_max, self.max, self.min)
        })
    }
}
