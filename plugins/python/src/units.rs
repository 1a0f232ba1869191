//! What a map's coordinates are.

use std::cell::RefCell;

use drape_geometry::Metric;
use drape_geometry::ground::{Ellipsoid, GroundScale, Projection};
use drape_geometry::paths::Paths;
use glam::DVec2;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

/// `Units` of `_arguments.py`.
#[derive(FromPyObject)]
pub struct Units {
    kind: String,
    /// The metres or the degrees in one unit.
    size: f64,
    radii_m: (f64, f64),
    /// For a projected CRS, a function from positions to their longitudes and latitudes, both as pairs of `f64`.
    unproject: Option<Py<PyAny>>,
    pub metres_per_z: f64,
    ignore_z: bool,
}

/// Reads pairs of native `f64`s.
pub fn positions(bytes: &[u8]) -> impl Iterator<Item = DVec2> {
    let pairs: &[[[u8; 8]; 2]] = bytes.as_chunks().0.as_chunks().0;
    pairs.iter().map(|pair| pair.map(f64::from_ne_bytes).into())
}

impl Units {
    /// How to measure on the ground in `map`. It takes the GIL whenever it asks PROJ.
    pub fn scale_of(&self, map: &Paths) -> PyResult<GroundScale> {
        Ok(self.scale_with_heights(map)?.ignoring_heights(self.ignore_z))
    }

    fn scale_with_heights(&self, map: &Paths) -> PyResult<GroundScale> {
        let (equatorial_radius_m, polar_radius_m) = self.radii_m;
        let Some(function) = &self.unproject else {
            let metric = match self.kind.as_str() {
                "angles" => Metric::OtherBody { degrees: self.size, equatorial_radius_m, polar_radius_m },
                "web-mercator" => Metric::WebMercator,
                _ => Metric::Planar(self.size),
            };
            return Ok(metric.into());
        };
        let failure = RefCell::new(None);
        let unproject = |points: &mut [DVec2]| {
            let bytes: Vec<u8> = points.iter().flat_map(DVec2::to_array).flat_map(f64::to_ne_bytes).collect();
            points.fill(DVec2::INFINITY);
            match Python::attach(|py| -> PyResult<PyBackedBytes> { Ok(function.call1(py, (bytes,))?.extract(py)?) }) {
                Ok(lon_lats) => {
                    for (point, lon_lat) in points.iter_mut().zip(positions(&lon_lats)) {
                        *point = lon_lat;
                    }
                }
                Err(error) => *failure.borrow_mut() = Some(error),
            }
        };
        let ellipsoid = Ellipsoid { equatorial_radius_m, polar_radius_m };
        let scale = GroundScale::of_projected(map, &Projection { unit_m: self.size, ellipsoid, unproject: &unproject });
        failure.into_inner().map_or(Ok(scale), Err)
    }
}
