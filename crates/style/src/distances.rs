//! Ranges of distance from the camera, within which a symbol or a label shows.

use crate::style::Style;

/// A half-open range of distances from the camera.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct DistanceRange {
    /// The start of the range, which is included.
    pub nearest_m: f32,
    /// The end of the range, which is excluded.
    pub furthest_m: f32,
}

impl DistanceRange {
    /// Every distance at which anything can be seen.
    pub const ALL: Self = Self { nearest_m: 0.0, furthest_m: 1e30 };

    /// Returns the range between the `min_distance` and the `max_distance` of `style`.
    pub(crate) fn from_style(style: &Style) -> Self {
        let clamp = |metres: f64| (metres as f32).clamp(0.0, Self::ALL.furthest_m);
        Self {
            nearest_m: style.min_distance.map_or(Self::ALL.nearest_m, clamp),
            furthest_m: style.max_distance.map_or(Self::ALL.furthest_m, clamp),
        }
    }

    /// Returns whether `distance_m` is in the range.
    pub fn contains(self, distance_m: f64) -> bool {
        (self.nearest_m..self.furthest_m).contains(&(distance_m as f32))
    }

    pub(crate) fn is_empty(self) -> bool {
        self.nearest_m >= self.furthest_m
    }

    pub(crate) fn intersection(self, other: Self) -> Self {
        Self { nearest_m: self.nearest_m.max(other.nearest_m), furthest_m: self.furthest_m.min(other.furthest_m) }
    }

    /// Returns the parts of this range before and after `other`. Either may be empty.
    pub(crate) fn difference(self, other: Self) -> [Self; 2] {
        [
            Self { furthest_m: self.furthest_m.min(other.nearest_m), ..self },
            Self { nearest_m: self.nearest_m.max(other.furthest_m), ..self },
        ]
    }
}
