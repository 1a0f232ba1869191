//! How map units turn into metres.

use glam::DVec2;

const WGS84_RADIUS_M: f64 = 6_378_137.0;
const WGS84_ECCENTRICITY_SQUARED: f64 = 0.006_694_379_990_14;

/// How long a map's units are on the ground. Topology is always judged on the coordinates as they
/// are; only distances pass through the metric. In longitude and latitude, and in Web Mercator, an
/// edge from 179° to −179° goes the short way.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Metric {
    /// A unit is this many metres, everywhere.
    Planar(f64),
    /// Longitude and latitude, in units of this many degrees.
    Geographic(f64),
    /// Web Mercator, whose metres shrink towards the poles.
    WebMercator,
    /// Longitude and latitude on another planet, or on a moon.
    OtherBody {
        /// How many degrees a unit is.
        degrees: f64,
        /// From the centre to the equator.
        equatorial_radius_m: f64,
        /// From the centre to a pole.
        polar_radius_m: f64,
    },
}

impl Default for Metric {
    fn default() -> Self {
        Self::Planar(1.0)
    }
}

impl Metric {
    /// Metres per unit of x and of y, at northing or latitude `y`.
    #[doc(hidden)]
    pub fn scale_at(self, y: f64) -> DVec2 {
        let on_ellipsoid = |latitude: f64, radius_m: f64, eccentricity_squared: f64| {
            let (sin, cos) = latitude.sin_cos();
            let w = 1.0 - eccentricity_squared * sin * sin;
            DVec2::new(cos.abs(), (1.0 - eccentricity_squared) / w) * (radius_m / w.sqrt())
        };
        let metres_per_radian = |latitude: f64| on_ellipsoid(latitude, WGS84_RADIUS_M, WGS84_ECCENTRICITY_SQUARED);
        match self {
            Self::Planar(metres) => DVec2::splat(metres),
            Self::Geographic(degrees) => metres_per_radian((y * degrees).to_radians()) * degrees.to_radians(),
            Self::OtherBody { degrees, equatorial_radius_m, polar_radius_m } => {
                let eccentricity_squared = 1.0 - (polar_radius_m / equatorial_radius_m).powi(2);
                on_ellipsoid((y * degrees).to_radians(), equatorial_radius_m, eccentricity_squared)
                    * degrees.to_radians()
            }
            Self::WebMercator => {
                let latitude = (y / WGS84_RADIUS_M).sinh().atan();
                metres_per_radian(latitude) * DVec2::new(1.0, latitude.cos()) / WGS84_RADIUS_M
            }
        }
    }

    /// One of its numbers that is no size, if it has such.
    pub(crate) fn bad_size(self) -> Option<f64> {
        let sizes = match self {
            Self::Planar(unit) | Self::Geographic(unit) => vec![unit],
            Self::WebMercator => Vec::new(),
            Self::OtherBody { degrees, equatorial_radius_m, polar_radius_m } => {
                vec![degrees, equatorial_radius_m, polar_radius_m]
            }
        };
        sizes.into_iter().find(|size| !(size.is_finite() && *size > 0.0))
    }

    /// The largest scale anywhere along `chain`, so that a distance is never understated.
    #[inline]
    pub(crate) fn largest_scale(self, chain: &[DVec2]) -> DVec2 {
        if let Self::Planar(metres) = self {
            return DVec2::splat(metres);
        }
        let (south, north) = chain.iter().fold((f64::MAX, f64::MIN), |(s, n), p| (s.min(p.y), n.max(p.y)));
        self.scale_at(0.0_f64.clamp(south, north)).max(self.scale_at(north.max(-south)))
    }
}
