//! Joins the ties between two arcs into *strings*, which advance on both and have a tie for each vertex of either.

use super::ties::{Found, Tie};
use crate::network::Arcs;

/// From one tie to the next, neither side goes more than so many times as far as the other.
const MOST_PACE: f64 = 1.5;
/// Where a border is rough, its nearest places jump about. A sliver ends after so many ties in a row that do not fit.
const MOST_MISFITS: usize = 16;

/// Turns the places of one arc into lengths along it, and back.
#[derive(Clone, Copy)]
pub(super) struct Ruler<'a> {
    /// Its first point.
    pub first: usize,
    /// Up to each of its points.
    pub lengths: &'a [f64],
}

impl Ruler<'_> {
    fn length_to(self, place: f64) -> f64 {
        let segment = (place as usize - self.first).min(self.lengths.len() - 2);
        let (start, end) = (self.lengths[segment], self.lengths[segment + 1]);
        start + (end - start) * (place - (self.first + segment) as f64)
    }

    fn place_at(self, length: f64) -> f64 {
        let segment = self.lengths.partition_point(|&own| own <= length).clamp(1, self.lengths.len() - 1) - 1;
        let (start, end) = (self.lengths[segment], self.lengths[segment + 1]);
        (self.first + segment) as f64 + ((length - start) / (end - start)).clamp(0.0, 1.0)
    }
}

/// The first vertex after `from` on the way to `to`, or `to`.
fn next_vertex(from: f64, to: f64) -> f64 {
    if to >= from { (from.floor() + 1.0).min(to) } else { (from.ceil() - 1.0).max(to) }
}

/// Two arcs with ties between them.
pub(super) struct Pair<'a> {
    pub arcs: &'a Arcs,
    pub follower: Ruler<'a>,
    pub leader: Ruler<'a>,
    pub widest: f64,
}

impl Pair<'_> {
    /// The longest strings that advance on both arcs.
    pub fn strings(&self, found: &[Found]) -> Vec<Vec<Tie>> {
        let (mut strings, mut start) = (Vec::new(), 0);
        while start < found.len() {
            let (mut string, mut last) = (vec![found[start].tie], start);
            for (next, own) in found.iter().enumerate().skip(start + 1) {
                if next - last > MOST_MISFITS {
                    break;
                }
                if self.extend(&mut string, own.tie) {
                    last = next;
                }
            }
            if last == start {
                start += 1;
                continue;
            }
            // A closed leader's start and end are tied to one place, and the next string begins at the other.
            start = found.partition_point(|own| own.tie.follower < found[last].tie.follower);
            strings.push(string);
        }
        strings
    }

    /// Adds `end` to `string` if it fits, after a tie for each vertex on the way there.
    fn extend(&self, string: &mut Vec<Tie>, end: Tie) -> bool {
        let (count, start) = (string.len(), string[string.len() - 1]);
        let origins = [self.follower.length_to(start.follower), self.leader.length_to(start.leader)];
        let ways = [self.follower.length_to(end.follower) - origins[0], self.leader.length_to(end.leader) - origins[1]];
        let turns_back = count > 1 && (start.leader > string[0].leader) != (ways[1] > 0.0);
        if turns_back || !(1.0 / MOST_PACE..=MOST_PACE).contains(&(ways[1].abs() / ways[0])) {
            return false;
        }
        let pairing_share = start.width(self.arcs).max(end.width(self.arcs)) / ways[0];
        let mut tie = start;
        loop {
            let next =
                Tie { follower: next_vertex(tie.follower, end.follower), leader: next_vertex(tie.leader, end.leader) };
            let own_share = (self.follower.length_to(next.follower) - origins[0]) / ways[0];
            let other_share = (self.leader.length_to(next.leader) - origins[1]) / ways[1];
            let are_both_on_the_way = next.follower != end.follower && next.leader != end.leader;
            let previous = tie;
            tie = if next == end || (are_both_on_the_way && (own_share - other_share).abs() <= pairing_share) {
                next
            } else if own_share < other_share {
                Tie { leader: self.leader.place_at(origins[1] + own_share * ways[1]), ..next }
            } else {
                Tie { follower: self.follower.place_at(origins[0] + other_share * ways[0]), ..next }
            };
            let advances = tie.follower > previous.follower && (tie.leader - previous.leader) * ways[1] > 0.0;
            if !advances || tie.width(self.arcs) > 2.0 * self.widest {
                string.truncate(count);
                return false;
            }
            string.push(tie);
            if tie == end {
                return true;
            }
        }
    }
}
