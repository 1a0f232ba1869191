//! Finds *ties*: pairs of places on two borders that are near each other and opposite each other.
//!
//! Of the two arcs of a tie, the one with the lower index is the *leader*, and the other is the *follower*.

use glam::DVec2;
use rayon::prelude::*;

use super::borders::Borders;
use crate::box_tree::SearchRegion;
use crate::network::{Arcs, Place};
use crate::plane::nearest_fraction;
use crate::segment_index::{SegmentIndex, SegmentRun, split_into_runs};

/// A vertex is tied to at most this many of the nearest borders, which keeps the work linear in a stack of borders.
const MAX_TIES_PER_VERTEX: usize = 4;
/// A vertex is tied to a vertex of the other border, rather than to the nearest place on it, if that vertex is within
/// this many widths of the sliver.
const VERTEX_PAIRING_WIDTHS: f64 = 2.0;
const RUNS_PER_TASK: usize = 256;

/// Two places that are opposite each other.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Tie {
    /// The place on the arc with the higher index.
    pub follower: Place,
    /// The place on the arc with the lower index.
    pub leader: Place,
}

impl Tie {
    /// The distance between the two places.
    pub fn width(self, arcs: &Arcs) -> f64 {
        arcs.position(self.follower).distance(arcs.position(self.leader))
    }

    /// Interpolates between this tie and `next`, to give the tie that is at `place` on the follower.
    pub(super) fn interpolate(self, next: Self, place: Place) -> Self {
        let fraction = (place - self.follower) / (next.follower - self.follower);
        Self { follower: place, leader: self.leader + (next.leader - self.leader) * fraction }
    }

    /// The same tie with the roles of its two arcs exchanged.
    pub(super) fn swapped(self) -> Self {
        Self { follower: self.leader, leader: self.follower }
    }
}

/// A tie, with the indices of the two arcs that it joins.
#[derive(Clone, Copy)]
pub(super) struct ArcTie {
    pub follower_arc: u32,
    pub leader_arc: u32,
    pub tie: Tie,
}

/// The ties of all vertices, sorted by their pair of arcs and then along the follower.
pub(super) fn find(arcs: &Arcs, segments: &SegmentIndex, borders: &Borders) -> Vec<ArcTie> {
    let searched_arcs: Vec<usize> = (0..arcs.count()).filter(|&arc| borders.needs_search(arc)).collect();
    if searched_arcs.is_empty() {
        return Vec::new();
    }
    let arc_of_leaf = segments.runs.par_iter().map(|run| arcs.arc_of(run.first) as u32).collect();
    let search = TieSearch { arcs, segments, borders, arc_of_leaf };
    let (mut ties, mut nearby_arcs) = search.along_arcs(&searched_arcs);

    // The other side of each sliver needs ties for its vertices too.
    nearby_arcs.retain(|&arc| !borders.needs_search(arc));
    nearby_arcs.sort_unstable();
    nearby_arcs.dedup();
    let (more_ties, _) = search.along_arcs(&nearby_arcs);
    ties.extend(more_ties);

    ties.par_sort_unstable_by_key(|&ArcTie { follower_arc, leader_arc, tie }| {
        (follower_arc, leader_arc, tie.follower.to_bits(), tie.leader.to_bits())
    });
    ties.dedup_by_key(|arc_tie| arc_tie.tie);
    ties
}

/// The place on one arc that is nearest to a vertex.
#[derive(Clone, Copy)]
struct NearestPlace {
    arc: usize,
    segment: usize,
    /// How far along the segment the place is, from 0 to 1.
    fraction: f64,
    distance: f64,
}

struct TieSearch<'a> {
    arcs: &'a Arcs,
    segments: &'a SegmentIndex,
    borders: &'a Borders,
    /// The arc that each leaf of `segments` belongs to.
    arc_of_leaf: Vec<u32>,
}

impl TieSearch<'_> {
    /// Returns the ties of the vertices of `arcs`, and the arcs that may be near those arcs, with repeats.
    fn along_arcs(&self, arcs: &[usize]) -> (Vec<ArcTie>, Vec<usize>) {
        let runs: Vec<(usize, SegmentRun)> =
            arcs.iter().flat_map(|&arc| split_into_runs(self.arcs.range(arc)).map(move |run| (arc, run))).collect();
        let (ties, nearby_arcs): (Vec<_>, Vec<_>) =
            runs.par_chunks(RUNS_PER_TASK).map(|runs| self.along_runs(runs)).unzip();
        (ties.concat(), nearby_arcs.concat())
    }

    /// Does the work of [`TieSearch::along_arcs`] for some runs, each of which comes with its arc.
    fn along_runs(&self, runs: &[(usize, SegmentRun)]) -> (Vec<ArcTie>, Vec<usize>) {
        let mut ties = Vec::new();
        let mut nearby_arcs = Vec::new();
        let mut leaves = Vec::new();
        let mut places = Vec::new();
        for &(arc, run) in runs {
            self.find_nearby_leaves(arc, run, &mut leaves);
            if leaves.is_empty() {
                continue;
            }
            nearby_arcs.extend(leaves.iter().map(|&leaf| self.arc_of_leaf[leaf] as usize));
            for point in run.first as usize..=run.last as usize {
                self.find_nearest_places(arc, self.arcs.points[point], &leaves, &mut places);
                ties.extend(places.iter().map(|place| self.tie_to(arc, point, place)));
            }
        }
        (ties, nearby_arcs)
    }

    /// Replaces the contents of `leaves` with the leaves that could form a sliver with `run`, which is part of `arc`.
    fn find_nearby_leaves(&self, arc: usize, run: SegmentRun, leaves: &mut Vec<usize>) {
        let points = &self.arcs.points;
        let region = SearchRegion::around(run.positions(points), self.borders.max_width(arc));
        leaves.clear();
        self.segments.tree.search(&region, |leaf| {
            let may_pair = self.borders.max_width_between(arc, self.arc_of_leaf[leaf] as usize).is_some();
            if may_pair && !region.misses(self.segments.runs[leaf].positions(points)) {
                leaves.push(leaf);
            }
        });
    }

    /// Replaces the contents of `places` with one place on each of the arcs among `leaves` that are nearest to
    /// `position`, which is a vertex of `from_arc`.
    fn find_nearest_places(&self, from_arc: usize, position: DVec2, leaves: &[usize], places: &mut Vec<NearestPlace>) {
        places.clear();
        for &leaf in leaves {
            let arc = self.arc_of_leaf[leaf] as usize;
            let max_width = self.borders.max_width_between(from_arc, arc).unwrap_or(0.0);
            if !self.segments.tree.leaf_bounds(leaf).grown(max_width).contains(position) {
                continue;
            }
            for segment in self.segments.runs[leaf].segments() {
                let [start, end] = self.arcs.segment(segment);
                let fraction = nearest_fraction(position, start, end);
                let distance = (position - start - (end - start) * fraction).length();
                let place = NearestPlace { arc, segment, fraction, distance };
                match places.iter_mut().find(|known| known.arc == arc) {
                    Some(known) if distance < known.distance => *known = place,
                    None if distance <= max_width => places.push(place),
                    _ => {}
                }
            }
        }
        places.sort_by(|a, b| a.distance.total_cmp(&b.distance));
        places.truncate(MAX_TIES_PER_VERTEX);
    }

    /// The tie from `point` of `arc` to the `nearest` place on another arc, or to a vertex that is close to that place.
    fn tie_to(&self, arc: usize, point: usize, nearest: &NearestPlace) -> ArcTie {
        let nearer_end = nearest.segment + usize::from(nearest.fraction > 0.5);
        let distance_to_end = self.arcs.points[nearer_end].distance(self.arcs.points[point]);
        let opposite = if distance_to_end <= VERTEX_PAIRING_WIDTHS * nearest.distance {
            nearer_end as Place
        } else {
            nearest.segment as Place + nearest.fraction
        };
        let tie = Tie { follower: point as Place, leader: opposite };
        ArcTie {
            follower_arc: arc.max(nearest.arc) as u32,
            leader_arc: arc.min(nearest.arc) as u32,
            tie: if arc > nearest.arc { tie } else { tie.swapped() },
        }
    }
}
