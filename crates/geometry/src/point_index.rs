//! A spatial index of points, each of which has an id that the caller chooses.

use glam::DVec2;

use crate::box_tree::{BoxTree, FAN_OUT, SearchRegion, pack};
use crate::plane::Bounds;

/// The id of every control point, in an index that also holds vertices.
pub(crate) const CONTROL_POINT: u32 = u32::MAX;

pub(crate) struct PointIndex {
    /// Positions and ids. Each leaf of `tree` covers [`FAN_OUT`] consecutive entries.
    points: Vec<(DVec2, u32)>,
    tree: BoxTree,
}

impl PointIndex {
    pub fn new(mut points: Vec<(DVec2, u32)>) -> Self {
        pack(&mut points, &|&(position, _)| position);
        let leaf_bounds = |leaf: &[(DVec2, u32)]| Bounds::from_points(leaf.iter().map(|&(position, _)| position));
        let tree = BoxTree::new(points.chunks(FAN_OUT).map(leaf_bounds));
        Self { points, tree }
    }

    pub fn len(&self) -> usize {
        self.points.len()
    }

    /// Drops the points whose ids `keep` rejects, and rebuilds the tree.
    pub fn retain(&mut self, keep: impl Fn(u32) -> bool) {
        self.points.retain(|&(_, id)| keep(id));
        *self = Self::new(std::mem::take(&mut self.points));
    }

    /// The id of the first point in `region` that `test` accepts, given its position and id.
    #[inline]
    pub fn find(&self, region: &SearchRegion, mut test: impl FnMut(DVec2, u32) -> bool) -> Option<u32> {
        self.tree.find(region, |leaf| {
            let points = &self.points[leaf * FAN_OUT..self.points.len().min((leaf + 1) * FAN_OUT)];
            points.iter().find(|&&(position, id)| region.contains(position) && test(position, id)).map(|&(_, id)| id)
        })
    }

    /// Visits the position and id of every point in `region`.
    #[inline]
    pub fn search(&self, region: &SearchRegion, mut visit: impl FnMut(DVec2, u32)) {
        self.find(region, |position, id| {
            visit(position, id);
            false
        });
    }
}
