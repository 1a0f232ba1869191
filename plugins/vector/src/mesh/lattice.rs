//! Positions as 32-bit integers. The GPU subtracts the eye from them exactly, so nothing jitters far from the origin.

use bevy::math::{DVec2, IVec2};
use drape_geometry::plane::Bounds;

/// A square grid with 2³⁰ steps across an area. Over 200 km, each step is a fifth of a millimetre.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Lattice {
    origin: DVec2,
    pub step_m: f64,
}

impl Lattice {
    /// The largest number of steps from the origin.
    const MAX_STEPS: f64 = (1 << 29) as f64;

    pub fn over(area: Bounds) -> Self {
        Self { origin: area.centre(), step_m: (area.size().max_element() * 0.51 / Self::MAX_STEPS).max(1e-12) }
    }

    /// The lattice point for a position, clamped to the lattice.
    ///
    /// Both coordinates are odd. Grids over the lattice have their lines at even coordinates, so no vertex lies on one.
    #[inline]
    pub fn snap(self, position: DVec2) -> IVec2 {
        let steps = (position - self.origin) / self.step_m;
        steps.clamp(DVec2::splat(-Self::MAX_STEPS), DVec2::splat(Self::MAX_STEPS)).as_ivec2() | 1
    }

    /// The position of a lattice point on the map.
    pub fn to_metres(self, point: IVec2) -> DVec2 {
        point.as_dvec2() * self.step_m + self.origin
    }
}
