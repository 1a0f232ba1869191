//! The local frame in which a scene is drawn.

use drape_geometry::plane::Bounds;
use glam::{DAffine2, DVec2};

use crate::crs::{Crs, turn};

/// Metres east and north of a scene's centre.
///
/// It is the DEM's own CRS, shifted, and scaled to be true at the centre. So no height is ever
/// resampled. For a DEM in degrees that is an equirectangular projection, whose lengths drift away
/// from the centre. Measure with [`Frame::distance_m`], and take directions from [`Frame::north_at`].
#[derive(Clone, Debug, PartialEq)]
pub struct Frame {
    /// The CRS in which the user gives and reads positions.
    pub crs: Option<Crs>,
    origin: DVec2,
    metres_per_unit: DVec2,
}

impl Default for Frame {
    fn default() -> Self {
        Self { crs: None, origin: DVec2::ZERO, metres_per_unit: DVec2::ONE }
    }
}

impl Frame {
    /// The frame centred on `origin`, where a unit of `crs` is so many metres east and north.
    pub fn scaled(crs: Option<Crs>, origin: DVec2, metres_per_unit: DVec2) -> Self {
        Self { crs, origin, metres_per_unit: metres_per_unit.max(DVec2::splat(1e-9)) }
    }

    /// From the frame's CRS to its metres.
    #[inline]
    pub fn to_local(&self, position: DVec2) -> DVec2 {
        (position - self.origin) * self.metres_per_unit
    }

    /// [`Frame::to_local`] as a matrix.
    pub fn local_from_crs(&self) -> DAffine2 {
        DAffine2::from_scale(self.metres_per_unit) * DAffine2::from_translation(-self.origin)
    }

    /// As [`Frame::to_local`], but a longitude is taken on the scene's side of the antimeridian.
    pub fn place(&self, position: DVec2) -> DVec2 {
        self.to_local(position + self.turn(position.x))
    }

    /// From the frame's metres to its CRS.
    pub fn to_crs(&self, local: DVec2) -> DVec2 {
        local / self.metres_per_unit + self.origin
    }

    /// A box of the frame, in its CRS.
    pub fn bounds_in_crs(&self, local: Bounds) -> Bounds {
        Bounds { min: self.to_crs(local.min), max: self.to_crs(local.max) }
    }

    /// The distance on the ground between two positions of the frame.
    pub fn distance_m(&self, from: DVec2, to: DVec2) -> f64 {
        self.crs.as_ref().map_or(from.distance(to), |crs| crs.distance_m(self.to_crs(from), self.to_crs(to)))
    }

    /// The direction of true north at a position of the frame, as a unit vector. At a pole it is that of the y axis.
    pub fn north_at(&self, local: DVec2) -> DVec2 {
        let north = self.crs.as_ref().and_then(|crs| crs.north_at(self.to_crs(local)));
        north.map_or(DVec2::Y, |north| (north * self.metres_per_unit).normalize())
    }

    /// The whole turns that bring longitude `x` nearest to the centre.
    pub fn turn(&self, x: f64) -> DVec2 {
        DVec2::X * self.crs.as_ref().and_then(Crs::period).map_or(0.0, |period| turn(x, self.origin.x, period))
    }
}
