//! The ground under the polygons that a check or a repair skips.
//!
//! The other polygons leave that ground uncovered, but it must not be reported or closed as a gap.

use geo::{Intersects, Polygon};

use crate::box_tree::{BoxTree, pack};
use crate::geo_types::to_polygon;
use crate::paths::Paths;
use crate::plane::Bounds;

/// A spatial index of polygons.
pub(crate) struct Footprints {
    /// In the order of the tree's leaves.
    polygons: Vec<Polygon>,
    tree: BoxTree,
}

impl Footprints {
    /// Indexes the polygons of `map` whose features `is_included` accepts.
    pub fn new(map: &Paths, is_included: impl Fn(u32) -> bool) -> Self {
        let mut leaves = Vec::new();
        for rings in map.parts() {
            let shell = &rings[0];
            if shell.is_ring() && is_included(shell.feature) {
                leaves.push((map.bounds_of(shell), to_polygon(rings.iter().map(|ring| map.coords_of(ring)))));
            }
        }
        pack(&mut leaves, &|(bounds, _)| bounds.centre());
        let tree = BoxTree::new(leaves.iter().map(|&(bounds, _)| bounds));
        Self { polygons: leaves.into_iter().map(|(_, polygon)| polygon).collect(), tree }
    }

    pub fn is_empty(&self) -> bool {
        self.polygons.is_empty()
    }

    /// Whether any of the polygons intersects `shape`, which lies within `bounds`.
    pub fn intersects<Shape>(&self, shape: &Shape, bounds: Bounds) -> bool
    where
        Polygon: Intersects<Shape>,
    {
        self.tree.any(&bounds.into(), |leaf| self.polygons[leaf].intersects(shape))
    }
}
