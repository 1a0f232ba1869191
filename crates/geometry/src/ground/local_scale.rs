//! The scale of a map at one place.

use std::ops::Mul;

use glam::{DVec2, DVec3};

/// A linear map from offsets in map units to metres on the ground: `offset * scale`.
///
/// It preserves lengths, angles and areas on the ground, but not directions: the map's x axis stays the x axis.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LocalScale {
    /// The diagonal of an upper triangular matrix.
    axes: DVec2,
    /// The metres along x for one unit of y. It is zero where the map's axes meet at a right angle on the ground.
    shear: f64,
}

impl Mul<LocalScale> for DVec2 {
    type Output = Self;

    #[inline]
    fn mul(self, scale: LocalScale) -> Self {
        Self::new(self.x * scale.axes.x + self.y * scale.shear, self.y * scale.axes.y)
    }
}

impl LocalScale {
    /// The scale of a map whose axes are perpendicular on the ground, given as metres per unit of each.
    #[inline]
    pub fn along_axes(axes: DVec2) -> Self {
        Self { axes, shear: 0.0 }
    }

    /// The scale at which one unit of x and one of y are these vectors in space. `None` if they span no area.
    pub(super) fn from_tangents(along_x: DVec3, along_y: DVec3) -> Option<Self> {
        let x = along_x.length();
        let scale = Self { axes: DVec2::new(x, along_x.cross(along_y).length() / x), shear: along_x.dot(along_y) / x };
        (scale.area().is_finite() && scale.area() > 0.0).then_some(scale)
    }

    /// The mean of `scales`, each with its weight. `None` if the weights add up to nothing.
    pub(super) fn weighted_mean(scales: impl Iterator<Item = (Self, f64)>) -> Option<Self> {
        let mut sum = DVec3::ZERO;
        let mut total_weight = 0.0;
        for (scale, weight) in scales {
            sum += scale.axes.extend(scale.shear) * weight;
            total_weight += weight;
        }
        let mean = sum / total_weight;
        (total_weight > 0.0).then_some(Self { axes: mean.truncate(), shear: mean.z })
    }

    /// Square metres per square unit.
    #[inline]
    pub fn area(self) -> f64 {
        self.axes.element_product()
    }

    /// Metres per unit in the direction where that is largest.
    pub fn largest(self) -> f64 {
        if self.shear == 0.0 {
            return self.axes.max_element();
        }
        let DVec2 { x, y } = self.axes;
        ((x + y).hypot(self.shear) + (x - y).hypot(self.shear)) / 2.0
    }

    /// Metres per unit in the direction where that is smallest.
    pub fn smallest(self) -> f64 {
        if self.shear == 0.0 { self.axes.min_element() } else { self.area() / self.largest() }
    }

    /// Half the size, in map units, of the box round a circle on the ground.
    #[inline]
    pub fn reach(self, radius_m: f64) -> DVec2 {
        radius_m / self.axes * DVec2::new((1.0 + (self.shear / self.axes.y).powi(2)).sqrt(), 1.0)
    }

    /// An upper bound on the fraction by which a length measured with `other` differs from the same length by this scale.
    pub(super) fn relative_difference(self, other: Self) -> f64 {
        let ratio = other.axes / self.axes;
        let shear = (other.shear - ratio.x * self.shear) / self.axes.y;
        (ratio - 1.0).abs().max_element() + shear.abs() / 2.0
    }

    /// Converts an offset whose Z is in metres already.
    #[inline]
    pub(crate) fn apply_with_height(self, offset: DVec3) -> DVec3 {
        (offset.truncate() * self).extend(offset.z)
    }

    /// The distance in metres from `point` to a segment, and the offset in map units to the nearest place on it.
    #[inline]
    pub(crate) fn nearest_on_segment(self, point: DVec3, [start, end]: [DVec3; 2]) -> (f64, DVec3) {
        let from_start = self.apply_with_height(point - start);
        let chord = self.apply_with_height(end - start);
        let fraction = (from_start.dot(chord) / chord.length_squared().max(f64::MIN_POSITIVE)).clamp(0.0, 1.0);
        ((from_start - chord * fraction).length(), start - point + (end - start) * fraction)
    }
}
