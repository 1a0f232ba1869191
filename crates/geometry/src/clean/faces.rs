//! The faces into which arcs cut the plane, where they meet only at their ends.
//!
//! A *side* is an arc taken in one direction, and has one face on its left. Side `2n` runs along arc `n`, and `2n + 1`
//! back. Going on from each side with the sharpest turn to the left leads round its face.

use std::cmp::Ordering;

use glam::DVec2;
use rayon::prelude::*;

use super::linework::Linework;
use crate::network::{ArcUse, Arcs};
use crate::plane::{Bounds, orient, signed_area};

/// The face that reaches round the map.
pub(super) const OUTSIDE: u32 = 0;
const NONE: u32 = u32::MAX;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Side(u32);

impl Side {
    pub fn arc(self) -> usize {
        self.0 as usize / 2
    }

    pub fn is_reversed(self) -> bool {
        self.0 % 2 == 1
    }

    pub fn twin(self) -> Self {
        Self(self.0 ^ 1)
    }

    /// The node that it starts at.
    pub fn origin(self, arcs: &Arcs) -> u32 {
        arcs.ends(self.arc())[usize::from(self.is_reversed())]
    }

    /// Its positions, less the first.
    pub fn onward(self, arcs: &Arcs) -> impl Iterator<Item = DVec2> {
        arcs.onward(ArcUse { arc: self.arc() as u32, reversed: self.is_reversed() }).map(|point| arcs.points[point])
    }

    fn first_segment(self, arcs: &Arcs) -> [DVec2; 2] {
        let range = arcs.range(self.arc());
        let points = if self.is_reversed() { [range.end - 1, range.end - 2] } else { [range.start, range.start + 1] };
        points.map(|point| arcs.points[point])
    }
}

/// Sets of numbers, each known by its lowest.
struct Sets(Vec<u32>);

impl Sets {
    fn new(count: usize) -> Self {
        Self((0..count as u32).collect())
    }

    fn find(&mut self, mut member: u32) -> u32 {
        while self.0[member as usize] != member {
            self.0[member as usize] = self.0[self.0[member as usize] as usize];
            member = self.0[member as usize];
        }
        member
    }

    fn join(&mut self, one: u32, other: u32) {
        let (one, other) = (self.find(one), self.find(other));
        self.0[one.max(other) as usize] = one.min(other);
    }
}

pub(super) struct Faces {
    next: Vec<Side>,
    left: Vec<u32>,
    /// The sides of each face. Not every number is a face's.
    sides: Vec<Vec<Side>>,
}

impl Faces {
    pub fn new(linework: &Linework) -> Self {
        let (arcs, next) = (&linework.arcs, turns(&linework.arcs));
        // At first each round is a face of its own.
        let (mut left, mut sides) = (vec![NONE; next.len()], vec![Vec::new()]);
        for first in (0..next.len() as u32).map(Side) {
            let (mut side, mut round) = (first, Vec::new());
            while left[side.0 as usize] == NONE {
                left[side.0 as usize] = sides.len() as u32;
                round.push(side);
                side = next[side.0 as usize];
            }
            sides.extend(Some(round).filter(|round| !round.is_empty()));
        }
        let mut faces = Self { next, left, sides };
        let around = |&coast: &u32| {
            let points = faces.sides(coast).iter().flat_map(|side| side.onward(arcs));
            let westmost = points.min_by(|a, b| a.x.total_cmp(&b.x))?;
            first_to_the_west(linework, westmost).map(|side| faces.left(side))
        };
        let holes: Vec<_> =
            faces.coasts(arcs).par_iter().map(|coast| [*coast, around(coast).unwrap_or(OUTSIDE)]).collect();
        faces.join(holes);
        faces
    }

    /// For each group of arcs that hang together, the round that goes outside them all.
    fn coasts(&self, arcs: &Arcs) -> Vec<u32> {
        let mut groups = Sets::new(self.count());
        self.left.as_chunks().0.iter().for_each(|&[left, right]| groups.join(left, right));
        let area =
            |face: usize| signed_area(&self.sides[face].iter().flat_map(|side| side.onward(arcs)).collect::<Vec<_>>());
        let areas: Vec<f64> = (0..self.count()).into_par_iter().map(area).collect();
        let mut least: Vec<Option<u32>> = vec![None; self.count()];
        for face in OUTSIDE + 1..self.count() as u32 {
            let least = &mut least[groups.find(face) as usize];
            *least = least.filter(|&known| areas[known as usize] <= areas[face as usize]).or(Some(face));
        }
        least.into_iter().flatten().collect()
    }

    /// Makes one face of each pair, with the lowest number in it.
    pub fn join(&mut self, pairs: impl IntoIterator<Item = [u32; 2]>) {
        let mut sets = Sets::new(self.count());
        pairs.into_iter().for_each(|[one, other]| sets.join(one, other));
        self.sides.iter_mut().for_each(Vec::clear);
        for (side, face) in (0..).map(Side).zip(&mut self.left) {
            *face = sets.find(*face);
            self.sides[*face as usize].push(side);
        }
    }

    pub fn count(&self) -> usize {
        self.sides.len()
    }

    pub fn left(&self, side: Side) -> u32 {
        self.left[side.0 as usize]
    }

    pub fn right(&self, side: Side) -> u32 {
        self.left(side.twin())
    }

    /// The two faces of each arc.
    pub fn neighbours(&self) -> impl Iterator<Item = [u32; 2]> {
        self.left.as_chunks().0.iter().copied()
    }

    /// The sides that have `face` on their left.
    pub fn sides(&self, face: u32) -> &[Side] {
        &self.sides[face as usize]
    }

    /// The side after `side` on the outline of the faces that pass `is_inside`.
    pub fn next_on_outline(&self, side: Side, is_inside: impl Fn(u32) -> bool) -> Side {
        let mut next = self.next[side.0 as usize];
        while is_inside(self.right(next)) {
            next = self.next[next.twin().0 as usize];
        }
        next
    }
}

/// For each side, the one that follows it round its face.
fn turns(arcs: &Arcs) -> Vec<Side> {
    let anticlockwise = |one: Side, other: Side| {
        let ([node, p], [_, q]) = (one.first_segment(arcs), other.first_segment(arcs));
        let is_below = |end: DVec2| end.y < node.y || (end.y == node.y && end.x < node.x);
        is_below(p).cmp(&is_below(q)).then_with(|| 0.0.partial_cmp(&orient(node, p, q)).unwrap_or(Ordering::Equal))
    };
    let mut leaving: Vec<(u32, Side)> =
        (0..2 * arcs.count() as u32).map(|side| (Side(side).origin(arcs), Side(side))).collect();
    leaving.par_sort_by(|&(one_node, one), &(other_node, other)| {
        one_node.cmp(&other_node).then_with(|| anticlockwise(one, other))
    });
    let mut next = vec![Side(NONE); leaving.len()];
    for fan in leaving.chunk_by(|(one, _), (other, _)| one == other) {
        for (index, (_, side)) in fan.iter().enumerate() {
            next[side.twin().0 as usize] = fan[(index + fan.len() - 1) % fan.len()].1;
        }
    }
    next
}

/// The first side that is met on going west from just above `p`, with its face towards `p`.
fn first_to_the_west(Linework { arcs, segments, .. }: &Linework, p: DVec2) -> Option<Side> {
    let upwards = |segment: usize| match arcs.segment(segment) {
        [a, b] if a.y <= b.y => [a, b],
        [a, b] => [b, a],
    };
    // Segments do not cross, so the one that starts higher is wholly on one side of the other.
    let is_east_of = |[low, high]: [DVec2; 2], [other_low, other_high]: [DVec2; 2]| match low == other_low {
        true => orient(other_low, other_high, high) < 0.0,
        false if low.y >= other_low.y => orient(other_low, other_high, low) < 0.0,
        false => orient(low, high, other_low) > 0.0,
    };
    let whole_reach = p.x - segments.tree.bounds().min.x;
    for reach in (0..=4).rev().map(|step| whole_reach / 8.0_f64.powi(step)) {
        let (end, mut first) = (p.with_x(p.x - reach), None);
        segments.for_each_segment(&Bounds::from_points([end, p]).grown(reach * 1e-9).into(), |segment| {
            let [low, high] = upwards(segment);
            let is_met = low.y <= p.y && p.y < high.y && orient(low, high, p) < 0.0;
            if is_met && first.is_none_or(|known| is_east_of([low, high], upwards(known))) {
                first = Some(segment);
            }
        });
        let is_within_reach = |&segment: &usize| {
            let [low, high] = upwards(segment);
            reach == whole_reach || orient(low, high, end) >= 0.0
        };
        if let Some(segment) = first.filter(is_within_reach) {
            let runs_up = arcs.segment(segment) == upwards(segment);
            return Some(Side(2 * arcs.arc_of(segment as u32) as u32 + u32::from(runs_up)));
        }
    }
    None
}
