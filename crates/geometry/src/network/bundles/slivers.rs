//! Finds *slivers*: long, thin gaps or overlaps, where one border runs along another.

use glam::DVec2;
use rayon::prelude::*;

use super::borders::Borders;
use super::sequences::{ArcPair, ArcRuler};
use super::ties::{self, ArcTie, Tie};
use crate::network::{Arcs, Place};
use crate::plane::cumulative_lengths;
use crate::segment_index::SegmentIndex;

/// A sliver is at least this many times as long as it is wide.
const MIN_SLENDERNESS: f64 = 10.0;
/// Where an end of a sliver is more than this many times as wide as its median width, its sides are parting.
const MAX_END_WIDTH_RATIO: f64 = 8.0;

/// The part of an arc, the *follower*, that runs along an arc with a lower index, the *leader*.
#[derive(Clone)]
pub(crate) struct Sliver {
    pub follower_arc: u32,
    pub leader_arc: u32,
    /// Pairs of opposite places, in order along the follower. Every vertex of either side is in one.
    pub ties: Vec<Tie>,
}

/// The area between two segments that run side by side.
///
/// The result's x is the area where the second segment is left of the first, and its y is the area where it is on the
/// right. Between two polygons, one of those is a gap and the other is an overlap.
pub(super) fn areas_between([a, b]: [DVec2; 2], [c, d]: [DVec2; 2]) -> DVec2 {
    let mean_edge = (b - a + d - c) / 2.0;
    // The signed widths at the two ends, each multiplied by the length.
    let at_start = mean_edge.perp_dot(c - a);
    let at_end = mean_edge.perp_dot(d - b);
    if at_start * at_end < 0.0 {
        // The segments cross, and form two triangles.
        DVec2::new(at_start.max(at_end).powi(2), at_start.min(at_end).powi(2)) / (at_start - at_end).abs() / 2.0
    } else {
        DVec2::new(at_start + at_end, -at_start - at_end).max(DVec2::ZERO) / 2.0
    }
}

impl Sliver {
    /// For each step from one tie to the next, the segment on the follower and the segment on the leader.
    pub fn segment_pairs(&self, arcs: &Arcs) -> impl Iterator<Item = [[DVec2; 2]; 2]> {
        self.ties.array_windows().map(|&[from, to]| {
            [[from.follower, to.follower], [from.leader, to.leader]].map(|side| side.map(|place| arcs.position(place)))
        })
    }

    pub fn length(&self, arcs: &Arcs) -> f64 {
        self.segment_pairs(arcs).map(|[[start, end], _]| start.distance(end)).sum()
    }

    pub fn mean_width(&self, arcs: &Arcs) -> f64 {
        let area: f64 = self.segment_pairs(arcs).map(|[one, other]| areas_between(one, other).element_sum()).sum();
        area / self.length(arcs)
    }

    fn is_slender(&self, arcs: &Arcs) -> bool {
        self.ties.len() > 1 && self.length(arcs) >= MIN_SLENDERNESS * self.mean_width(arcs)
    }

    /// The place on the follower where the sliver starts.
    fn start(&self) -> Place {
        self.ties[0].follower
    }

    /// The place on the follower where the sliver ends.
    fn end(&self) -> Place {
        self.ties[self.ties.len() - 1].follower
    }

    fn with_ties(&self, ties: Vec<Tie>) -> Self {
        Self { follower_arc: self.follower_arc, leader_arc: self.leader_arc, ties }
    }

    /// The part of the sliver between two places on its follower, both of which must lie within it.
    fn part_between(&self, [from, to]: [Place; 2]) -> Self {
        let first_tie_from = |place: Place| self.ties.partition_point(|tie| tie.follower < place);
        let tie_at = |place: Place| {
            let index = first_tie_from(place);
            let tie = self.ties[index];
            if tie.follower == place { tie } else { self.ties[index - 1].interpolate(tie, place) }
        };
        let mut ties = vec![tie_at(from)];
        ties.extend(self.ties[first_tie_from(from)..first_tie_from(to)].iter().filter(|tie| tie.follower > from));
        ties.push(tie_at(to));
        self.with_ties(ties)
    }

    /// Cuts off the ends where the sliver's sides part, treats those ends in the same way, and adds all the parts that
    /// are slender to `parts`.
    fn add_slender_parts(&self, arcs: &Arcs, parts: &mut Vec<Self>) {
        let mut pending = vec![&self.ties[..]];
        while let Some(ties) = pending.pop() {
            let mut widths: Vec<f64> = ties.iter().map(|tie| tie.width(arcs)).collect();
            let (_, &mut median_width, _) = widths.select_nth_unstable_by(ties.len() / 2, f64::total_cmp);
            // Two sides that leave the same node have no width there, so the median of a short sliver can be zero.
            let is_narrow = |tie: &Tie| tie.width(arcs) <= MAX_END_WIDTH_RATIO * median_width || median_width == 0.0;
            let Some(first) = ties.iter().position(is_narrow) else { continue };
            let Some(last) = ties.iter().rposition(is_narrow) else { continue };

            let middle = self.with_ties(ties[first..=last].to_vec());
            if middle.is_slender(arcs) {
                parts.push(middle);
            }
            for end in [&ties[..=first], &ties[last..]] {
                if (2..ties.len()).contains(&end.len()) {
                    pending.push(end);
                }
            }
        }
    }
}

/// All slivers between `arcs`, in the order of their followers' points. No two of them overlap on a follower.
pub(crate) fn find(arcs: &Arcs, segments: &SegmentIndex, borders: &Borders) -> Vec<Sliver> {
    let mut ties = ties::find(arcs, segments, borders);
    // Arcs that merely meet at a node have a single tie.
    let by_arc_pair = ties.chunk_by(|a, b| a.follower_arc == b.follower_arc && a.leader_arc == b.leader_arc);
    ties = by_arc_pair.filter(|ties| ties.len() > 1).flatten().copied().collect();

    let mut lengths = vec![Vec::new(); arcs.count()];
    for arc in ties.iter().flat_map(|tie| [tie.follower_arc as usize, tie.leader_arc as usize]) {
        if lengths[arc].is_empty() {
            lengths[arc] = cumulative_lengths(arcs.positions(arc).iter().copied()).collect();
        }
    }
    let ruler = |arc: u32| ArcRuler { first_point: arcs.range(arc as usize).start, lengths: &lengths[arc as usize] };

    let slivers_of_follower = |ties: &[ArcTie]| {
        let mut slivers = Vec::new();
        for ties in ties.chunk_by(|a, b| a.leader_arc == b.leader_arc) {
            let ArcTie { follower_arc, leader_arc, .. } = ties[0];
            let max_width = borders.max_width_between(follower_arc as usize, leader_arc as usize).unwrap_or(0.0);
            let pair = ArcPair { arcs, follower: ruler(follower_arc), leader: ruler(leader_arc), max_width };
            for ties in pair.sequences(ties) {
                Sliver { follower_arc, leader_arc, ties }.add_slender_parts(arcs, &mut slivers);
            }
        }
        narrowest_parts(slivers, arcs)
    };
    ties.par_chunk_by(|a, b| a.follower_arc == b.follower_arc).flat_map_iter(slivers_of_follower).collect()
}

/// Trims `slivers`, which all have the same follower, to the parts where no other of them is narrower.
fn narrowest_parts(mut slivers: Vec<Sliver>, arcs: &Arcs) -> Vec<Sliver> {
    let mut cuts: Vec<Place> = slivers.iter().flat_map(|sliver| [sliver.start(), sliver.end()]).collect();
    cuts.sort_by(f64::total_cmp);
    cuts.dedup();
    slivers.sort_by(|a, b| a.start().total_cmp(&b.start()));

    // Sweep along the follower from cut to cut. `active` holds the indices of the slivers that cover the current
    // interval.
    let mut upcoming = (0..slivers.len()).peekable();
    let mut active = Vec::new();
    let mut chosen: Vec<(usize, [Place; 2])> = Vec::new();
    for &[from, to] in cuts.array_windows() {
        while let Some(index) = upcoming.next_if(|&index| slivers[index].start() <= from) {
            active.push(index);
        }
        active.retain(|&index| slivers[index].end() >= to);
        let width = |index: usize| slivers[index].part_between([from, to]).mean_width(arcs);
        let Some(narrowest) = active.iter().copied().min_by(|&a, &b| width(a).total_cmp(&width(b))) else { continue };
        match chosen.last_mut() {
            Some((previous, [_, end])) if *previous == narrowest => *end = to,
            _ => chosen.push((narrowest, [from, to])),
        }
    }
    let parts = chosen.into_iter().map(|(index, ends)| slivers[index].part_between(ends));
    parts.filter(|part| part.is_slender(arcs)).collect()
}
