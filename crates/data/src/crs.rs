//! A coordinate reference system, in a form that does not depend on PROJ.

use std::fmt;
use std::sync::Arc;

use drape_geometry::Metric;
use drape_geometry::antimeridian::Wrap;
pub use drape_geometry::antimeridian::turn;
use drape_geometry::ground::{Ellipsoid, GroundScale, LocalScale, Projection};
use drape_geometry::paths::Paths;
use glam::DVec2;

/// At the equator.
pub const EARTH_RADIUS_M: f64 = 6_378_137.0;

/// Whether two radii can be those of one planet or moon.
pub fn is_one_body(radius_m: f64, other_radius_m: f64) -> bool {
    (radius_m / other_radius_m - 1.0).abs() < 0.01
}

/// A coordinate reference system. Unlike GDAL's own, it can cross threads.
#[derive(Clone)]
pub struct Crs {
    /// Its definition.
    pub wkt: Arc<str>,
    /// Of the planet or moon that it is for.
    pub radius_m: f64,
    /// The semi-minor axis of that planet or moon.
    pub polar_radius_m: f64,
    /// Its name, with its code if it has one.
    pub name: String,
    /// What its units are. [`Crs::scale_of`] and [`Crs::scale_at`] also allow for the projection's distortion.
    pub metric: Metric,
    /// Replaces positions by their longitude and latitude, in degrees on its own datum. A position that has none becomes
    /// infinite.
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
    /// Whether its coordinates are angles.
    pub fn is_geographic(&self) -> bool {
        matches!(self.metric, Metric::Geographic(_) | Metric::OtherBody { .. })
    }

    /// How far x runs once round the globe, if it repeats so.
    pub fn period(&self) -> Option<f64> {
        Wrap::for_metric(self.metric).map(|wrap| wrap.period)
    }

    /// About how many of its units a degree of latitude is.
    pub fn units_per_degree(&self) -> f64 {
        self.period().map_or_else(|| self.radius_m.to_radians() / self.metric.scale_at(0.0).y, |period| period / 360.0)
    }

    /// Whether it is for the Earth.
    pub fn is_on_earth(&self) -> bool {
        is_one_body(self.radius_m, EARTH_RADIUS_M)
    }

    /// How to measure on the ground in `map`, whose coordinates are in this CRS.
    pub fn scale_of(&self, map: &Paths) -> GroundScale {
        match self.projection() {
            Some(projection) => GroundScale::of_projected(map, &projection),
            None => self.metric.into(),
        }
    }

    /// The scale on the ground near `position`. Where a grid is within 1% of true, its own metres count.
    pub fn scale_at(&self, position: DVec2) -> LocalScale {
        self.distorted_scale_at(position).unwrap_or_else(|| LocalScale::along_axes(self.metric.scale_at(position.y)))
    }

    /// The distance on the ground between two positions: along the geodesic, or in the grid's own metres where that is
    /// within 1% of true.
    pub fn distance_m(&self, from: DVec2, to: DVec2) -> f64 {
        let middle = from.midpoint(to);
        let is_true_grid = matches!(self.metric, Metric::Planar(_))
            && [from, middle, to].into_iter().all(|position| self.distorted_scale_at(position).is_none());
        let mut lon_lats = [from, to];
        (self.unproject)(&mut lon_lats);
        if is_true_grid || !lon_lats.iter().all(|lon_lat| lon_lat.is_finite() && lon_lat.y.abs() <= 90.0) {
            return ((to - from) * self.scale_at(middle)).length();
        }
        self.ellipsoid().distance_m(lon_lats[0], lon_lats[1])
    }

    /// The direction of true north at `position`, in this CRS's units. `None` at a pole, or outside the projection.
    pub fn north_at(&self, position: DVec2) -> Option<DVec2> {
        self.projection().map_or(Some(DVec2::Y), |projection| projection.north_at(position))
    }

    /// The true scale at `position`, if this is a grid whose own metres are too far off there.
    fn distorted_scale_at(&self, position: DVec2) -> Option<LocalScale> {
        let projection = self.projection()?;
        projection.scales_at(&[position])[0].filter(|&scale| !projection.is_nominal(scale))
    }

    fn ellipsoid(&self) -> Ellipsoid {
        Ellipsoid { equatorial_radius_m: self.radius_m, polar_radius_m: self.polar_radius_m }
    }

    /// `None` if [`Crs::metric`] is exact.
    fn projection(&self) -> Option<Projection<'_>> {
        let Metric::Planar(unit_m) = self.metric else { return None };
        Some(Projection { unit_m, ellipsoid: self.ellipsoid(), unproject: &*self.unproject })
    }
}
