//! The scale of a map at one place.

use std::ops::Mul;

use glam::{DVec2, DVec3};

/// Converts small offsets in map units to metres on the ground. Write `offset * scale` to apply it.
///
/// The result has the true lengths, angles and areas, but not the true compass directions: the map's x axis stays the x
/// axis.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LocalScale {
    /// The diagonal of the upper triangular matrix that offsets are multiplied by.
    axes: DVec2,
    /// The metres along x for each unit of y. It is zero where the map's axes meet at a right angle on the ground.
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

    /// The scale at which one unit of x and one unit of y are these vectors in space, or `None` if they span no area.
    pub(super) fn from_tangents(along_x: DVec3, along_y: DVec3) -> Option<Self> {
        let unit_x_m = along_x.length();
        let axes = DVec2::new(unit_x_m, along_x.cross(along_y).length() / unit_x_m);
        let scale = Self { axes, shear: along_x.dot(along_y) / unit_x_m };
        (scale.area().is_finite() && scale.area() > 0.0).then_some(scale)
    }

    /// The weighted mean of `scales`, each of which comes with its weight, or `None` if the weights add up to zero.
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

    /// The square metres on the ground in one square map unit.
    #[inline]
    pub fn area(self) -> f64 {
        self.axes.element_product()
    }

    /// The metres on the ground in one map unit, in the direction where that is largest.
    pub fn largest(self) -> f64 {
        if self.shear == 0.0 {
            return self.axes.max_element();
        }
        let DVec2 { x, y } = self.axes;
        ((x + y).hypot(self.shear) + (x - y).hypot(self.shear)) / 2.0
    }

    /// The metres on the ground in one map unit, in the direction where that is smallest.
    pub fn smallest(self) -> f64 {
        if self.shear == 0.0 { self.axes.min_element() } else { self.area() / self.largest() }
    }

    /// Half the width and height, in map units, of the bounding box of a circle of `radius_m` on the ground.
    #[inline]
    pub fn reach(self, radius_m: f64) -> DVec2 {
        radius_m / self.axes * DVec2::new((1.0 + (self.shear / self.axes.y).powi(2)).sqrt(), 1.0)
    }

    /// An upper bound on the fraction by which a length measured with `other` differs from the same length by this
    /// scale.
    pub(super) fn relative_difference(self, other: Self) -> f64 {
        let ratio = other.axes / self.axes;
        let shear = (other.shear - ratio.x * self.shear) / self.axes.y;
        (ratio - 1.0).abs().max_element() + shear.abs() / 2.0
    }

    /// Converts the X and Y of `offset` to metres. Its Z must be in metres already.
    #[inline]
    pub(crate) fn apply_with_height(self, offset: DVec3) -> DVec3 {
        (offset.truncate() * self).extend(offset.z)
    }

    /// Returns the distance in metres from `point` to a segment, and the offset in map units from `point` to the
    /// nearest place on that segment.
    #[inline]
    pub(crate) fn nearest_on_segment(self, point: DVec3, [start, end]: [DVec3; 2]) -> (f64, DVec3) {
        let from_start = self.apply_with_height(point - start);
        let chord = self.apply_with_height(end - start);
        let fraction = (from_start.dot(chord) / chord.length_squared().max(f64::MIN_POSITIVE)).clamp(0.0, 1.0);
        ((from_start - chord * fraction).length(), start - point + (end - start) * fraction)
    }
}
