//! Finds the places where two borders are near each other.

use glam::DVec2;
use rayon::prelude::*;

use super::borders::Borders;
use crate::box_tree::Probe;
use crate::network::Arcs;
use crate::plane::nearest_fraction;
use crate::segment_index::{Run, RunIndex, runs_of};

/// A vertex is tied to so many of the nearest borders, which keeps a stack of them linear.
const MOST_BORDERS: usize = 4;
/// A vertex is tied to the other border's own vertex if that is within so many widths of the sliver.
const PAIRING_WIDTHS: f64 = 2.0;

/// Two places that are opposite each other. A *place* is a point's number, plus a share of the segment after it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Tie {
    /// On the later arc.
    pub follower: f64,
    /// On the earlier arc.
    pub leader: f64,
}

impl Tie {
    pub fn width(self, arcs: &Arcs) -> f64 {
        arcs.position(self.follower).distance(arcs.position(self.leader))
    }

    /// The tie between this and the `next` that is at `place` on the follower.
    pub(super) fn at_follower(self, next: Self, place: f64) -> Self {
        let share = (place - self.follower) / (next.follower - self.follower);
        Self { follower: place, leader: self.leader + (next.leader - self.leader) * share }
    }

    pub(super) fn swapped(self) -> Self {
        Self { follower: self.leader, leader: self.follower }
    }
}

/// A tie, with the arcs that it is on.
#[derive(Clone, Copy)]
pub(super) struct Found {
    pub follower_arc: u32,
    pub leader_arc: u32,
    pub tie: Tie,
}

/// The place on an arc that is nearest to a vertex.
#[derive(Clone, Copy)]
struct Nearest {
    arc: usize,
    segment: usize,
    share: f64,
    distance: f64,
}

struct Search<'a> {
    arcs: &'a Arcs,
    segments: &'a RunIndex,
    borders: &'a Borders,
    arc_of_run: Vec<u32>,
}

/// The ties of all vertices, by their arcs and then along the follower.
pub(super) fn find(arcs: &Arcs, segments: &RunIndex, borders: &Borders) -> Vec<Found> {
    let suspects: Vec<usize> = (0..arcs.count()).filter(|&arc| borders.is_suspect(arc)).collect();
    if suspects.is_empty() {
        return Vec::new();
    }
    let arc_of_run = segments.runs.par_iter().map(|run| arcs.arc_of(run.first) as u32).collect();
    let search = Search { arcs, segments, borders, arc_of_run };
    let (mut found, mut beside) = search.along(&suspects);
    beside.retain(|&arc| !borders.is_suspect(arc));
    beside.sort_unstable();
    beside.dedup();
    found.extend(search.along(&beside).0);
    found.par_sort_unstable_by_key(|own| {
        (own.follower_arc, own.leader_arc, own.tie.follower.to_bits(), own.tie.leader.to_bits())
    });
    found.dedup_by_key(|own| own.tie);
    found
}

impl Search<'_> {
    /// The ties of the vertices of `arcs`, and the arcs that may be near them.
    fn along(&self, arcs: &[usize]) -> (Vec<Found>, Vec<usize>) {
        let runs: Vec<(usize, Run)> =
            arcs.iter().flat_map(|&arc| runs_of(self.arcs.range(arc)).map(move |run| (arc, run))).collect();
        let search = |runs: &[(usize, Run)]| {
            let (mut found, mut beside, mut leaves, mut nearest) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
            for &(arc, run) in runs {
                self.leaves_near(arc, run, &mut leaves);
                beside.extend(leaves.iter().map(|&leaf| self.arc_of_run[leaf] as usize));
                for point in (run.first as usize..=run.last as usize).filter(|_| !leaves.is_empty()) {
                    self.nearest(arc, self.arcs.points[point], &leaves, &mut nearest);
                    found.extend(nearest.iter().map(|near| self.tie(arc, point, near)));
                }
            }
            (found, beside)
        };
        let (found, beside): (Vec<_>, Vec<_>) = runs.par_chunks(256).map(search).unzip();
        (found.concat(), beside.concat())
    }

    fn leaves_near(&self, arc: usize, run: Run, into: &mut Vec<usize>) {
        let (points, probe) = (&self.arcs.points, Probe::around(run.of(&self.arcs.points), self.borders.widest(arc)));
        into.clear();
        self.segments.tree.for_each(&probe, |leaf| {
            let may_pair = self.borders.widest_between(arc, self.arc_of_run[leaf] as usize).is_some();
            if may_pair && !probe.clears(self.segments.runs[leaf].of(points)) {
                into.push(leaf);
            }
        });
    }

    /// Fills `into` with one place on each of the arcs that are nearest to `p`.
    fn nearest(&self, own_arc: usize, p: DVec2, leaves: &[usize], into: &mut Vec<Nearest>) {
        into.clear();
        for &leaf in leaves {
            let (arc, run) = (self.arc_of_run[leaf] as usize, self.segments.runs[leaf]);
            let widest = self.borders.widest_between(own_arc, arc).unwrap_or(0.0);
            if !self.segments.tree.leaf(leaf).grown(widest).contains(p) {
                continue;
            }
            for segment in run.first as usize..run.last as usize {
                let [a, b] = self.arcs.segment(segment);
                let share = nearest_fraction(p, a, b);
                let near = Nearest { arc, segment, share, distance: (p - a - (b - a) * share).length() };
                match into.iter_mut().find(|known| known.arc == arc) {
                    Some(known) if near.distance < known.distance => *known = near,
                    None if near.distance <= widest => into.push(near),
                    _ => {}
                }
            }
        }
        into.sort_by(|a, b| a.distance.total_cmp(&b.distance));
        into.truncate(MOST_BORDERS);
    }

    fn tie(&self, arc: usize, point: usize, near: &Nearest) -> Found {
        let vertex = near.segment + usize::from(near.share > 0.5);
        let is_paired = self.arcs.points[vertex].distance(self.arcs.points[point]) <= PAIRING_WIDTHS * near.distance;
        let (own, opposite) = (point as f64, if is_paired { vertex as f64 } else { near.segment as f64 + near.share });
        let tie = if arc > near.arc {
            Tie { follower: own, leader: opposite }
        } else {
            Tie { follower: opposite, leader: own }
        };
        Found { follower_arc: arc.max(near.arc) as u32, leader_arc: arc.min(near.arc) as u32, tie }
    }
}
