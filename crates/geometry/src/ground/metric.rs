//! Formulas for the length of a map unit in the common kinds of CRS.

use glam::DVec2;

const WGS84_RADIUS_M: f64 = 6_378_137.0;
const WGS84_ECCENTRICITY_SQUARED: f64 = 0.006_694_379_990_14;

/// How long a map's units are on the ground. The default is a plane in metres.
///
/// Only distances depend on the metric. Topology is always decided on the coordinates as they are. In longitude and
/// latitude, and in Web Mercator, an edge from 179° to −179° goes the short way.
///
/// ```
/// use drape_geometry::geo::wkt;
/// use drape_geometry::{Metric, Simplifier};
///
/// // At 60° N, this bend of 0.001° is 56 m deep.
/// let river = [wkt!(LINESTRING(10. 60., 10.001 60.01, 10. 60.02)).into()];
/// let in_degrees = Simplifier::new().metric(Metric::Geographic(1.0));
/// assert_eq!(in_degrees.clone().epsilon(50.0).simplify(&river)?.vertices, 3);
/// assert_eq!(in_degrees.epsilon(60.0).simplify(&river)?.vertices, 2);
/// # Ok::<(), drape_geometry::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Metric {
    /// A plane, on which one unit is this many metres everywhere.
    Planar(f64),
    /// Longitude and latitude on the Earth, where one unit is this many degrees.
    Geographic(f64),
    /// Web Mercator, whose units cover less ground towards the poles.
    WebMercator,
    /// Longitude and latitude on another planet, or on a moon.
    OtherBody {
        /// The number of degrees in one unit.
        degrees: f64,
        /// The distance from the body's centre to its equator, in metres.
        equatorial_radius_m: f64,
        /// The distance from the body's centre to a pole, in metres.
        polar_radius_m: f64,
    },
}

impl Default for Metric {
    fn default() -> Self {
        Self::Planar(1.0)
    }
}

impl Metric {
    /// The metres on the ground in one unit of x and in one unit of y, at the northing or latitude `y`.
    pub fn scale_at(self, y: f64) -> DVec2 {
        let on_earth = |latitude: f64| metres_per_radian(latitude, WGS84_RADIUS_M, WGS84_ECCENTRICITY_SQUARED);
        match self {
            Self::Planar(metres) => DVec2::splat(metres),
            Self::Geographic(degrees) => on_earth((y * degrees).to_radians()) * degrees.to_radians(),
            Self::OtherBody { degrees, equatorial_radius_m, polar_radius_m } => {
                let eccentricity_squared = 1.0 - (polar_radius_m / equatorial_radius_m).powi(2);
                metres_per_radian((y * degrees).to_radians(), equatorial_radius_m, eccentricity_squared)
                    * degrees.to_radians()
            }
            Self::WebMercator => {
                let latitude = (y / WGS84_RADIUS_M).sinh().atan();
                on_earth(latitude) * DVec2::new(1.0, latitude.cos()) / WGS84_RADIUS_M
            }
        }
    }

    /// The first of the metric's units and radii that is not a positive, finite number.
    pub(crate) fn invalid_size(self) -> Option<f64> {
        let sizes = match self {
            Self::Planar(unit) | Self::Geographic(unit) => vec![unit],
            Self::WebMercator => Vec::new(),
            Self::OtherBody { degrees, equatorial_radius_m, polar_radius_m } => {
                vec![degrees, equatorial_radius_m, polar_radius_m]
            }
        };
        sizes.into_iter().find(|size| !(size.is_finite() && *size > 0.0))
    }

    /// The largest metres per unit of each axis anywhere along `chain`, so that no distance is understated.
    #[inline]
    pub(crate) fn largest_scale(self, chain: &[DVec2]) -> DVec2 {
        if let Self::Planar(metres) = self {
            return DVec2::splat(metres);
        }
        let mut south = f64::MAX;
        let mut north = f64::MIN;
        for vertex in chain {
            south = south.min(vertex.y);
            north = north.max(vertex.y);
        }
        let nearest_to_equator = 0.0_f64.clamp(south, north);
        let nearest_to_pole = north.max(-south);
        self.scale_at(nearest_to_equator).max(self.scale_at(nearest_to_pole))
    }
}

/// The metres in one radian of longitude and in one radian of latitude, on an ellipsoid. `latitude` is in radians.
fn metres_per_radian(latitude: f64, equatorial_radius_m: f64, eccentricity_squared: f64) -> DVec2 {
    let (sin, cos) = latitude.sin_cos();
    let flattening_term = 1.0 - eccentricity_squared * sin * sin;
    let prime_vertical_radius_m = equatorial_radius_m / flattening_term.sqrt();
    DVec2::new(cos.abs(), (1.0 - eccentricity_squared) / flattening_term) * prime_vertical_radius_m
}
