//! Cuts paths into arcs at their nodes, so that a shared border is stored once.
//!
//! Coordinates that are equal within a tolerance are first *welded* into one vertex. A *walk* is a path as a list of
//! such vertices, and a *node* is a vertex at which paths meet, part or end.

use std::ops::Range;

use glam::DVec2;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::walks::Walks;
use super::weld::weld;
use crate::paths::Paths;
use crate::segment_index::SegmentIndex;

/// A location anywhere along an arc: the index of a point, plus a fraction of the segment that starts there.
pub(crate) type Place = f64;

/// One arc of a path, with the direction in which the path runs along it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ArcUse {
    /// The index of the arc.
    pub arc: u32,
    /// Whether the path runs from the arc's last point to its first.
    pub reversed: bool,
}

impl ArcUse {
    /// 1 if the path's polygon is on the arc's left, and −1 if it is on the right. `fills_left` says whether the
    /// polygon is on the left in the path's own direction.
    pub(crate) fn side_sign(self, fills_left: bool) -> i32 {
        if fills_left != self.reversed { 1 } else { -1 }
    }
}

/// The chains from node to node that a map's paths are made of.
///
/// A *point* is an index into [`Arcs::points`]. A node has a separate point in each of its arcs.
#[derive(Default)]
pub struct Arcs {
    /// The positions along all arcs, one arc after another.
    pub points: Vec<DVec2>,
    /// The welded vertex at each point. Points at the same position have the same vertex.
    pub vertices: Vec<u32>,
    /// The first point of each arc, followed by the number of points.
    starts: Vec<u32>,
    /// The arcs of all paths, one path after another.
    uses: Vec<ArcUse>,
    /// The index in `uses` of each path's first arc, followed by the number of uses.
    use_starts: Vec<u32>,
}

impl Arcs {
    /// Builds the arcs of `map` without inserting any vertex, so they may cross or touch each other.
    ///
    /// Also returns the welded vertex of each coordinate.
    pub(crate) fn welded(map: &Paths, tolerance: f64) -> (Self, Vec<u32>) {
        let walks = Walks::new(map, weld(&map.coords, tolerance));
        let is_node = walks.find_nodes(map, &mut vec![false; map.coords.len()]);
        (Self::new(map, &walks, &is_node), walks.vertex_of)
    }

    /// Cuts `walks` at the vertices for which `is_node` is true.
    pub(super) fn new(map: &Paths, walks: &Walks, is_node: &[bool]) -> Self {
        let mut arcs = Self { starts: vec![0], use_starts: vec![0], ..Self::default() };
        arcs.vertices.reserve(map.coords.len());
        // Each known arc in both directions, by the node that it leaves and the vertex that comes next.
        let mut known_arcs: FxHashMap<(u32, u32), ArcUse> = FxHashMap::default();
        known_arcs.reserve(4 * map.paths.len());

        let mut walk = Vec::new();
        for (index, path) in map.paths.iter().enumerate() {
            walks.copy_vertices(index, &mut walk);
            if path.is_ring() && walk.len() > 1 {
                let first_node = walk.iter().position(|&vertex| is_node[vertex as usize]).unwrap_or(0);
                walk.rotate_left(first_node);
                walk.push(walk[0]);
            }
            let mut first = 0;
            for last in (1..walk.len()).filter(|&step| is_node[walk[step] as usize]) {
                let start = (walk[first], walk[first + 1]);
                if let Some(&arc_use) = known_arcs.get(&start) {
                    arcs.uses.push(arc_use);
                } else {
                    let arc = arcs.count() as u32;
                    arcs.vertices.extend(&walk[first..=last]);
                    arcs.starts.push(arcs.vertices.len() as u32);
                    arcs.uses.push(ArcUse { arc, reversed: false });
                    known_arcs.insert((walk[last], walk[last - 1]), ArcUse { arc, reversed: true });
                    known_arcs.insert(start, ArcUse { arc, reversed: false });
                }
                first = last;
            }
            arcs.use_starts.push(arcs.uses.len() as u32);
        }

        // The spare capacity usually saves a reallocation in `insert_feet`.
        arcs.points.reserve(arcs.vertices.len() + arcs.vertices.len() / 16);
        let positions = arcs.vertices.par_iter().with_min_len(1 << 14).map(|&vertex| map.coords[vertex as usize]);
        arcs.points.par_extend(positions);
        arcs
    }

    /// Inserts a point, called a *foot*, at each of `places`, which must be in ascending order. The new points get the
    /// vertex numbers from `first_vertex` on.
    pub(super) fn insert_feet(&mut self, places: &[Place], first_vertex: u32) {
        let positions: Vec<DVec2> = places.iter().map(|&place| self.position(place)).collect();
        // Work backwards, so that each old point is moved only once.
        let mut unmoved_end = self.points.len();
        self.points.resize(unmoved_end + places.len(), DVec2::ZERO);
        self.vertices.resize(unmoved_end + places.len(), 0);
        for (foot, (&place, position)) in places.iter().zip(positions).enumerate().rev() {
            let next_point = place as usize + 1;
            let new_point = next_point + foot;
            self.points.copy_within(next_point..unmoved_end, new_point + 1);
            self.vertices.copy_within(next_point..unmoved_end, new_point + 1);
            self.points[new_point] = position;
            self.vertices[new_point] = first_vertex + foot as u32;
            unmoved_end = next_point;
        }
        for start in &mut self.starts {
            *start += places.partition_point(|&place| place < f64::from(*start)) as u32;
        }
    }

    /// The position of a place on an arc.
    pub(crate) fn position(&self, place: Place) -> DVec2 {
        let start = self.points[place as usize];
        let fraction = place.fract();
        if fraction == 0.0 {
            return start;
        }
        let end = self.points[place as usize + 1];
        // Rounding must not take the position out of the segment's bounding box.
        (start + (end - start) * fraction).clamp(start.min(end), start.max(end))
    }

    /// Builds a spatial index of all segments.
    pub(crate) fn segment_index(&self) -> SegmentIndex {
        SegmentIndex::from_chains(&self.points, (0..self.count()).map(|arc| self.range(arc)))
    }

    /// The two ends of the segment that starts at `point`.
    #[inline]
    pub(crate) fn segment(&self, point: usize) -> [DVec2; 2] {
        [self.points[point], self.points[point + 1]]
    }

    /// The number of arcs.
    pub fn count(&self) -> usize {
        self.starts.len() - 1
    }

    /// The points of one arc.
    pub fn range(&self, arc: usize) -> Range<usize> {
        self.starts[arc] as usize..self.starts[arc + 1] as usize
    }

    /// The positions along one arc.
    pub(crate) fn positions(&self, arc: usize) -> &[DVec2] {
        &self.points[self.range(arc)]
    }

    /// The arc that `point` belongs to.
    pub fn arc_of(&self, point: u32) -> usize {
        self.starts.partition_point(|&start| start <= point) - 1
    }

    /// The welded vertices at which an arc starts and ends.
    pub fn ends(&self, arc: usize) -> [u32; 2] {
        let range = self.range(arc);
        [self.vertices[range.start], self.vertices[range.end - 1]]
    }

    /// The welded vertices at which a path enters and leaves an arc.
    pub(crate) fn directed_ends(&self, arc_use: ArcUse) -> [u32; 2] {
        let [start, end] = self.ends(arc_use.arc as usize);
        if arc_use.reversed { [end, start] } else { [start, end] }
    }

    /// Whether an arc ends where it starts.
    pub(crate) fn is_closed(&self, arc: usize) -> bool {
        let [start, end] = self.ends(arc);
        start == end
    }

    /// The points of an arc in the direction of `arc_use`, except for the first. Joining these for consecutive arcs
    /// visits each node once.
    pub(crate) fn points_after_start(&self, arc_use: ArcUse) -> impl Iterator<Item = usize> + use<> {
        let range = self.range(arc_use.arc as usize);
        (1..range.len()).map(move |step| if arc_use.reversed { range.end - 1 - step } else { range.start + step })
    }

    /// The points along all the arcs of the path with this index, except for the very first.
    pub(crate) fn points_of_path(&self, path: usize) -> impl Iterator<Item = usize> {
        self.of_path(path).iter().flat_map(|&arc_use| self.points_after_start(arc_use))
    }

    /// The arcs that make up the path with this index, in order.
    pub fn of_path(&self, path: usize) -> &[ArcUse] {
        &self.uses[self.use_starts[path] as usize..self.use_starts[path + 1] as usize]
    }
}
