//! Runs the checks on `geo` types.

use geo::{Coord, Geometry};
use glam::DVec2;

use super::{Changes, Fault, find_changes, find_faults};
use crate::geo_types::to_position;
use crate::ground::GroundScale;
use crate::paths::Paths;
use crate::{Error, Metric};

/// Finds the topological faults of a map, or those that simplifying it has added.
///
/// [`Checker::check`] looks at one map:
///
/// ```
/// use drape_geometry::geo::{point, wkt};
/// use drape_geometry::{Checker, FaultKind};
///
/// let contours = [wkt!(LINESTRING(0. 0., 10. 10.)).into(), wkt!(LINESTRING(0. 6., 6. 0.)).into()];
/// let faults = Checker::new().check(&contours)?;
/// assert_eq!(faults[0].kind, FaultKind::Crossing);
/// assert_eq!(faults[0].point(), point!(x: 3., y: 3.));
/// assert_eq!(faults[0].features, [Some(0), Some(1)]);
/// # Ok::<(), drape_geometry::Error>(())
/// ```
///
/// [`Checker::compare`] compares a map with its simplification, whichever tool made that:
///
/// ```
/// use drape_geometry::geo::{Simplify, coord, wkt};
/// use drape_geometry::{Checker, FaultKind};
///
/// let road = wkt!(LINESTRING(0. 0., 50. 8., 100. 0.));
/// let straightened = road.simplify(10.0);
/// let house = coord! { x: 50., y: 4. };
///
/// let changes = Checker::new().control_points([house]).compare(&[road.into()], &[straightened.into()])?;
/// assert_eq!(changes.faults[0].kind, FaultKind::SideChanged);
/// assert_eq!(changes.deviation_m, 8.0);
/// # Ok::<(), drape_geometry::Error>(())
/// ```
///
/// All the geometries count as one layer, in which nothing should cross or overlap. Check roads and rivers separately.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Checker {
    scale: GroundScale,
    epsilon_m: Option<f64>,
    control_points: Vec<DVec2>,
}

impl Checker {
    /// A checker for coordinates in metres, with no tolerance and no control points.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the tolerance for [`Checker::compare`]. A path that has moved by more than `metres` is then a fault.
    pub fn epsilon(self, metres: f64) -> Self {
        Self { epsilon_m: Some(metres), ..self }
    }

    /// Sets points that [`Checker::compare`] expects to have stayed on their side of every line. That is always
    /// expected of any points among the geometries.
    pub fn control_points(self, points: impl IntoIterator<Item = Coord>) -> Self {
        Self { control_points: points.into_iter().map(to_position).collect(), ..self }
    }

    /// Sets the units of the coordinates. The default is metres on a plane.
    pub fn metric(self, metric: Metric) -> Self {
        self.ground_scale(metric.into())
    }

    /// Sets the units of the coordinates for a projection that no [`Metric`] describes.
    pub fn ground_scale(self, scale: GroundScale) -> Self {
        Self { scale, ..self }
    }

    /// Finds the crossings, overlaps, gaps and invalid rings among `geometries`, sorted by kind and then by geometry.
    ///
    /// # Errors
    ///
    /// Fails if the metric is out of range, or if a coordinate is not finite.
    pub fn check(&self, geometries: &[Geometry]) -> Result<Vec<Fault>, Error> {
        self.scale.validate()?;
        Ok(find_faults(&validated_map(geometries)?, &self.scale))
    }

    /// Finds the faults that `simplified` has and `original` does not. The geometries are paired by their order.
    ///
    /// # Errors
    ///
    /// Fails if the two maps have different numbers of geometries, if a setting is out of range, or if a coordinate is
    /// not finite.
    pub fn compare(&self, original: &[Geometry], simplified: &[Geometry]) -> Result<Changes, Error> {
        if original.len() != simplified.len() {
            return Err(Error::CountMismatch { original: original.len(), simplified: simplified.len() });
        }
        if let Some(metres) = self.epsilon_m
            && (metres.is_nan() || metres < 0.0)
        {
            return Err(Error::Tolerance(metres));
        }
        if !self.control_points.iter().all(|&point| Paths::is_valid_position(point)) {
            return Err(Error::NotFinite);
        }
        self.scale.validate()?;
        let before = validated_map(original)?;
        let after = validated_map(simplified)?;
        Ok(find_changes(&before, &after, &self.control_points, &self.scale, self.epsilon_m))
    }
}

fn validated_map(geometries: &[Geometry]) -> Result<Paths, Error> {
    let map = Paths::from_geometries(geometries);
    map.validate()?;
    Ok(map)
}
