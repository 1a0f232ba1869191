//! Transforms positions from one CRS to another.

use std::sync::{Arc, OnceLock};

use drape_data::{Crs, is_one_body};
use drape_geometry::paths::Paths;
use gdal::spatial_ref::{AxisMappingStrategy, CoordTransform};
use glam::DVec2;
use parking_lot::Mutex;

use super::definition::spatial_ref;
use crate::error::Cause;
use crate::library::quietly;

/// A transformation between two CRSs. The default is the identity.
///
/// PROJ is slow to find one, so create it once and use it for a whole layer.
#[derive(Default)]
pub(crate) struct Transform(Option<CoordTransform>);

impl Transform {
    /// Fails if the two CRSs are for different planets or moons, or if PROJ finds no way between them.
    pub fn new(from: &Crs, to: &Crs) -> Result<Self, Cause> {
        if from.wkt == to.wkt {
            return Ok(Self::default());
        }
        if !is_one_body(from.radius_m, to.radius_m) {
            return Err(format!("is in {}, which is for another planet or moon than {}", from.name, to.name).into());
        }
        let from = spatial_ref(&from.wkt)?;
        let to = spatial_ref(&to.wkt)?;
        if from == to {
            return Ok(Self::default());
        }
        Ok(Self(Some(CoordTransform::new(&from, &to)?)))
    }

    /// Like [`Transform::new`], but returns the identity if either CRS is unknown.
    pub fn between(from: Option<&Crs>, to: Option<&Crs>) -> Result<Self, Cause> {
        match (from, to) {
            (Some(from), Some(to)) => Self::new(from, to),
            _ => Ok(Self::default()),
        }
    }

    pub fn is_identity(&self) -> bool {
        self.0.is_none()
    }

    /// Transforms `points` in place. A point that does not exist in the target CRS becomes infinite.
    pub fn apply(&self, points: &mut [DVec2]) {
        const POINTS_PER_CALL: usize = 1 << 16;
        let Some(transform) = &self.0 else { return };
        for chunk in points.chunks_mut(POINTS_PER_CALL) {
            let (mut xs, mut ys): (Vec<f64>, Vec<f64>) = chunk.iter().map(|point| (point.x, point.y)).unzip();
            // An error only means that some points failed, and GDAL has set those to infinity.
            quietly(|| transform.transform_coords(&mut xs, &mut ys, &mut []).ok());
            for (point, transformed) in chunk.iter_mut().zip(xs.into_iter().zip(ys)) {
                *point = transformed.into();
            }
        }
    }

    /// Transforms the vertices of the paths of `map`, and its points.
    pub fn apply_to_map(&self, map: &mut Paths) {
        self.apply(&mut map.coords);
        let mut positions: Vec<DVec2> = map.points.iter().map(|&(position, _)| position).collect();
        self.apply(&mut positions);
        for ((position, _), transformed) in map.points.iter_mut().zip(positions) {
            *position = transformed;
        }
    }
}

/// The transformation from a CRS to longitude and latitude on its own datum.
struct InverseProjection {
    transform: Transform,
    /// Some geographic CRSs count in grads or radians.
    degrees_per_unit: f64,
}

// SAFETY: GDAL allows a transformation to be used from any thread, provided that only one does so at a time.
unsafe impl Send for InverseProjection {}

impl InverseProjection {
    fn new(wkt: &str) -> Option<Self> {
        let reference = spatial_ref(wkt).ok()?;
        let mut geographic = reference.geog_cs().ok()?;
        geographic.set_axis_mapping_strategy(AxisMappingStrategy::TraditionalGisOrder);
        let transform =
            if reference.is_geographic() { None } else { Some(CoordTransform::new(&reference, &geographic).ok()?) };
        Some(Self { transform: Transform(transform), degrees_per_unit: geographic.angular_units().to_degrees() })
    }
}

/// Returns a function that takes positions in the CRS of `wkt` to degrees of longitude and latitude on the same datum.
///
/// PROJ is consulted only when the function is first called. If it has no inverse, all positions become infinite.
pub(super) fn lazy_inverse_projection(wkt: Arc<str>) -> impl Fn(&mut [DVec2]) + Send + Sync {
    let cached = OnceLock::new();
    move |points: &mut [DVec2]| {
        let Some(inverse) = cached.get_or_init(|| quietly(|| InverseProjection::new(&wkt)).map(Mutex::new)) else {
            points.fill(DVec2::INFINITY);
            return;
        };
        let inverse = inverse.lock();
        inverse.transform.apply(points);
        for point in points {
            *point *= inverse.degrees_per_unit;
        }
    }
}
