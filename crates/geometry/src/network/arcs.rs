//! Cuts walks into arcs, so that a shared border is stored once.

use std::ops::Range;

use glam::DVec2;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::walks::Walks;
use super::weld::weld;
use crate::paths::Paths;
use crate::segment_index::RunIndex;

/// One arc, as one path runs along it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ArcUse {
    /// Which arc.
    pub arc: u32,
    /// Whether the path runs from the arc's last point to its first.
    pub reversed: bool,
}

impl ArcUse {
    /// 1 if the path's polygon is on the arc's left, and −1 if on its right. `fills_left` is as the path runs.
    pub(crate) fn balance(self, fills_left: bool) -> i32 {
        if fills_left != self.reversed { 1 } else { -1 }
    }
}

/// Chains from node to node. A *point* is an index into [`Arcs::points`]; a node has one in each of its arcs.
#[derive(Default)]
pub struct Arcs {
    /// The positions of all arcs, one arc after another.
    pub points: Vec<DVec2>,
    /// The welded vertex at each point.
    pub vertices: Vec<u32>,
    starts: Vec<u32>,
    uses: Vec<ArcUse>,
    use_starts: Vec<u32>,
}

impl Arcs {
    /// The arcs of `map` with nothing put in, so they may cross or touch. Also returns the vertex at each coordinate.
    pub(crate) fn welded(map: &Paths, tolerance: f64) -> (Self, Vec<u32>) {
        let walks = Walks::new(map, weld(&map.coords, tolerance));
        let arcs = Self::new(map, &walks, &walks.nodes(map, &mut vec![false; map.coords.len()]));
        (arcs, walks.vertex_of)
    }

    pub(super) fn new(map: &Paths, walks: &Walks, is_node: &[bool]) -> Self {
        let mut arcs = Self { starts: vec![0], use_starts: vec![0], ..Self::default() };
        // An arc is known by its first and its last segment, each seen from the node.
        let mut leaving: FxHashMap<(u32, u32), ArcUse> = FxHashMap::default();
        arcs.vertices.reserve(map.coords.len());
        leaving.reserve(4 * map.paths.len());
        let mut walk = Vec::new();
        for (index, path) in map.paths.iter().enumerate() {
            walks.vertices(index, &mut walk);
            if path.is_ring() && walk.len() > 1 {
                let node = walk.iter().position(|&vertex| is_node[vertex as usize]).unwrap_or(0);
                walk.rotate_left(node);
                walk.push(walk[0]);
            }
            let mut first = 0;
            for last in (1..walk.len()).filter(|&i| is_node[walk[i] as usize]) {
                let known = leaving.get(&(walk[first], walk[first + 1])).copied();
                let used = known.unwrap_or_else(|| {
                    let arc = arcs.count() as u32;
                    arcs.vertices.extend(&walk[first..=last]);
                    arcs.starts.push(arcs.vertices.len() as u32);
                    leaving.insert((walk[last], walk[last - 1]), ArcUse { arc, reversed: true });
                    leaving.insert((walk[first], walk[first + 1]), ArcUse { arc, reversed: false });
                    ArcUse { arc, reversed: false }
                });
                arcs.uses.push(used);
                first = last;
            }
            arcs.use_starts.push(arcs.uses.len() as u32);
        }
        // Some room is left for feet.
        arcs.points.reserve(arcs.vertices.len() + arcs.vertices.len() / 16);
        arcs.points
            .par_extend(arcs.vertices.par_iter().with_min_len(1 << 14).map(|&vertex| map.coords[vertex as usize]));
        arcs
    }

    /// Puts in a point at each of `places`, which are in order. They are numbered as vertices from `first`.
    pub(super) fn add_feet(&mut self, places: &[f64], first: u32) {
        let positions: Vec<DVec2> = places.iter().map(|&place| self.position(place)).collect();
        let mut unmoved = self.points.len();
        self.points.resize(unmoved + places.len(), DVec2::ZERO);
        self.vertices.resize(unmoved + places.len(), 0);
        for (foot, (&place, position)) in places.iter().zip(positions).enumerate().rev() {
            let after = place as usize + 1;
            self.points.copy_within(after..unmoved, after + foot + 1);
            self.vertices.copy_within(after..unmoved, after + foot + 1);
            (self.points[after + foot], self.vertices[after + foot]) = (position, first + foot as u32);
            unmoved = after;
        }
        let feet_before = |start: u32| places.partition_point(|&place| place < f64::from(start)) as u32;
        self.starts.iter_mut().for_each(|start| *start += feet_before(*start));
    }

    /// Where a place is: a point's number, plus a share of the segment after it.
    pub(crate) fn position(&self, place: f64) -> DVec2 {
        let (start, share) = (self.points[place as usize], place.fract());
        if share == 0.0 {
            return start;
        }
        let end = self.points[place as usize + 1];
        (start + (end - start) * share).clamp(start.min(end), start.max(end))
    }

    /// An index of all segments.
    pub(crate) fn index(&self) -> RunIndex {
        RunIndex::of_chains(&self.points, (0..self.count()).map(|arc| self.range(arc)))
    }

    /// The ends of the segment from `point`.
    #[inline]
    pub(crate) fn segment(&self, point: usize) -> [DVec2; 2] {
        [self.points[point], self.points[point + 1]]
    }

    /// How many arcs there are.
    pub fn count(&self) -> usize {
        self.starts.len() - 1
    }

    /// The points of one arc.
    pub fn range(&self, arc: usize) -> Range<usize> {
        self.starts[arc] as usize..self.starts[arc + 1] as usize
    }

    /// The arc that holds a point.
    pub fn arc_of(&self, point: u32) -> usize {
        self.starts.partition_point(|&start| start <= point) - 1
    }

    /// The vertices at which an arc starts and ends.
    pub fn ends(&self, arc: usize) -> [u32; 2] {
        let range = self.range(arc);
        [self.vertices[range.start], self.vertices[range.end - 1]]
    }

    /// Whether an arc ends where it starts.
    pub(crate) fn is_closed(&self, arc: usize) -> bool {
        let [start, end] = self.ends(arc);
        start == end
    }

    /// The points of an arc as a path runs along it, less the first.
    pub(crate) fn onward(&self, used: ArcUse) -> impl Iterator<Item = usize> + use<> {
        let range = self.range(used.arc as usize);
        (1..range.len()).map(move |step| if used.reversed { range.end - 1 - step } else { range.start + step })
    }

    /// The arcs that make up a path, in order.
    pub fn of_path(&self, path: usize) -> &[ArcUse] {
        &self.uses[self.use_starts[path] as usize..self.use_starts[path + 1] as usize]
    }
}
