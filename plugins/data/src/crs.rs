//! What is known of a coordinate reference system without asking PROJ.

use std::sync::Arc;

use drape_geometry::Metric;

/// At the equator.
pub const EARTH_RADIUS_M: f64 = 6_378_137.0;

/// Whether two radii can be those of one planet or moon.
pub fn is_one_body(radius_m: f64, other_radius_m: f64) -> bool {
    (radius_m / other_radius_m - 1.0).abs() < 0.01
}

/// A coordinate reference system. Unlike GDAL's own, it can cross threads.
#[derive(Clone, Debug, PartialEq)]
pub struct Crs {
    /// Its definition.
    pub wkt: Arc<str>,
    /// Of the planet or moon that it is for.
    pub radius_m: f64,
    /// Its name, with its code if it has one.
    pub name: String,
    /// How the simplifier measures in it.
    pub metric: Metric,
}

impl Crs {
    /// Whether its coordinates are angles.
    pub fn is_geographic(&self) -> bool {
        matches!(self.metric, Metric::Geographic(_) | Metric::OtherBody { .. })
    }

    /// How far x runs once round the globe, if it repeats so.
    pub fn period(&self) -> Option<f64> {
        match self.metric {
            Metric::Geographic(degrees) | Metric::OtherBody { degrees, .. } => Some((360e6 / degrees).round() / 1e6),
            Metric::WebMercator => Some(std::f64::consts::TAU * EARTH_RADIUS_M),
            _ => None,
        }
    }

    /// About how many of its units a degree of latitude is.
    pub fn units_per_degree(&self) -> f64 {
        self.period().map_or_else(|| self.radius_m.to_radians() / self.metric.scale_at(0.0).y, |period| period / 360.0)
    }

    /// Whether it is for the Earth.
    pub fn is_on_earth(&self) -> bool {
        is_one_body(self.radius_m, EARTH_RADIUS_M)
    }
}

/// The whole periods that bring `x` nearest to `centre`.
pub fn turn(x: f64, centre: f64, period: f64) -> f64 {
    ((centre - x) / period).round_ties_even() * period
}
