//! Builds a map's scale from the description of its CRS that Python provides.

use std::cell::RefCell;

use drape_geometry::Metric;
use drape_geometry::ground::{Ellipsoid, GroundScale, Projection};
use drape_geometry::paths::Paths;
use glam::DVec2;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

/// The units of a map's coordinates. It mirrors `Units` in `_arguments.py`.
#[derive(FromPyObject)]
pub struct Units {
    /// `"lengths"`, `"angles"` or `"web-mercator"`.
    kind: String,
    /// The number of metres, or of degrees, in one unit.
    size: f64,
    /// The equatorial and the polar radius of the CRS's ellipsoid.
    radii_m: (f64, f64),
    /// For a projected CRS, a Python function from positions to their longitudes and latitudes in degrees. Both are
    /// bytes in the layout of [`read_positions`].
    unproject: Option<Py<PyAny>>,
    /// The metres upwards in one unit of Z. It is negative for depths.
    pub metres_per_z: f64,
    ignore_z: bool,
}

/// Reads positions from pairs of `f64` in the machine's byte order, as NumPy stores them.
pub fn read_positions(bytes: &[u8]) -> impl Iterator<Item = DVec2> {
    let (numbers, _) = bytes.as_chunks::<8>();
    let (pairs, _) = numbers.as_chunks::<2>();
    pairs.iter().map(|pair| pair.map(f64::from_ne_bytes).into())
}

impl Units {
    /// The scale of `map` on the ground. For a projected CRS, this takes the GIL each time that it calls pyproj.
    pub fn scale_of(&self, map: &Paths) -> PyResult<GroundScale> {
        let scale = match &self.unproject {
            Some(unproject) => self.projected_scale(map, unproject)?,
            None => self.metric().into(),
        };
        Ok(scale.ignoring_heights(self.ignore_z))
    }

    fn metric(&self) -> Metric {
        let (equatorial_radius_m, polar_radius_m) = self.radii_m;
        match self.kind.as_str() {
            "angles" => Metric::OtherBody { degrees: self.size, equatorial_radius_m, polar_radius_m },
            "web-mercator" => Metric::WebMercator,
            _ => Metric::Planar(self.size),
        }
    }

    fn projected_scale(&self, map: &Paths, python_unproject: &Py<PyAny>) -> PyResult<GroundScale> {
        // The callback cannot return an error, so it keeps any Python exception here and reports the points as
        // unmappable.
        let exception = RefCell::new(None);
        let unproject = |points: &mut [DVec2]| {
            let bytes: Vec<u8> = points.iter().flat_map(DVec2::to_array).flat_map(f64::to_ne_bytes).collect();
            points.fill(DVec2::INFINITY);
            let result: PyResult<PyBackedBytes> =
                Python::attach(|py| Ok(python_unproject.call1(py, (bytes,))?.extract(py)?));
            match result {
                Ok(lon_lats) => {
                    for (point, lon_lat) in points.iter_mut().zip(read_positions(&lon_lats)) {
                        *point = lon_lat;
                    }
                }
                Err(error) => *exception.borrow_mut() = Some(error),
            }
        };
        let (equatorial_radius_m, polar_radius_m) = self.radii_m;
        let ellipsoid = Ellipsoid { equatorial_radius_m, polar_radius_m };
        let scale = GroundScale::of_projected(map, &Projection { unit_m: self.size, ellipsoid, unproject: &unproject });
        match exception.into_inner() {
            Some(error) => Err(error),
            None => Ok(scale),
        }
    }
}
