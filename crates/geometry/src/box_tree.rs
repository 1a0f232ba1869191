//! A static tree of bounding boxes, packed by splitting at medians.
//!
//! The papers use uniform grids, which are overfull on shorelines and empty on oceans. Median splits adapt to any
//! distribution, and a packed tree needs no pointers: the children of node `n` are `8n..8n + 8`.
//!
//! Unlike the R-tree crates, a search here can also be limited to a slanted strip. A long diagonal shortcut therefore
//! does not visit everything in its bounding box.

use glam::DVec2;

use crate::plane::Bounds;

/// The number of children of each node.
pub(crate) const FAN_OUT: usize = 8;
/// [`pack`] sorts smaller halves on the calling thread.
const MIN_PARALLEL_ITEMS: usize = 4096;

/// Reorders `items` so that each aligned group of 8, 64, 512, … of them is close together, as [`BoxTree::new`] expects.
pub(crate) fn pack<T: Send>(items: &mut [T], centre: &(impl Fn(&T) -> DVec2 + Sync)) {
    if items.len() <= FAN_OUT {
        return;
    }
    let group_size = FAN_OUT.pow((items.len() - 1).ilog(FAN_OUT));
    let middle = items.len().div_ceil(group_size) / 2 * group_size;
    let (low, high) = split_spatially(items, middle, centre);
    if middle > MIN_PARALLEL_ITEMS {
        rayon::join(|| pack(low, centre), || pack(high, centre));
    } else {
        pack(low, centre);
        pack(high, centre);
    }
}

/// Reorders `items` and splits them across the longer side of their bounding box. The first part gets `middle` items.
///
/// # Panics
///
/// Panics unless `middle` is less than the number of items.
pub fn split_spatially<'a, T>(
    items: &'a mut [T],
    middle: usize,
    centre: &impl Fn(&T) -> DVec2,
) -> (&'a mut [T], &'a mut [T]) {
    let sample = items.iter().step_by(items.len() / 64 + 1);
    let size = Bounds::from_points(sample.map(centre)).size();
    if size.x > size.y {
        items.select_nth_unstable_by(middle, |a, b| centre(a).x.total_cmp(&centre(b).x));
    } else {
        items.select_nth_unstable_by(middle, |a, b| centre(a).y.total_cmp(&centre(b).y));
    }
    items.split_at_mut(middle)
}

/// The region that a search looks at: the intersection of a box and a slanted strip.
#[derive(Clone, Copy)]
pub(crate) struct SearchRegion {
    bounds: Bounds,
    /// The point from which offsets across the strip are measured.
    origin: DVec2,
    /// The unit vector across the strip, or zero if the region is the whole box.
    normal: DVec2,
    min_offset: f64,
    max_offset: f64,
}

impl SearchRegion {
    /// A region that contains everything within `margin` of the convex hull of `chain`. Its strip runs along the chord.
    #[inline]
    pub fn around(chain: &[DVec2], margin: f64) -> Self {
        let origin = chain[0];
        let normal = (chain[chain.len() - 1] - origin).perp().normalize_or_zero();
        let mut bounds = Bounds::EMPTY;
        let mut min_offset = 0.0_f64;
        let mut max_offset = 0.0_f64;
        for &vertex in chain {
            let offset = (vertex - origin).dot(normal);
            // Comparisons are faster here than `min` and `max`, which must handle NaN.
            min_offset = if offset < min_offset { offset } else { min_offset };
            max_offset = if offset > max_offset { offset } else { max_offset };
            bounds = bounds.union(Bounds { min: vertex, max: vertex });
        }
        let rounding = 1e-12 * (bounds.size() + origin.abs()).element_sum();
        Self {
            bounds: bounds.grown(margin),
            origin,
            normal,
            min_offset: min_offset - margin - rounding,
            max_offset: max_offset + margin + rounding,
        }
    }

    #[inline]
    pub fn contains(&self, point: DVec2) -> bool {
        let offset = (point - self.origin).dot(self.normal);
        self.bounds.contains(point) & (offset >= self.min_offset) & (offset <= self.max_offset)
    }

    /// Whether all of `chain` lies on one side of the strip, and so cannot enter the region.
    #[inline]
    pub fn misses(&self, chain: &[DVec2]) -> bool {
        let mut offsets = chain.iter().map(|&vertex| (vertex - self.origin).dot(self.normal));
        offsets.clone().all(|offset| offset < self.min_offset) || offsets.all(|offset| offset > self.max_offset)
    }

    #[inline]
    fn strip_intersects(&self, bounds: Bounds) -> bool {
        let at_min = (bounds.min - self.origin) * self.normal;
        let at_max = (bounds.max - self.origin) * self.normal;
        at_min.min(at_max).element_sum() <= self.max_offset && at_min.max(at_max).element_sum() >= self.min_offset
    }
}

impl From<Bounds> for SearchRegion {
    fn from(bounds: Bounds) -> Self {
        Self { bounds, origin: DVec2::ZERO, normal: DVec2::ZERO, min_offset: -1.0, max_offset: 1.0 }
    }
}

/// The boxes of the children of one node. Unused entries are empty.
type Node = [Bounds; FAN_OUT];

/// A tree over a list of boxes, its *leaves*. Searches report a leaf by its index in that list.
pub(crate) struct BoxTree {
    /// The first level holds the leaves' boxes. Each further level has one box for each node of the level before.
    levels: Vec<Vec<Node>>,
}

/// One box of a tree that has been laid out in depth-first order.
pub(crate) struct FlatNode {
    pub bounds: Bounds,
    /// The index of the first box after this one's subtree.
    pub subtree_end: usize,
    /// The leaf's index, or `None` for an inner box.
    pub leaf: Option<usize>,
}

fn group_into_nodes(boxes: impl Iterator<Item = Bounds>) -> Vec<Node> {
    let mut nodes = Vec::with_capacity(boxes.size_hint().0.div_ceil(FAN_OUT));
    for (index, bounds) in boxes.enumerate() {
        if index % FAN_OUT == 0 {
            nodes.push([Bounds::EMPTY; FAN_OUT]);
        }
        nodes[index / FAN_OUT][index % FAN_OUT] = bounds;
    }
    nodes
}

impl BoxTree {
    /// Builds the tree. Searches are fast only if `leaves` are in the order that [`pack`] gives.
    pub fn new(leaves: impl Iterator<Item = Bounds>) -> Self {
        let mut levels = vec![group_into_nodes(leaves)];
        while let Some(below) = levels.last()
            && below.len() > 1
        {
            let node_bounds = below.iter().map(|node| node.iter().copied().fold(Bounds::EMPTY, Bounds::union));
            levels.push(group_into_nodes(node_bounds));
        }
        Self { levels }
    }

    /// The bounding box of all leaves.
    pub fn bounds(&self) -> Bounds {
        self.levels.last().into_iter().flatten().flatten().copied().fold(Bounds::EMPTY, Bounds::union)
    }

    pub fn leaf_bounds(&self, leaf: usize) -> Bounds {
        self.levels[0][leaf / FAN_OUT][leaf % FAN_OUT]
    }

    /// Visits the leaves that may intersect `region` until `visit` returns a value, and returns that value.
    #[inline]
    pub fn find<T>(&self, region: &SearchRegion, mut visit: impl FnMut(usize) -> Option<T>) -> Option<T> {
        self.search_node(self.levels.len() - 1, 0, region, &mut visit)
    }

    /// Whether `test` accepts any of the leaves that may intersect `region`. It stops at the first that it accepts.
    #[inline]
    pub fn any(&self, region: &SearchRegion, mut test: impl FnMut(usize) -> bool) -> bool {
        self.find(region, |leaf| test(leaf).then_some(())).is_some()
    }

    /// Visits every leaf that may intersect `region`.
    pub fn search(&self, region: &SearchRegion, mut visit: impl FnMut(usize)) {
        self.find(region, |leaf| {
            visit(leaf);
            None::<()>
        });
    }

    fn search_node<T>(
        &self,
        level: usize,
        node: usize,
        region: &SearchRegion,
        visit: &mut impl FnMut(usize) -> Option<T>,
    ) -> Option<T> {
        let children = self.levels[level].get(node)?;
        // All eight boxes are tested without branching, which gives one bit for each.
        let mut hits = 0_u32;
        for (slot, bounds) in children.iter().enumerate() {
            hits |= u32::from(bounds.intersects(region.bounds)) << slot;
        }
        while hits != 0 {
            // The remainder lets the compiler drop the bounds check.
            let slot = hits.trailing_zeros() as usize % FAN_OUT;
            hits &= hits - 1;
            if !region.strip_intersects(children[slot]) {
                continue;
            }
            let child = node * FAN_OUT + slot;
            let found = if level == 0 { visit(child) } else { self.search_node(level - 1, child, region, visit) };
            if found.is_some() {
                return found;
            }
        }
        None
    }

    /// All boxes in depth-first order, which a shader can traverse without a stack.
    pub fn flatten(&self) -> Vec<FlatNode> {
        let mut flat = Vec::new();
        self.flatten_node(self.levels.len() - 1, 0, &mut flat);
        flat
    }

    fn flatten_node(&self, level: usize, node: usize, flat: &mut Vec<FlatNode>) {
        let Some(children) = self.levels[level].get(node) else { return };
        for (slot, &bounds) in children.iter().enumerate().filter(|(_, bounds)| !bounds.is_empty()) {
            let child = node * FAN_OUT + slot;
            let index = flat.len();
            flat.push(FlatNode { bounds, subtree_end: 0, leaf: (level == 0).then_some(child) });
            if level > 0 {
                self.flatten_node(level - 1, child, flat);
            }
            flat[index].subtree_end = flat.len();
        }
    }
}
