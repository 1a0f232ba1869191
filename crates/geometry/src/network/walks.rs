//! Each path as a walk over welded vertices, and the nodes where walks meet or end.

use std::ops::Range;

use glam::DVec2;
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::paths::{Path, Paths};

/// Vertices to put into a segment, in order from its lower-numbered end.
pub(super) type Insertions = FxHashMap<(u32, u32), Vec<u32>>;

/// A segment is pinned so that it stays as it is, which holds for its parts too.
pub(super) fn pin_parts(insertions: &Insertions, pinned: &mut [bool]) {
    for (&(a, b), extra) in insertions {
        if pinned[a as usize] && pinned[b as usize] {
            extra.iter().for_each(|&vertex| pinned[vertex as usize] = true);
        }
    }
}

/// The sides of a hairpin are at least so many times as long as it is wide.
const LEAST_HAIRPIN_SLENDERNESS: f64 = 50.0;

/// The steps of a ring at which it turns back along itself, at once or after one short segment.
fn hairpin_tips(ring: &[u32], coords: &[DVec2]) -> impl Iterator<Item = u32> {
    let is_hairpin = |there: DVec2, across: DVec2, back: DVec2| {
        there.dot(back) < 0.0
            && LEAST_HAIRPIN_SLENDERNESS * there.perp_dot(back).abs() < -there.dot(back)
            && LEAST_HAIRPIN_SLENDERNESS * across.length() < there.length().min(back.length())
    };
    let at = |index: usize| coords[ring[if index < ring.len() { index } else { index % ring.len() }] as usize];
    (1..=ring.len()).filter_map(move |tip| {
        let [there, next, after] = [tip, tip + 1, tip + 2].map(|end| at(end) - at(end - 1));
        (is_hairpin(there, DVec2::ZERO, next) || is_hairpin(there, next, after)).then(|| ring[tip % ring.len()])
    })
}

/// Paths without repeated vertices. A ring's walk does not return to its start.
pub(super) struct Walks {
    /// Indices of coordinates. One outside its path's own range was inserted at a T-junction.
    steps: Vec<u32>,
    starts: Vec<u32>,
    /// The vertex at each coordinate.
    pub vertex_of: Vec<u32>,
}

impl Walks {
    pub fn new(map: &Paths, vertex_of: Vec<u32>) -> Self {
        let (mut steps, mut starts) = (Vec::with_capacity(map.coords.len()), vec![0]);
        for path in &map.paths {
            let (Range { start, end }, first_step) = (path.range(), steps.len());
            steps.extend((start..end).filter(|&c| c == start || vertex_of[c] != vertex_of[c - 1]).map(|c| c as u32));
            if path.is_ring() && steps.len() > first_step + 1 && vertex_of[start] == vertex_of[end - 1] {
                steps.pop();
            }
            starts.push(steps.len() as u32);
        }
        Self { steps, starts, vertex_of }
    }

    pub fn steps(&self, path: usize) -> &[u32] {
        &self.steps[self.starts[path] as usize..self.starts[path + 1] as usize]
    }

    /// Fills `into` with the vertices of one walk.
    pub fn vertices(&self, path: usize, into: &mut Vec<u32>) {
        into.clear();
        into.extend(self.steps(path).iter().map(|&step| self.vertex_of[step as usize]));
    }

    /// Whether a path is too degenerate to simplify, or must not be.
    pub fn is_frozen(&self, index: usize, path: &Path) -> bool {
        path.fixed || self.steps(index).len() < 2 + usize::from(path.is_ring())
    }

    /// Makes T-junctions into shared vertices. A path never gains a vertex that it already has,
    /// as it would then touch itself: that segment is pinned instead. Returns whether any path gained a vertex.
    pub fn insert(&mut self, map: &Paths, insertions: &Insertions, pinned: &mut [bool]) -> bool {
        let mut starts_one = vec![false; self.vertex_of.len()];
        for &(low, _) in insertions.keys() {
            starts_one[low as usize] = true;
        }
        let (mut steps, mut starts, mut walk) = (Vec::with_capacity(self.steps.len()), vec![0], Vec::new());
        for (index, path) in map.paths.iter().enumerate() {
            self.vertices(index, &mut walk);
            let (mut own, mut touching): (Option<FxHashSet<u32>>, FxHashSet<u32>) = Default::default();
            for (i, &step) in self.steps(index).iter().enumerate() {
                steps.push(step);
                let Some(&b) = walk.get(i + 1).or(walk.first().filter(|_| path.is_ring())) else { continue };
                let a = walk[i];
                let key = (a.min(b), a.max(b));
                let Some(extra) = starts_one[key.0 as usize].then(|| insertions.get(&key)).flatten() else { continue };
                let own = own.get_or_insert_with(|| walk.iter().copied().collect());
                if path.fixed || !extra.iter().all(|&vertex| own.insert(vertex)) {
                    pinned[a as usize] = true;
                    pinned[b as usize] = true;
                    touching.extend(extra);
                } else if a < b {
                    steps.extend(extra);
                } else {
                    steps.extend(extra.iter().rev());
                }
            }
            // A shortcut from where a path touches itself could lie along the segment that it touches.
            for index in (0..walk.len()).filter(|&index| !touching.is_empty() && touching.contains(&walk[index])) {
                [walk.len() - 1, 1]
                    .into_iter()
                    .for_each(|step| pinned[walk[(index + step) % walk.len()] as usize] = true);
            }
            starts.push(steps.len() as u32);
        }
        let has_inserted = steps.len() > self.steps.len();
        (self.steps, self.starts) = (steps, starts);
        pin_parts(insertions, pinned);
        has_inserted
    }

    /// Marks where arcs end: where walks end, part or turn back, at the tips of cracks, and at one corner of each lone ring.
    pub fn nodes(&self, map: &Paths, pinned: &mut [bool]) -> Vec<bool> {
        let mut is_node = vec![false; self.vertex_of.len()];
        let mut neighbours = vec![[0_u32; 2]; self.vertex_of.len()];
        let mut walk = Vec::new();
        for (index, path) in map.paths.iter().enumerate() {
            self.vertices(index, &mut walk);
            let (Some(&first), Some(&last)) = (walk.first(), walk.last()) else { continue };
            if self.is_frozen(index, path) {
                walk.iter().for_each(|&vertex| pinned[vertex as usize] = true);
            }
            if !path.is_ring() {
                is_node[first as usize] = true;
                is_node[last as usize] = true;
            }
            let mut before = last;
            for (i, &vertex) in walk.iter().enumerate() {
                let after = walk.get(i + 1).copied().unwrap_or(first);
                let (pair, seen) = ([before.min(after), before.max(after)], &mut neighbours[vertex as usize]);
                is_node[vertex as usize] |= before == after || (*seen != [0; 2] && *seen != pair);
                // A ring that is only a spike would otherwise shrink below four coordinates.
                pinned[before as usize] |= before == after && path.is_ring();
                (*seen, before) = (pair, vertex);
            }
        }
        for index in (0..map.paths.len()).filter(|&index| map.paths[index].is_ring()) {
            let vertices = self.steps(index).iter().map(|&step| self.vertex_of[step as usize] as usize);
            if !vertices.clone().any(|vertex| is_node[vertex]) {
                // The lowest of the leftmost is a true corner, whichever vertex the file starts at.
                let order = |&a: &usize, &b: &usize| {
                    let (a, b) = (map.coords[a], map.coords[b]);
                    a.x.total_cmp(&b.x).then(a.y.total_cmp(&b.y))
                };
                vertices.min_by(order).into_iter().for_each(|corner| is_node[corner] = true);
            }
        }
        // The two sides of a crack must be two arcs, if they are to go in step.
        let borders = (0..map.paths.len())
            .into_par_iter()
            .filter(|&index| map.paths[index].is_border && map.paths[index].is_ring());
        let tips: Vec<u32> = borders.flat_map_iter(|index| hairpin_tips(self.steps(index), &map.coords)).collect();
        tips.into_iter().for_each(|tip| is_node[self.vertex_of[tip as usize] as usize] = true);
        is_node
    }
}
