//! The local coordinate frame in which a scene is drawn.

use drape_geometry::antimeridian::turn;
use drape_geometry::plane::Bounds;
use glam::{DAffine2, DVec2};

use crate::crs::Crs;

/// The local coordinates of a scene: metres east and north of its centre.
///
/// A frame is the DEM's own CRS, shifted to the centre and scaled to be true there. That way no height is ever
/// resampled. For a DEM in degrees it is an equirectangular projection, whose lengths become less true away from the
/// centre. So measure with [`Frame::distance_m`], and take directions from [`Frame::north_at`].
#[derive(Clone, Debug, PartialEq)]
pub struct Frame {
    /// The CRS in which the user gives and reads positions. With `None`, those are plain metres.
    pub crs: Option<Crs>,
    /// The centre of the scene, in the CRS.
    origin: DVec2,
    /// The length on the ground of one unit of the CRS along x and along y, at the origin.
    metres_per_unit: DVec2,
}

impl Default for Frame {
    fn default() -> Self {
        Self { crs: None, origin: DVec2::ZERO, metres_per_unit: DVec2::ONE }
    }
}

impl Frame {
    /// Creates the frame that is true to scale at `origin`. That is a position in `crs`, or in metres if there is none.
    pub fn centred_on(crs: Option<Crs>, origin: DVec2) -> Self {
        let metres_per_unit = match &crs {
            Some(crs) => {
                let scale = crs.scale_at(origin);
                DVec2::new((DVec2::X * scale).length(), (DVec2::Y * scale).length())
            }
            None => DVec2::ONE,
        };
        Self::scaled(crs, origin, metres_per_unit)
    }

    /// Creates a frame around `origin` with a given scale, which is the metres in one unit of `crs` along x and y.
    pub fn scaled(crs: Option<Crs>, origin: DVec2, metres_per_unit: DVec2) -> Self {
        // At a pole a degree of longitude has no length, and the frame must still be invertible.
        Self { crs, origin, metres_per_unit: metres_per_unit.max(DVec2::splat(1e-9)) }
    }

    /// Converts a position in the CRS to local metres.
    #[inline]
    pub fn to_local(&self, position: DVec2) -> DVec2 {
        (position - self.origin) * self.metres_per_unit
    }

    /// Returns [`Frame::to_local`] as an affine transform.
    pub fn local_from_crs(&self) -> DAffine2 {
        DAffine2::from_scale(self.metres_per_unit) * DAffine2::from_translation(-self.origin)
    }

    /// Converts a position in the CRS to local metres, with its longitude taken on the scene's side
    /// of the antimeridian.
    pub fn place(&self, position: DVec2) -> DVec2 {
        self.to_local(position + self.turn(position.x))
    }

    /// Converts a position in local metres to the CRS.
    pub fn to_crs(&self, local: DVec2) -> DVec2 {
        local / self.metres_per_unit + self.origin
    }

    /// Converts a box in local metres to the CRS.
    pub fn bounds_in_crs(&self, local: Bounds) -> Bounds {
        Bounds { min: self.to_crs(local.min), max: self.to_crs(local.max) }
    }

    /// Returns the true distance on the ground between two local positions.
    pub fn distance_m(&self, from: DVec2, to: DVec2) -> f64 {
        match &self.crs {
            Some(crs) => crs.distance_m(self.to_crs(from), self.to_crs(to)),
            None => from.distance(to),
        }
    }

    /// Returns the direction of true north at a local position, as a unit vector. At a pole it is the y axis.
    pub fn north_at(&self, local: DVec2) -> DVec2 {
        match self.crs.as_ref().and_then(|crs| crs.north_at(self.to_crs(local))) {
            Some(north) => (north * self.metres_per_unit).normalize(),
            None => DVec2::Y,
        }
    }

    /// Returns the shift, by whole turns around the globe, that brings the longitude `x` nearest to the centre.
    /// Both are in the units of the CRS. The shift is zero if the CRS does not wrap around.
    pub fn turn(&self, x: f64) -> DVec2 {
        match self.crs.as_ref().and_then(Crs::period) {
            Some(period) => DVec2::X * turn(x, self.origin.x, period),
            None => DVec2::ZERO,
        }
    }
}
