//! Finds the *faces* into which arcs cut the plane. The arcs must meet only at their ends.
//!
//! A *half-edge* is a whole arc taken in one direction, and has one face on its left. Following each half-edge with the
//! one that turns most sharply to the left leads round that face, in a *cycle*. A face that has holes has several
//! cycles.

use std::cmp::Ordering;

use glam::DVec2;
use rayon::prelude::*;

use super::linework::Linework;
use crate::network::{ArcUse, Arcs};
use crate::plane::{Bounds, orient, signed_area};

/// The unbounded face that surrounds the map.
pub(super) const OUTSIDE: u32 = 0;
const UNASSIGNED: u32 = u32::MAX;

/// An arc in one direction. Half-edge `2n` runs along arc `n`, and half-edge `2n + 1` runs back.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct HalfEdge(u32);

impl HalfEdge {
    fn new(arc: usize, is_reversed: bool) -> Self {
        Self(2 * arc as u32 + u32::from(is_reversed))
    }

    fn index(self) -> usize {
        self.0 as usize
    }

    pub fn arc(self) -> usize {
        self.index() / 2
    }

    pub fn is_reversed(self) -> bool {
        self.0 % 2 == 1
    }

    /// The same arc in the opposite direction.
    pub fn twin(self) -> Self {
        Self(self.0 ^ 1)
    }

    /// The node at which the half-edge starts.
    pub fn origin(self, arcs: &Arcs) -> u32 {
        arcs.ends(self.arc())[usize::from(self.is_reversed())]
    }

    /// The positions along the half-edge, except for the first.
    pub fn positions_after_origin(self, arcs: &Arcs) -> impl Iterator<Item = DVec2> {
        let arc_use = ArcUse { arc: self.arc() as u32, reversed: self.is_reversed() };
        arcs.points_after_start(arc_use).map(|point| arcs.points[point])
    }

    fn first_segment(self, arcs: &Arcs) -> [DVec2; 2] {
        let range = arcs.range(self.arc());
        let points = if self.is_reversed() { [range.end - 1, range.end - 2] } else { [range.start, range.start + 1] };
        points.map(|point| arcs.points[point])
    }
}

/// Disjoint sets of numbers. Each set is represented by its lowest member.
struct UnionFind {
    parents: Vec<u32>,
}

impl UnionFind {
    fn new(count: usize) -> Self {
        Self { parents: (0..count as u32).collect() }
    }

    fn find(&mut self, mut member: u32) -> u32 {
        while self.parents[member as usize] != member {
            let grandparent = self.parents[self.parents[member as usize] as usize];
            self.parents[member as usize] = grandparent;
            member = grandparent;
        }
        member
    }

    fn union(&mut self, one: u32, other: u32) {
        let one = self.find(one);
        let other = self.find(other);
        self.parents[one.max(other) as usize] = one.min(other);
    }
}

/// The faces of a planar graph, each of which has a number.
pub(super) struct Faces {
    /// For each half-edge, the next one in its cycle.
    next: Vec<HalfEdge>,
    /// For each half-edge, the face on its left.
    left: Vec<u32>,
    /// The half-edges that bound each face. A number whose face has been merged into another has none.
    edges: Vec<Vec<HalfEdge>>,
}

impl Faces {
    pub fn new(linework: &Linework) -> Self {
        let arcs = &linework.arcs;
        let next = link_half_edges(arcs);

        // At first, each cycle is a face of its own. The first number is reserved for the outside.
        let mut left = vec![UNASSIGNED; next.len()];
        let mut edges = vec![Vec::new()];
        for mut edge in (0..next.len() as u32).map(HalfEdge) {
            let mut cycle = Vec::new();
            while left[edge.index()] == UNASSIGNED {
                left[edge.index()] = edges.len() as u32;
                cycle.push(edge);
                edge = next[edge.index()];
            }
            if !cycle.is_empty() {
                edges.push(cycle);
            }
        }
        let mut faces = Self { next, left, edges };

        // The outer cycle of each connected component is really a hole in the face that surrounds that component.
        let surrounding_face = |cycle: u32| {
            let westmost = faces.positions_along(cycle, arcs).min_by(|a, b| a.x.total_cmp(&b.x))?;
            first_edge_to_the_west(linework, westmost).map(|edge| faces.left(edge))
        };
        let outer_cycles = faces.outer_cycles(arcs).into_par_iter();
        let holes: Vec<[u32; 2]> =
            outer_cycles.map(|cycle| [cycle, surrounding_face(cycle).unwrap_or(OUTSIDE)]).collect();
        faces.merge(holes);
        faces
    }

    fn positions_along(&self, face: u32, arcs: &Arcs) -> impl Iterator<Item = DVec2> {
        self.edges(face).iter().flat_map(|edge| edge.positions_after_origin(arcs))
    }

    /// For each connected component of the arcs, the cycle that runs round its outside. That is the cycle with the
    /// lowest signed area, since it alone runs clockwise. Each cycle must still be a face of its own.
    fn outer_cycles(&self, arcs: &Arcs) -> Vec<u32> {
        let mut components = UnionFind::new(self.count());
        for [left, right] in self.face_pairs() {
            components.union(left, right);
        }
        let area_of = |cycle: u32| signed_area(&self.positions_along(cycle, arcs).collect::<Vec<_>>());
        let areas: Vec<f64> = (0..self.count() as u32).into_par_iter().map(area_of).collect();
        let mut outer_cycles: Vec<Option<u32>> = vec![None; self.count()];
        for cycle in OUTSIDE + 1..self.count() as u32 {
            let outer = &mut outer_cycles[components.find(cycle) as usize];
            if outer.is_none_or(|known| areas[cycle as usize] < areas[known as usize]) {
                *outer = Some(cycle);
            }
        }
        outer_cycles.into_iter().flatten().collect()
    }

    /// Merges each of `pairs` into one face, which gets the lowest of their numbers.
    pub fn merge(&mut self, pairs: impl IntoIterator<Item = [u32; 2]>) {
        let mut merged = UnionFind::new(self.count());
        for [one, other] in pairs {
            merged.union(one, other);
        }
        for edges in &mut self.edges {
            edges.clear();
        }
        for (edge, face) in (0..).map(HalfEdge).zip(&mut self.left) {
            *face = merged.find(*face);
            self.edges[*face as usize].push(edge);
        }
    }

    /// An upper bound on the numbers of the faces. Some of the numbers below it are unused.
    pub fn count(&self) -> usize {
        self.edges.len()
    }

    pub fn left(&self, edge: HalfEdge) -> u32 {
        self.left[edge.index()]
    }

    pub fn right(&self, edge: HalfEdge) -> u32 {
        self.left(edge.twin())
    }

    /// For each arc, the face on its left and the face on its right.
    pub fn face_pairs(&self) -> impl Iterator<Item = [u32; 2]> {
        let (pairs, _) = self.left.as_chunks();
        pairs.iter().copied()
    }

    /// The half-edges that have `face` on their left.
    pub fn edges(&self, face: u32) -> &[HalfEdge] {
        &self.edges[face as usize]
    }

    /// The half-edge that follows `edge` on the outline of the union of the faces that `is_inside` accepts.
    pub fn next_on_outline(&self, edge: HalfEdge, is_inside: impl Fn(u32) -> bool) -> HalfEdge {
        let mut next = self.next[edge.index()];
        while is_inside(self.right(next)) {
            next = self.next[next.twin().index()];
        }
        next
    }
}

/// For each half-edge, the one that follows it round the face on its left.
fn link_half_edges(arcs: &Arcs) -> Vec<HalfEdge> {
    // Orders two half-edges that leave the same node anticlockwise, starting from east. The comparison is exact.
    let by_angle = |one: HalfEdge, other: HalfEdge| {
        let [node, one_end] = one.first_segment(arcs);
        let [_, other_end] = other.first_segment(arcs);
        let is_in_lower_half = |end: DVec2| end.y < node.y || (end.y == node.y && end.x < node.x);
        let within_half = || 0.0.partial_cmp(&orient(node, one_end, other_end)).unwrap_or(Ordering::Equal);
        is_in_lower_half(one_end).cmp(&is_in_lower_half(other_end)).then_with(within_half)
    };
    let half_edges = (0..2 * arcs.count() as u32).map(HalfEdge);
    let mut outgoing: Vec<(u32, HalfEdge)> = half_edges.map(|edge| (edge.origin(arcs), edge)).collect();
    outgoing.par_sort_by(|&(one_node, one), &(other_node, other)| {
        one_node.cmp(&other_node).then_with(|| by_angle(one, other))
    });

    let mut next = vec![HalfEdge(UNASSIGNED); outgoing.len()];
    for fan in outgoing.chunk_by(|(one_node, _), (other_node, _)| one_node == other_node) {
        for (index, (_, edge)) in fan.iter().enumerate() {
            let (_, clockwise_neighbour) = fan[(index + fan.len() - 1) % fan.len()];
            next[edge.twin().index()] = clockwise_neighbour;
        }
    }
    next
}

/// Whether one segment is east of another, at the heights that they have in common. Each has its lower end first.
///
/// Segments do not cross, so the one that starts higher lies wholly on one side of the other.
fn is_east_of([low, high]: [DVec2; 2], [other_low, other_high]: [DVec2; 2]) -> bool {
    if low == other_low {
        orient(other_low, other_high, high) < 0.0
    } else if low.y >= other_low.y {
        orient(other_low, other_high, low) < 0.0
    } else {
        orient(low, high, other_low) > 0.0
    }
}

/// The first half-edge that a ray hits on going west from just above `origin`. It is the one whose face is towards
/// `origin`.
fn first_edge_to_the_west(linework: &Linework, origin: DVec2) -> Option<HalfEdge> {
    let Linework { arcs, segments, .. } = linework;
    let lower_end_first = |segment: usize| {
        let [start, end] = arcs.segment(segment);
        if start.y <= end.y { [start, end] } else { [end, start] }
    };
    // The hit is usually near, so the ray starts short and gets longer.
    let max_length = origin.x - segments.tree.bounds().min.x;
    for length in (0..=4).rev().map(|step| max_length / 8.0_f64.powi(step)) {
        let ray_end = origin.with_x(origin.x - length);
        let mut nearest = None;
        segments.search(&Bounds::from_points([ray_end, origin]).grown(length * 1e-9).into(), |segment| {
            let [low, high] = lower_end_first(segment);
            let is_hit = low.y <= origin.y && origin.y < high.y && orient(low, high, origin) < 0.0;
            if is_hit && nearest.is_none_or(|known| is_east_of([low, high], lower_end_first(known))) {
                nearest = Some(segment);
            }
        });
        let Some(segment) = nearest else { continue };
        // If the hit is beyond the end of the ray, the search may have missed a nearer one.
        let [low, high] = lower_end_first(segment);
        if length == max_length || orient(low, high, ray_end) >= 0.0 {
            // A half-edge that runs downwards has the east on its left.
            let arc_runs_upwards = arcs.segment(segment) == [low, high];
            return Some(HalfEdge::new(arcs.arc_of(segment as u32), arc_runs_upwards));
        }
    }
    None
}
