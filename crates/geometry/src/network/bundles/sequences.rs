//! Joins the ties between two arcs into *sequences*. A sequence advances steadily along both arcs, and has a tie for
//! every vertex of either.

use super::ties::{ArcTie, Tie};
use crate::network::{Arcs, Place};

/// From one tie to the next, neither arc advances more than this many times as far as the other.
const MAX_ADVANCE_RATIO: f64 = 1.5;
/// Where a border is rough, the nearest places on it jump about. A sequence ends only after this many ties in a row
/// have failed to fit.
const MAX_SKIPPED_TIES: usize = 16;

/// Converts between places on one arc and lengths along it.
#[derive(Clone, Copy)]
pub(super) struct ArcRuler<'a> {
    pub first_point: usize,
    /// The length of the arc up to each of its points.
    pub lengths: &'a [f64],
}

impl ArcRuler<'_> {
    fn length_to(self, place: Place) -> f64 {
        let segment = (place as usize - self.first_point).min(self.lengths.len() - 2);
        let start = self.lengths[segment];
        let end = self.lengths[segment + 1];
        start + (end - start) * (place - (self.first_point + segment) as Place)
    }

    fn place_at(self, length: f64) -> Place {
        let segment = self.lengths.partition_point(|&at_point| at_point <= length).clamp(1, self.lengths.len() - 1) - 1;
        let start = self.lengths[segment];
        let end = self.lengths[segment + 1];
        (self.first_point + segment) as Place + ((length - start) / (end - start)).clamp(0.0, 1.0)
    }
}

/// The first vertex after `from` on the way to `to`, or `to` itself if that comes sooner.
fn next_vertex(from: Place, to: Place) -> Place {
    if to >= from { (from.floor() + 1.0).min(to) } else { (from.ceil() - 1.0).max(to) }
}

/// Two arcs that have ties between them.
pub(super) struct ArcPair<'a> {
    pub arcs: &'a Arcs,
    pub follower: ArcRuler<'a>,
    pub leader: ArcRuler<'a>,
    /// How wide a sliver between the two may be.
    pub max_width: f64,
}

impl ArcPair<'_> {
    /// Greedily joins `ties`, which are sorted along the follower, into sequences that are as long as possible.
    pub fn sequences(&self, ties: &[ArcTie]) -> Vec<Vec<Tie>> {
        let mut sequences = Vec::new();
        let mut first = 0;
        while first < ties.len() {
            let mut sequence = vec![ties[first].tie];
            let mut last = first;
            for (index, candidate) in ties.iter().enumerate().skip(first + 1) {
                if index - last > MAX_SKIPPED_TIES {
                    break;
                }
                if self.try_extend(&mut sequence, candidate.tie) {
                    last = index;
                }
            }
            if last == first {
                first += 1;
                continue;
            }
            // Both ends of a closed leader are tied to the same place. If this sequence ends at one of those ties, the
            // next one must be able to begin at the other.
            first = ties.partition_point(|other| other.tie.follower < ties[last].tie.follower);
            sequences.push(sequence);
        }
        sequences
    }

    /// Adds `end` to `sequence` if it fits, preceded by a tie for each vertex on the way to it. Returns whether it
    /// fitted.
    fn try_extend(&self, sequence: &mut Vec<Tie>, end: Tie) -> bool {
        let original_len = sequence.len();
        let start = sequence[original_len - 1];
        let follower_origin = self.follower.length_to(start.follower);
        let leader_origin = self.leader.length_to(start.leader);
        let follower_advance = self.follower.length_to(end.follower) - follower_origin;
        // This is negative if the leader runs against the follower.
        let leader_advance = self.leader.length_to(end.leader) - leader_origin;
        let turns_back = original_len > 1 && (start.leader > sequence[0].leader) != (leader_advance > 0.0);
        let advance_ratio = leader_advance.abs() / follower_advance;
        if turns_back || !(1.0 / MAX_ADVANCE_RATIO..=MAX_ADVANCE_RATIO).contains(&advance_ratio) {
            return false;
        }

        // Walk along both arcs at a proportional pace. Two vertices that are reached within about the sliver's width of
        // each other are tied together. Any other vertex is tied to the place that the other arc has reached by then.
        let pairing_fraction = start.width(self.arcs).max(end.width(self.arcs)) / follower_advance;
        let mut previous = start;
        loop {
            let next = Tie {
                follower: next_vertex(previous.follower, end.follower),
                leader: next_vertex(previous.leader, end.leader),
            };
            let follower_fraction = (self.follower.length_to(next.follower) - follower_origin) / follower_advance;
            let leader_fraction = (self.leader.length_to(next.leader) - leader_origin) / leader_advance;
            let are_paired = next.follower != end.follower
                && next.leader != end.leader
                && (follower_fraction - leader_fraction).abs() <= pairing_fraction;
            let tie = if next == end || are_paired {
                next
            } else if follower_fraction < leader_fraction {
                Tie { leader: self.leader.place_at(leader_origin + follower_fraction * leader_advance), ..next }
            } else {
                Tie { follower: self.follower.place_at(follower_origin + leader_fraction * follower_advance), ..next }
            };

            let advances = tie.follower > previous.follower && (tie.leader - previous.leader) * leader_advance > 0.0;
            if !advances || tie.width(self.arcs) > 2.0 * self.max_width {
                sequence.truncate(original_len);
                return false;
            }
            sequence.push(tie);
            if tie == end {
                return true;
            }
            previous = tie;
        }
    }
}
