//! A map projection, known only by a function that gives the longitude and latitude of a position.

use geo::{Distance, GeodesicMeasure, Point};
use glam::{DVec2, DVec3};
use rustc_hash::FxHashSet;

use super::LocalScale;
use crate::antimeridian::{Wrap, turn};
use crate::paths::Paths;
use crate::plane::{Bounds, PositionKey, position_key};

/// A grid whose scale is off by no more than this fraction is measured in its own units.
const MAX_NOMINAL_ERROR: f64 = 0.01;
/// The step of the finite differences that give the scale. It is far above the error of PROJ's iterative inverses.
const PROBE_STEP_M: f64 = 100.0;
/// A vertex whose longitude is this near to the edge of a world projection lies on that edge.
const EDGE_TOLERANCE_DEGREES: f64 = 1e-4;

/// The shape of the Earth, or of another planet or moon.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ellipsoid {
    /// The semi-major axis, in metres.
    pub equatorial_radius_m: f64,
    /// The semi-minor axis, in metres.
    pub polar_radius_m: f64,
}

impl Ellipsoid {
    /// The position in space, in metres from the centre, of a longitude and latitude in degrees.
    pub fn geocentric(self, lon_lat: DVec2) -> DVec3 {
        let (sin, cos) = lon_lat.y.to_radians().sin_cos();
        let axis_ratio_squared = (self.polar_radius_m / self.equatorial_radius_m).powi(2);
        let normal_m = self.equatorial_radius_m / (cos * cos + axis_ratio_squared * sin * sin).sqrt();
        (DVec2::from_angle(lon_lat.x.to_radians()) * cos).extend(axis_ratio_squared * sin) * normal_m
    }

    /// The length in metres of the geodesic between two longitudes and latitudes in degrees.
    pub fn distance_m(self, from: DVec2, to: DVec2) -> f64 {
        let flattening = 1.0 - self.polar_radius_m / self.equatorial_radius_m;
        GeodesicMeasure::new(self.equatorial_radius_m, flattening)
            .distance(Point::new(from.x, from.y), Point::new(to.x, to.y))
    }
}

/// A projected CRS, as PROJ or a similar library provides it.
pub struct Projection<'a> {
    /// The nominal length of one map unit, in metres.
    pub unit_m: f64,
    /// The ellipsoid of the CRS's datum.
    pub ellipsoid: Ellipsoid,
    /// Replaces each position by its longitude and latitude in degrees. A position outside the projection must become
    /// infinite or NaN.
    pub unproject: &'a dyn Fn(&mut [DVec2]),
}

impl Projection<'_> {
    /// The true scale at each of `positions`, or `None` for one that is outside the projection.
    pub fn scales_at(&self, positions: &[DVec2]) -> Vec<Option<LocalScale>> {
        let step = PROBE_STEP_M / self.unit_m;
        let offsets = [DVec2::ZERO, DVec2::X, DVec2::NEG_X, DVec2::Y, DVec2::NEG_Y];
        let mut probes: Vec<DVec2> =
            positions.iter().flat_map(|&position| offsets.map(|offset| position + offset * step)).collect();
        (self.unproject)(&mut probes);
        let scale_from_probes = |probes: &[DVec2; 5]| {
            let [centre, east, west, north, south] = probes.map(|lon_lat| self.ellipsoid.geocentric(lon_lat));
            // At the edge of the projection, only one of two opposite probes is inside it.
            let tangent = |ahead: DVec3, behind: DVec3| {
                let differences = [(ahead - behind) / 2.0, ahead - centre, centre - behind];
                differences.into_iter().find(|difference| difference.is_finite())
            };
            LocalScale::from_tangents(tangent(east, west)? / step, tangent(north, south)? / step)
        };
        probes.as_chunks().0.iter().map(scale_from_probes).collect()
    }

    /// The direction of true north at `position`, as a unit vector in map units. `None` at a pole, or outside the
    /// projection.
    pub fn north_at(&self, position: DVec2) -> Option<DVec2> {
        let step = PROBE_STEP_M / self.unit_m;
        let mut probes = [DVec2::ZERO, DVec2::X, DVec2::Y].map(|offset| position + offset * step);
        (self.unproject)(&mut probes);
        let [centre, along_x, along_y] = probes.map(|lon_lat| self.ellipsoid.geocentric(lon_lat));
        // The meridian is the direction on the map in which a step moves neither east nor west.
        let east = DVec3::Z.cross(centre);
        let meridian = DVec2::new((along_y - centre).dot(east), -(along_x - centre).dot(east));
        let northward = ((along_x - centre) * meridian.x + (along_y - centre) * meridian.y).dot(centre.cross(east));
        let is_pole = probes[0].y.abs() > 90.0 - 1e-7;
        if is_pole { None } else { (meridian * northward.signum()).try_normalize() }
    }

    /// Whether `scale` is within 1% of the nominal scale, so that distances are measured in the grid's own metres.
    pub fn is_nominal(&self, scale: LocalScale) -> bool {
        [scale.smallest(), scale.largest()].iter().all(|metres| (metres / self.unit_m - 1.0).abs() <= MAX_NOMINAL_ERROR)
    }

    /// Whether the scale [is nominal](Projection::is_nominal) everywhere in `bounds`.
    pub(super) fn is_nominal_within(&self, bounds: Bounds) -> bool {
        const STEPS: u32 = 8;
        let grid_steps = (0..=STEPS).flat_map(|row| (0..=STEPS).map(move |column| [column, row].map(f64::from)));
        let lattice: Vec<DVec2> =
            grid_steps.map(|steps| bounds.min + bounds.size() * DVec2::from(steps) / f64::from(STEPS)).collect();
        bounds.is_empty()
            || self.scales_at(&lattice).into_iter().all(|scale| scale.is_some_and(|scale| self.is_nominal(scale)))
    }

    /// How x repeats round the globe, if the projection is cylindrical: x is then proportional to the longitude.
    pub(super) fn wrap(&self) -> Option<Wrap> {
        let step = self.ellipsoid.equatorial_radius_m / self.unit_m / 2.0;
        let mut probes = [[0.0, 0.0], [step, 0.0], [-2.0 * step, step]].map(DVec2::from);
        (self.unproject)(&mut probes);
        let [origin, east, west] = probes.map(|lon_lat| lon_lat.x);
        let [east_degrees, west_degrees] = [east, west].map(|lon| lon + turn(lon, origin, 360.0) - origin);
        // The western probe is twice as far from the origin as the eastern one, and at another latitude.
        let is_cylindrical = east_degrees > 0.0 && (west_degrees / east_degrees + 2.0).abs() < 1e-9;
        let period = 360.0 * step / east_degrees;
        is_cylindrical.then_some(Wrap { period, pole: period / 2.0 })
    }

    /// The vertices of `map` that lie opposite the central meridian, where a map of the whole world is cut open.
    pub(super) fn edge_vertices(&self, map: &Paths, bounds: Bounds) -> FxHashSet<PositionKey> {
        if bounds.size().x * self.unit_m < 2.0 * self.ellipsoid.equatorial_radius_m {
            return FxHashSet::default();
        }
        let mut lon_lats = map.coords.clone();
        // The origin lies on the central meridian.
        lon_lats.push(DVec2::ZERO);
        (self.unproject)(&mut lon_lats);
        let edge_lon = lon_lats[map.coords.len()].x + 180.0;
        // Rounding can put a vertex on the edge just outside the projection.
        let is_on_edge =
            |lon: f64| !lon.is_finite() || (lon + turn(lon, edge_lon, 360.0) - edge_lon).abs() < EDGE_TOLERANCE_DEGREES;
        if !edge_lon.is_finite() || !lon_lats[..map.coords.len()].iter().any(|lon_lat| lon_lat.is_finite()) {
            return FxHashSet::default();
        }
        let on_edge = map.coords.iter().zip(&lon_lats).filter(|(_, lon_lat)| is_on_edge(lon_lat.x));
        on_edge.map(|(&position, _)| position_key(position)).collect()
    }
}
