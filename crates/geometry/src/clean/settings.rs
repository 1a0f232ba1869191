//! The settings of the cleaner.

use crate::Metric;
use crate::ground::GroundScale;

/// Repairs polygons that are meant to lie side by side: makes their rings valid, and closes narrow gaps and overlaps.
///
/// ```
/// use drape_geometry::Cleaner;
/// use drape_geometry::geo::{Area, wkt};
///
/// // There is a crack of 25 cm between these two plots.
/// let plots = [
///     wkt!(POLYGON((0. 0., 10. 0., 10. 10., 0. 10., 0. 0.))).into(),
///     wkt!(POLYGON((10.25 0., 20. 0., 20. 10., 10.25 10., 10.25 0.))).into(),
/// ];
/// let cleaned = Cleaner::new(0.5).clean(&plots)?;
/// assert_eq!(cleaned.repairs.gaps_closed, 1);
/// assert_eq!(cleaned.changed, [1]);
/// assert_eq!(cleaned.geometries[1].unsigned_area(), 100.0);
/// # Ok::<(), drape_geometry::Error>(())
/// ```
///
/// No vertex moves. Polygons only take over narrow gaps and give up narrow overlaps, so no gap or overlap ever grows,
/// and cleaning the result again changes nothing.
///
/// A border shifts by less than the snapping distance, except at the tip of a corner. A thin tip may disappear whole,
/// however long it is. Wider gaps are counted but not closed, and lines and points are not cleaned at all.
#[derive(Clone, Debug)]
#[must_use]
pub struct Cleaner {
    /// A crack, gap or overlap is narrow if no disc of this diameter fits in it.
    pub(super) snap_m: f64,
    pub(super) removes_all_overlaps: bool,
    pub(super) scale: GroundScale,
}

impl Cleaner {
    /// A cleaner that closes the cracks, gaps and overlaps that are up to `snap_m` metres wide. With zero, it only
    /// makes rings valid.
    pub fn new(snap_m: f64) -> Self {
        Self { snap_m, removes_all_overlaps: false, scale: GroundScale::default() }
    }

    /// Sets whether wider overlaps are removed too. Each of them goes to the smallest of the features that cover it.
    pub fn remove_all_overlaps(self, removes_all_overlaps: bool) -> Self {
        Self { removes_all_overlaps, ..self }
    }

    /// Sets the units of the coordinates. The default is metres on a plane.
    pub fn metric(self, metric: Metric) -> Self {
        self.ground_scale(metric.into())
    }

    /// Sets the units of the coordinates for a projection that no [`Metric`] describes.
    pub fn ground_scale(self, scale: GroundScale) -> Self {
        Self { scale, ..self }
    }

    /// The scale that the cleaner measures with.
    pub fn scale(&self) -> &GroundScale {
        &self.scale
    }
}
