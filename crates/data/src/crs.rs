//! A coordinate reference system, in a form that does not depend on PROJ.

use std::fmt;
use std::sync::Arc;

use drape_geometry::Metric;
use drape_geometry::antimeridian::Wrap;
use drape_geometry::ground::{Ellipsoid, GroundScale, LocalScale, Projection};
use drape_geometry::paths::Paths;
use glam::DVec2;

/// The radius of the Earth at the equator.
pub const EARTH_RADIUS_M: f64 = 6_378_137.0;

/// Returns whether two radii are close enough to belong to the same planet or moon.
pub fn is_one_body(radius_m: f64, other_radius_m: f64) -> bool {
    (radius_m / other_radius_m - 1.0).abs() < 0.01
}

/// A coordinate reference system (CRS). Unlike GDAL's own type, it can be sent between threads.
#[derive(Clone)]
pub struct Crs {
    /// The definition of the CRS, as well-known text.
    pub wkt: Arc<str>,
    /// The equatorial radius of the planet or moon that the CRS is for.
    pub radius_m: f64,
    /// The polar radius of that planet or moon.
    pub polar_radius_m: f64,
    /// The name of the CRS, followed by its code if it has one.
    pub name: String,
    /// The nominal size of its units. [`Crs::scale_of`] and [`Crs::scale_at`] also allow for a projection's distortion.
    pub metric: Metric,
    /// Replaces positions by their longitude and latitude, in degrees on the CRS's own datum.
    /// A position outside the projection becomes infinite.
    pub unproject: Arc<dyn Fn(&mut [DVec2]) + Send + Sync>,
}

impl fmt::Debug for Crs {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.debug_struct("Crs").field("name", &self.name).field("wkt", &self.wkt).finish_non_exhaustive()
    }
}

impl PartialEq for Crs {
    fn eq(&self, other: &Self) -> bool {
        self.wkt == other.wkt && self.name == other.name
    }
}

impl From<&Crs> for Metric {
    fn from(crs: &Crs) -> Self {
        crs.metric
    }
}

impl Crs {
    /// Returns whether the coordinates are longitude and latitude.
    pub fn is_geographic(&self) -> bool {
        matches!(self.metric, Metric::Geographic(_) | Metric::OtherBody { .. })
    }

    /// Returns how far x runs in one turn around the globe, such as 360 for degrees, or `None` if x does not repeat.
    pub fn period(&self) -> Option<f64> {
        Wrap::for_metric(self.metric).map(|wrap| wrap.period)
    }

    /// Returns roughly how many of the CRS's units make one degree of latitude.
    pub fn units_per_degree(&self) -> f64 {
        match self.period() {
            Some(period) => period / 360.0,
            None => self.radius_m.to_radians() / self.metric.scale_at(0.0).y,
        }
    }

    /// Returns whether this is a CRS for the Earth, and not for another planet or a moon.
    pub fn is_on_earth(&self) -> bool {
        is_one_body(self.radius_m, EARTH_RADIUS_M)
    }

    /// Returns the scale for measuring true distances across `map`, whose coordinates are in this CRS.
    pub fn scale_of(&self, map: &Paths) -> GroundScale {
        match self.projection() {
            Some(projection) => GroundScale::of_projected(map, &projection),
            None => self.metric.into(),
        }
    }

    /// Returns the scale on the ground near `position`. A projected grid that is within 1% of true is taken as exact.
    pub fn scale_at(&self, position: DVec2) -> LocalScale {
        self.distorted_scale_at(position).unwrap_or_else(|| LocalScale::along_axes(self.metric.scale_at(position.y)))
    }

    /// Returns the distance on the ground between two positions.
    ///
    /// It is measured along the geodesic, or in the metres of a projected grid if that is within 1% of true.
    pub fn distance_m(&self, from: DVec2, to: DVec2) -> f64 {
        let middle = from.midpoint(to);
        let is_accurate_grid = matches!(self.metric, Metric::Planar(_))
            && [from, middle, to].into_iter().all(|position| self.distorted_scale_at(position).is_none());
        if !is_accurate_grid {
            let mut lon_lats = [from, to];
            (self.unproject)(&mut lon_lats);
            if lon_lats.iter().all(|lon_lat| lon_lat.is_finite() && lon_lat.y.abs() <= 90.0) {
                return self.ellipsoid().distance_m(lon_lats[0], lon_lats[1]);
            }
        }
        ((to - from) * self.scale_at(middle)).length()
    }

    /// Returns the direction of true north at `position`, in the CRS's units.
    /// It is `None` at a pole, and outside the projection.
    pub fn north_at(&self, position: DVec2) -> Option<DVec2> {
        match self.projection() {
            Some(projection) => projection.north_at(position),
            None => Some(DVec2::Y),
        }
    }

    /// Returns the true scale at `position`, if this is a projected grid whose own metres are too far off there.
    fn distorted_scale_at(&self, position: DVec2) -> Option<LocalScale> {
        let projection = self.projection()?;
        projection.scales_at(&[position])[0].filter(|&scale| !projection.is_nominal(scale))
    }

    fn ellipsoid(&self) -> Ellipsoid {
        Ellipsoid { equatorial_radius_m: self.radius_m, polar_radius_m: self.polar_radius_m }
    }

    /// Returns the projection whose distortion must be measured, or `None` if [`Crs::metric`] describes it exactly.
    fn projection(&self) -> Option<Projection<'_>> {
        let Metric::Planar(unit_m) = self.metric else { return None };
        Some(Projection { unit_m, ellipsoid: self.ellipsoid(), unproject: &*self.unproject })
    }
}
