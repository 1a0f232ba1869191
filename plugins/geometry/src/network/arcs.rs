//! Cuts walks into arcs, so that a shared border is stored once.

use std::ops::Range;

use glam::DVec2;
use rustc_hash::FxHashMap;

use super::walks::Walks;
use crate::paths::Paths;

/// One arc, as one path runs along it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ArcUse {
    /// Which arc.
    pub arc: u32,
    /// Whether the path runs from the arc's last point to its first.
    pub reversed: bool,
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
    pub(super) fn new(map: &Paths, walks: &Walks, is_node: &[bool]) -> Self {
        let mut arcs = Self { starts: vec![0], use_starts: vec![0], ..Self::default() };
        // An arc is known by its first and its last segment, each seen from the node.
        let mut leaving: FxHashMap<(u32, u32), ArcUse> = FxHashMap::default();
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
        arcs.points = arcs.vertices.iter().map(|&vertex| map.coords[vertex as usize]).collect();
        arcs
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

    /// The arcs that make up a path, in order.
    pub fn of_path(&self, path: usize) -> &[ArcUse] {
        &self.uses[self.use_starts[path] as usize..self.use_starts[path + 1] as usize]
    }
}
