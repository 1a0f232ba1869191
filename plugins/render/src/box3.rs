//! A box in the map.

use bevy::math::DVec3;
use bevy::prelude::*;
use drape_geometry::plane::Bounds;

/// A box in the map, before exaggeration.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Box3 {
    /// The lowest corner.
    pub min: DVec3,
    /// The highest corner.
    pub max: DVec3,
}

impl Box3 {
    /// Holds nothing.
    pub const EMPTY: Self = Self { min: DVec3::INFINITY, max: DVec3::NEG_INFINITY };

    /// The smallest box round both.
    pub fn union(self, other: Self) -> Self {
        Self { min: self.min.min(other.min), max: self.max.max(other.max) }
    }

    /// With each axis multiplied by a positive factor.
    pub fn scaled(self, factors: DVec3) -> Self {
        Self { min: self.min * factors, max: self.max * factors }
    }

    /// Its outline on the map.
    pub fn footprint(self) -> Bounds {
        Bounds { min: self.min.xy(), max: self.max.xy() }
    }

    /// Its eight corners; bit 0 of the index picks x, bit 1 y, and bit 2 z.
    pub fn corners(self) -> [DVec3; 8] {
        std::array::from_fn(|i| DVec3::select(BVec3::new(i & 1 != 0, i & 2 != 0, i & 4 != 0), self.max, self.min))
    }
}
