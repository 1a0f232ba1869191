//! Finds slivers: stretches where one border runs along another.

use glam::DVec2;
use rayon::prelude::*;

use super::borders::Borders;
use super::sequences::{Pair, Ruler};
use super::ties::{self, Found, Tie};
use crate::network::Arcs;
use crate::plane::cumulative_lengths;
use crate::segment_index::RunIndex;

/// A sliver is at least so many times as long as it is wide.
const LEAST_SLENDERNESS: f64 = 10.0;
/// An end that is so many times as wide as most of a sliver is where its sides part.
const PARTING_WIDTHS: f64 = 8.0;

/// A later arc as it runs along an earlier one. Each vertex of either is in a tie, and the ties advance on both.
#[derive(Clone)]
pub(crate) struct Sliver {
    pub follower_arc: u32,
    pub leader_arc: u32,
    pub ties: Vec<Tie>,
}

/// The area between two segments that run side by side: where the second is on the left of the first, and where it is on
/// the right. One of those is a gap, and the other an overlap.
pub(super) fn areas_between([a, b]: [DVec2; 2], [c, d]: [DVec2; 2]) -> DVec2 {
    let way = (b - a + d - c) / 2.0;
    let (start, end) = (way.perp_dot(c - a), way.perp_dot(d - b));
    if start * end < 0.0 {
        DVec2::new(start.max(end).powi(2), start.min(end).powi(2)) / (start - end).abs() / 2.0
    } else {
        DVec2::new(start + end, -start - end).max(DVec2::ZERO) / 2.0
    }
}

impl Sliver {
    /// The two sides of each step from a tie to the next, the follower first.
    pub fn steps(&self, arcs: &Arcs) -> impl Iterator<Item = [[DVec2; 2]; 2]> {
        self.ties.windows(2).map(|step| {
            [[step[0].follower, step[1].follower], [step[0].leader, step[1].leader]]
                .map(|side| side.map(|place| arcs.position(place)))
        })
    }

    pub fn length(&self, arcs: &Arcs) -> f64 {
        self.steps(arcs).map(|[[a, b], _]| a.distance(b)).sum()
    }

    pub fn mean_width(&self, arcs: &Arcs) -> f64 {
        self.steps(arcs).map(|[one, other]| areas_between(one, other).element_sum()).sum::<f64>() / self.length(arcs)
    }

    fn is_slender(&self, arcs: &Arcs) -> bool {
        self.ties.len() > 1 && self.length(arcs) >= LEAST_SLENDERNESS * self.mean_width(arcs)
    }

    /// Where it starts and ends on the follower.
    pub(super) fn ends(&self) -> [f64; 2] {
        [self.ties[0].follower, self.ties[self.ties.len() - 1].follower]
    }

    fn with_ties(&self, ties: Vec<Tie>) -> Self {
        Self { follower_arc: self.follower_arc, leader_arc: self.leader_arc, ties }
    }

    /// Its part between two places on the follower, both of which are in it.
    fn between(&self, [from, to]: [f64; 2]) -> Self {
        let first_from = |place: f64| self.ties.partition_point(|tie| tie.follower < place);
        let tie_at = |place: f64| match (first_from(place), self.ties[first_from(place)]) {
            (_, tie) if tie.follower == place => tie,
            (next, tie) => self.ties[next - 1].at_follower(tie, place),
        };
        let within = self.ties[first_from(from)..first_from(to)].iter().filter(|tie| tie.follower > from);
        self.with_ties([tie_at(from)].into_iter().chain(within.copied()).chain([tie_at(to)]).collect())
    }

    /// Cuts off the ends where its sides part, and adds those of the parts that are slender.
    fn add_parts(&self, arcs: &Arcs, into: &mut Vec<Self>) {
        let mut open = vec![&self.ties[..]];
        while let Some(ties) = open.pop() {
            let mut widths: Vec<f64> = ties.iter().map(|tie| tie.width(arcs)).collect();
            // Two sides that leave one node have no width there.
            let usual = *widths.select_nth_unstable_by(ties.len() / 2, f64::total_cmp).1;
            let is_narrow = |tie: &Tie| tie.width(arcs) <= PARTING_WIDTHS * usual || usual == 0.0;
            let (first, last) = (ties.iter().position(is_narrow), ties.iter().rposition(is_narrow));
            let (Some(first), Some(last)) = (first, last) else { continue };
            into.extend(Some(self.with_ties(ties[first..=last].to_vec())).filter(|part| part.is_slender(arcs)));
            open.extend(
                [&ties[..=first], &ties[last..]].into_iter().filter(|end| (2..ties.len()).contains(&end.len())),
            );
        }
    }
}

/// All slivers, in the order of their followers' points. No two share a stretch of a follower.
pub(crate) fn find(arcs: &Arcs, segments: &RunIndex, borders: &Borders) -> Vec<Sliver> {
    let mut found = ties::find(arcs, segments, borders);
    // Arcs that merely meet at a node have one tie.
    let by_pair = found.chunk_by(|a, b| (a.follower_arc, a.leader_arc) == (b.follower_arc, b.leader_arc));
    found = by_pair.filter(|ties| ties.len() > 1).flatten().copied().collect();
    let mut lengths = vec![Vec::new(); arcs.count()];
    for arc in found.iter().flat_map(|own| [own.follower_arc as usize, own.leader_arc as usize]) {
        if lengths[arc].is_empty() {
            lengths[arc] = cumulative_lengths(arcs.points[arcs.range(arc)].iter().copied()).collect();
        }
    }
    let ruler = |arc: u32| Ruler { first: arcs.range(arc as usize).start, lengths: &lengths[arc as usize] };
    let of_follower = |found: &[Found]| {
        let mut slivers = Vec::new();
        for found in found.chunk_by(|a, b| a.leader_arc == b.leader_arc) {
            let Found { follower_arc, leader_arc, .. } = found[0];
            let widest = borders.widest_between(follower_arc as usize, leader_arc as usize).unwrap_or(0.0);
            let pair = Pair { arcs, follower: ruler(follower_arc), leader: ruler(leader_arc), widest };
            for ties in pair.strings(found) {
                Sliver { follower_arc, leader_arc, ties }.add_parts(arcs, &mut slivers);
            }
        }
        narrowest(slivers, arcs)
    };
    found.par_chunk_by(|a, b| a.follower_arc == b.follower_arc).flat_map_iter(of_follower).collect()
}

/// Of the slivers along one follower, the part of each where no other is narrower.
fn narrowest(mut slivers: Vec<Sliver>, arcs: &Arcs) -> Vec<Sliver> {
    let mut cuts: Vec<f64> = slivers.iter().flat_map(Sliver::ends).collect();
    cuts.sort_by(f64::total_cmp);
    cuts.dedup();
    slivers.sort_by(|a, b| a.ends()[0].total_cmp(&b.ends()[0]));
    let (mut coming, mut present) = ((0..slivers.len()).peekable(), Vec::new());
    let mut chosen: Vec<(usize, [f64; 2])> = Vec::new();
    for &[from, to] in cuts.array_windows() {
        present.extend(std::iter::from_fn(|| coming.next_if(|&index| slivers[index].ends()[0] <= from)));
        present.retain(|&index| slivers[index].ends()[1] >= to);
        let width = |index: usize| slivers[index].between([from, to]).mean_width(arcs);
        let Some(best) = present.iter().copied().min_by(|&a, &b| width(a).total_cmp(&width(b))) else { continue };
        match chosen.last_mut() {
            Some((last, [_, end])) if *last == best => *end = to,
            _ => chosen.push((best, [from, to])),
        }
    }
    chosen.into_iter().map(|(index, ends)| slivers[index].between(ends)).filter(|part| part.is_slender(arcs)).collect()
}
