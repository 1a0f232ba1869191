//! The scale of a whole map.

use std::sync::Arc;

use glam::{DVec2, DVec3};
use rustc_hash::FxHashSet;

use super::scale_field::ScaleField;
use super::{LocalScale, Metric, Projection};
use crate::Error;
use crate::antimeridian::{Wrap, narrowest_bounds};
use crate::paths::Paths;
use crate::plane::{PositionKey, position_key};

/// Converts a map's coordinates to metres on the ground, place by place. It is cheap to clone.
///
/// ```
/// use drape_geometry::Metric;
/// use drape_geometry::glam::DVec2;
/// use drape_geometry::ground::GroundScale;
///
/// let scale = GroundScale::from(Metric::Geographic(1.0));
/// let one_degree_east = DVec2::X * scale.at(DVec2::new(10.0, 60.0));
/// assert_eq!(one_degree_east.length().round(), 55_800.0);
/// ```
#[derive(Clone, Debug, Default)]
pub struct GroundScale {
    metric: Metric,
    /// The sampled scale of a projection that is too distorted for `metric`. If present, it replaces the metric.
    field: Option<Arc<ScaleField>>,
    wrap: Option<Wrap>,
    /// The map's vertices that lie on the curved edge of a world projection, such as Mollweide's.
    edge_vertices: Arc<FxHashSet<PositionKey>>,
    ignores_heights: bool,
}

impl From<Metric> for GroundScale {
    fn from(metric: Metric) -> Self {
        Self { metric, wrap: Wrap::for_metric(metric), ..Self::default() }
    }
}

impl GroundScale {
    /// The scale of `map`, whose coordinates are in `projection`.
    ///
    /// If the projection is within 1% of true all over the map, as UTM and national grids are, its own metres are used.
    /// All the work is done on the calling thread, and no thread pool is started.
    pub fn of_projected(map: &Paths, projection: &Projection) -> Self {
        let bounds = map.bounds();
        let field =
            if projection.is_nominal_within(bounds) { None } else { Some(Arc::new(ScaleField::new(map, projection))) };
        let wrap = projection.wrap();
        let edge_vertices = if wrap.is_none() { projection.edge_vertices(map, bounds) } else { FxHashSet::default() };
        Self {
            metric: Metric::Planar(projection.unit_m),
            field,
            wrap,
            edge_vertices: Arc::new(edge_vertices),
            ignores_heights: false,
        }
    }

    /// Sets whether distances are measured in plan only. By default they count [`Paths::heights`].
    pub fn ignoring_heights(self, ignores_heights: bool) -> Self {
        Self { ignores_heights, ..self }
    }

    pub(crate) fn ignores_heights(&self) -> bool {
        self.ignores_heights
    }

    /// The scale near `position`.
    #[inline]
    pub fn at(&self, position: DVec2) -> LocalScale {
        match &self.field {
            Some(field) => field.at(position),
            None => LocalScale::along_axes(self.metric.scale_at(position.y)),
        }
    }

    /// The width of `map` in metres, across its middle. A map that lies across 180° is measured the short way.
    pub fn width_m(&self, map: &Paths) -> f64 {
        let bounds = match self.wrap {
            Some(wrap) => narrowest_bounds(map, wrap),
            None => map.bounds(),
        };
        if bounds.is_empty() {
            return 0.0;
        }
        (DVec2::X * bounds.size().x * self.at(bounds.centre())).length()
    }

    /// How far on the ground a vertex of `map` can move, if it moves by at most `reach` map units along each axis.
    pub fn max_shift_m(&self, map: &Paths, reach: f64) -> f64 {
        let shift_m = |position: DVec2| {
            let scale = self.at(position);
            (DVec2::new(reach, reach) * scale).length().max((DVec2::new(reach, -reach) * scale).length())
        };
        if self.field.is_some() {
            return map.positions().map(shift_m).fold(0.0, f64::max);
        }
        // A metric's scale depends only on the distance from the equator.
        let bounds = map.bounds();
        let nearest_to_equator = DVec2::ZERO.max(bounds.min).min(bounds.max);
        [bounds.min, bounds.max, nearest_to_equator].into_iter().map(shift_m).fold(0.0, f64::max)
    }

    /// How x repeats round the globe, if it does.
    pub(crate) fn wrap(&self) -> Option<Wrap> {
        self.wrap
    }

    /// The indices of the coordinates of `map` that lie on the curved edge of a world projection.
    pub(crate) fn coordinates_on_edge(&self, map: &Paths) -> Vec<u32> {
        if self.edge_vertices.is_empty() {
            return Vec::new();
        }
        let is_on_edge = |&index: &u32| self.edge_vertices.contains(&position_key(map.coords[index as usize]));
        (0..map.coords.len() as u32).filter(is_on_edge).collect()
    }

    pub(crate) fn validate(&self) -> Result<(), Error> {
        match self.metric.invalid_size() {
            Some(size) => Err(Error::Unit(size)),
            None => Ok(()),
        }
    }

    /// Metres per unit of each axis, chosen so that no distance along `chain` is understated.
    ///
    /// Returns `None` for a sampled projection, whose scale must be looked up at each place.
    #[inline]
    pub(crate) fn uniform_along(&self, chain: &[DVec2]) -> Option<DVec2> {
        if self.field.is_some() { None } else { Some(self.metric.largest_scale(chain)) }
    }

    /// The distance in metres from `point` to a segment. X and Y are in map units, and Z is in metres.
    pub(crate) fn segment_distance_m(&self, point: DVec3, segment: [DVec3; 2]) -> f64 {
        let (distance_m, offset) = self.at(point.truncate()).nearest_on_segment(point, segment);
        if self.field.is_none() {
            return distance_m;
        }
        // Over many kilometres, the scale halfway to the segment is the more accurate one.
        let halfway = self.at(point.truncate() + offset.truncate() / 2.0);
        distance_m.max(halfway.apply_with_height(offset).length())
    }
}
