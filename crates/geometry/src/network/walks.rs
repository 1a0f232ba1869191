//! Represents each path as a *walk* over welded vertices, and finds the nodes where walks meet or end.

use glam::DVec2;
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::paths::{Path, Paths};

/// The sides of a hairpin are at least this many times as long as it is wide.
const MIN_HAIRPIN_SLENDERNESS: f64 = 50.0;

/// The vertices to insert into each segment. A segment's key is its two vertices, with the lower number first, and the
/// new vertices are listed from that end.
pub(super) type Insertions = FxHashMap<(u32, u32), Vec<u32>>;

/// Flags the vertices that are inserted into a segment whose two ends are flagged. A segment that must stay as it is
/// needs all its parts to stay.
pub(super) fn flag_inserted_vertices(insertions: &Insertions, is_flagged: &mut [bool]) {
    for (&(start, end), inserted) in insertions {
        if is_flagged[start as usize] && is_flagged[end as usize] {
            for &vertex in inserted {
                is_flagged[vertex as usize] = true;
            }
        }
    }
}

/// The steps of `ring` at which it turns back along itself, either at once or after one short segment.
fn hairpin_tips(ring: &[u32], coords: &[DVec2]) -> impl Iterator<Item = u32> {
    let is_hairpin = |outward: DVec2, across: DVec2, back: DVec2| {
        outward.dot(back) < 0.0
            && MIN_HAIRPIN_SLENDERNESS * outward.perp_dot(back).abs() < -outward.dot(back)
            && MIN_HAIRPIN_SLENDERNESS * across.length() < outward.length().min(back.length())
    };
    // The comparison saves a division for all but the last few indices.
    let step_at = |index: usize| ring[if index < ring.len() { index } else { index % ring.len() }];
    let edge_to = move |end: usize| coords[step_at(end) as usize] - coords[step_at(end - 1) as usize];
    // The edge that arrives at the step and the two that follow it. Each is computed once, and then shifted along.
    let mut edges = if ring.is_empty() { [DVec2::ZERO; 3] } else { [DVec2::ZERO, edge_to(1), edge_to(2)] };
    let is_tip = move |&tip: &usize| {
        edges = [edges[1], edges[2], edge_to(tip + 2)];
        let [outward, next, after_next] = edges;
        is_hairpin(outward, DVec2::ZERO, next) || is_hairpin(outward, next, after_next)
    };
    (1..=ring.len()).filter(is_tip).map(step_at)
}

/// The paths of a map with consecutive repeats of a vertex removed. The walk of a ring does not repeat its start.
pub(super) struct Walks {
    /// The *steps* of all walks, each as the index of a coordinate. An index outside the path's own range is a vertex
    /// that was inserted at a T-junction.
    steps: Vec<u32>,
    /// The index in `steps` at which each walk starts, followed by the number of steps.
    starts: Vec<u32>,
    /// The welded vertex of each coordinate.
    pub vertex_of: Vec<u32>,
}

impl Walks {
    pub fn new(map: &Paths, vertex_of: Vec<u32>) -> Self {
        let mut steps = Vec::with_capacity(map.coords.len());
        let mut starts = vec![0];
        for path in &map.paths {
            let range = path.range();
            let first_step = steps.len();
            let is_new_vertex = |&coord: &usize| coord == range.start || vertex_of[coord] != vertex_of[coord - 1];
            steps.extend(range.clone().filter(is_new_vertex).map(|coord| coord as u32));
            if path.is_ring() && steps.len() > first_step + 1 && vertex_of[range.start] == vertex_of[range.end - 1] {
                steps.pop();
            }
            starts.push(steps.len() as u32);
        }
        Self { steps, starts, vertex_of }
    }

    /// The coordinates that the walk of the path with this index visits.
    pub fn steps(&self, path: usize) -> &[u32] {
        &self.steps[self.starts[path] as usize..self.starts[path + 1] as usize]
    }

    /// Replaces the contents of `vertices` with the welded vertices that the walk of a path visits.
    pub fn copy_vertices(&self, path: usize, vertices: &mut Vec<u32>) {
        vertices.clear();
        vertices.extend(self.steps(path).iter().map(|&step| self.vertex_of[step as usize]));
    }

    /// Whether `path`, which has this `index`, must stay as it is, because it is fixed or has too few vertices.
    pub fn is_frozen(&self, index: usize, path: &Path) -> bool {
        let min_vertices = if path.is_ring() { 3 } else { 2 };
        path.fixed || self.steps(index).len() < min_vertices
    }

    /// Turns T-junctions into shared vertices, and returns whether any path gained a vertex.
    ///
    /// A path never gains a vertex that it already has, since it would then touch itself, and a fixed path gains none.
    /// Such a segment is `pinned` instead.
    pub fn insert(&mut self, map: &Paths, insertions: &Insertions, pinned: &mut [bool]) -> bool {
        // These flags save a hash lookup for most segments.
        let mut starts_insertion = vec![false; self.vertex_of.len()];
        for &(lower, _) in insertions.keys() {
            starts_insertion[lower as usize] = true;
        }

        let mut steps = Vec::with_capacity(self.steps.len());
        let mut starts = vec![0];
        let mut walk = Vec::new();
        for (index, path) in map.paths.iter().enumerate() {
            self.copy_vertices(index, &mut walk);
            let mut path_vertices: Option<FxHashSet<u32>> = None;
            let mut refused: FxHashSet<u32> = FxHashSet::default();
            for (position, &step) in self.steps(index).iter().enumerate() {
                steps.push(step);
                let start = walk[position];
                let end = match walk.get(position + 1) {
                    Some(&next) => next,
                    None if path.is_ring() => walk[0],
                    None => continue,
                };
                if !starts_insertion[start.min(end) as usize] {
                    continue;
                }
                let Some(inserted) = insertions.get(&(start.min(end), start.max(end))) else { continue };
                let path_vertices = path_vertices.get_or_insert_with(|| walk.iter().copied().collect());
                if path.fixed || !inserted.iter().all(|&vertex| path_vertices.insert(vertex)) {
                    pinned[start as usize] = true;
                    pinned[end as usize] = true;
                    refused.extend(inserted);
                } else if start < end {
                    steps.extend(inserted);
                } else {
                    steps.extend(inserted.iter().rev());
                }
            }
            starts.push(steps.len() as u32);
            if !refused.is_empty() {
                // A shortcut from the vertex where a path touches itself could lie along the segment that it touches.
                pin_neighbours(&walk, &refused, pinned);
            }
        }

        let has_inserted = steps.len() > self.steps.len();
        self.steps = steps;
        self.starts = starts;
        flag_inserted_vertices(insertions, pinned);
        has_inserted
    }

    /// For each welded vertex, whether it is a node, at which arcs must end.
    ///
    /// The nodes are the vertices where walks end, part or turn back, the tips of cracks, and one corner of each ring
    /// that has no other node. This also sets `pinned` for the vertices of frozen paths and at the base of spikes.
    pub fn find_nodes(&self, map: &Paths, pinned: &mut [bool]) -> Vec<bool> {
        let (mut is_node, tips) = rayon::join(|| self.find_junctions(map, pinned), || self.find_crack_tips(map));

        for index in (0..map.paths.len()).filter(|&index| map.paths[index].is_ring()) {
            let vertices = self.steps(index).iter().map(|&step| self.vertex_of[step as usize] as usize);
            if vertices.clone().any(|vertex| is_node[vertex]) {
                continue;
            }
            // The lowest of the leftmost vertices is a true corner, and does not depend on where the file starts the
            // ring.
            let by_position = |&a: &usize, &b: &usize| {
                let [a, b] = [map.coords[a], map.coords[b]];
                a.x.total_cmp(&b.x).then(a.y.total_cmp(&b.y))
            };
            if let Some(corner) = vertices.min_by(by_position) {
                is_node[corner] = true;
            }
        }

        // The two sides of a crack must be separate arcs to be simplified in step.
        for tip in tips {
            is_node[self.vertex_of[tip as usize] as usize] = true;
        }
        is_node
    }

    /// The coordinates at which a border turns back along itself.
    fn find_crack_tips(&self, map: &Paths) -> Vec<u32> {
        let is_border_ring = |&index: &usize| map.paths[index].is_border && map.paths[index].is_ring();
        let rings = (0..map.paths.len()).into_par_iter().filter(is_border_ring);
        rings.flat_map_iter(|index| hairpin_tips(self.steps(index), &map.coords)).collect()
    }

    /// For each welded vertex, whether a walk ends or turns back there, or two walks pass it with different neighbours.
    fn find_junctions(&self, map: &Paths, pinned: &mut [bool]) -> Vec<bool> {
        const UNVISITED: [u32; 2] = [0; 2];
        let mut is_junction = vec![false; self.vertex_of.len()];
        let mut last_neighbours = vec![UNVISITED; self.vertex_of.len()];
        let mut walk = Vec::new();
        for (index, path) in map.paths.iter().enumerate() {
            self.copy_vertices(index, &mut walk);
            let (Some(&first), Some(&last)) = (walk.first(), walk.last()) else { continue };
            if self.is_frozen(index, path) {
                for &vertex in &walk {
                    pinned[vertex as usize] = true;
                }
            }
            if !path.is_ring() {
                is_junction[first as usize] = true;
                is_junction[last as usize] = true;
            }
            let mut before = last;
            for (position, &vertex) in walk.iter().enumerate() {
                let after = walk.get(position + 1).copied().unwrap_or(first);
                let neighbours = [before.min(after), before.max(after)];
                let known = std::mem::replace(&mut last_neighbours[vertex as usize], neighbours);
                let turns_back = before == after;
                is_junction[vertex as usize] |= turns_back || (known != UNVISITED && known != neighbours);
                // A ring that is only a spike would otherwise shrink to fewer than four coordinates.
                pinned[before as usize] |= turns_back && path.is_ring();
                before = vertex;
            }
        }
        is_junction
    }
}

/// Pins the vertices of `walk` that come just before and just after any of `vertices`.
fn pin_neighbours(walk: &[u32], vertices: &FxHashSet<u32>, pinned: &mut [bool]) {
    for (position, vertex) in walk.iter().enumerate() {
        if vertices.contains(vertex) {
            for neighbour in [position + walk.len() - 1, position + 1] {
                pinned[walk[neighbour % walk.len()] as usize] = true;
            }
        }
    }
}
