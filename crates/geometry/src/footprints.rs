//! The ground under polygons that take no part in a check or a repair. It is bare to the others, but it is no gap.

use geo::{Intersects, LineString, Polygon};
use glam::DVec2;

use crate::box_tree::{BoxTree, pack};
use crate::paths::{Path, Paths};
use crate::plane::Bounds;

/// An index of polygons.
pub(crate) struct Footprints {
    polygons: Vec<(Bounds, Polygon)>,
    tree: BoxTree,
}

/// The polygon of `rings`, whose first is its shell.
pub(crate) fn polygon<'a>(rings: impl IntoIterator<Item = &'a [DVec2]>) -> Polygon {
    let mut lines = rings.into_iter().map(|ring| ring.iter().map(DVec2::to_array).collect::<LineString>());
    Polygon::new(lines.next().unwrap_or(LineString::empty()), lines.collect())
}

impl Footprints {
    /// Indexes the polygons of `map` whose features `is_included` accepts.
    pub fn new(map: &Paths, is_included: impl Fn(u32) -> bool) -> Self {
        let parts = map.parts().filter(|rings| rings[0].is_ring() && is_included(rings[0].feature));
        let with_bounds = |rings: &[Path]| {
            (
                Bounds::from_points(map.coords_of(&rings[0]).iter().copied()),
                polygon(rings.iter().map(|ring| map.coords_of(ring))),
            )
        };
        let mut polygons: Vec<_> = parts.map(with_bounds).collect();
        pack(&mut polygons, &|(bounds, _)| bounds.centre());
        Self { tree: BoxTree::new(polygons.iter().map(|&(bounds, _)| bounds)), polygons }
    }

    pub fn is_empty(&self) -> bool {
        self.polygons.is_empty()
    }

    /// Whether any of the polygons meets `shape`, which lies within `bounds`.
    pub fn meet<Shape>(&self, shape: &Shape, bounds: Bounds) -> bool
    where
        Polygon: Intersects<Shape>,
    {
        self.tree.find(&bounds.into(), |leaf| self.polygons[leaf].1.intersects(shape).then_some(())).is_some()
    }
}
