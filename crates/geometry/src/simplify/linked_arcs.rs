//! The arcs of a network as doubly linked lists, from which points are removed one shortcut at a time.
//!
//! The [`network`](crate::network) module defines points, pins and bundles.

use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};

use glam::DVec2;
use rayon::prelude::*;

use crate::box_tree::SearchRegion;
use crate::network::Network;
use crate::plane::farthest_from_chord;
use crate::point_index::{CONTROL_POINT, PointIndex};
use crate::shortcut::Stretch;
use crate::swept_region::SweptRegion;

/// The link of a point that has been removed.
const REMOVED: u32 = u32::MAX;

/// What the paths along each arc demand of it.
pub(super) struct ArcLimits {
    /// The smallest tolerance of the paths along each arc.
    pub tolerances_m: Vec<f64>,
    /// The number of paths along each arc, which is how many of the input's vertices each of its points stands for.
    pub path_counts: Vec<u32>,
}

/// Why a shortcut cannot be taken.
pub(super) enum Refusal {
    /// The shortcut is too far from the original, would collapse an arc, or sweeps over a point that always stays.
    Permanent,
    /// This point is in the way. The shortcut may become possible once it has been removed.
    BlockedBy(u32),
}

/// The map as it stands during simplification.
///
/// The links are atomic, so that several threads can each work on a separate slice of the map.
pub(super) struct LinkedArcs<'a> {
    pub network: &'a Network,
    limits: &'a ArcLimits,
    arc_of_point: Vec<u32>,
    previous: Vec<AtomicU32>,
    /// The last point of an arc links to itself.
    next: Vec<AtomicU32>,
    /// An upper bound on the error of the segment from each point, as the bits of an `f32` in metres.
    error_bounds: Vec<AtomicU32>,
    /// Whether any arc between two nodes has become a single segment. It is indexed by [`Network::flattest_twin`].
    has_straight_twin: Vec<AtomicBool>,
}

impl<'a> LinkedArcs<'a> {
    /// Links the points for which `is_kept` is true.
    pub fn new(network: &'a Network, limits: &'a ArcLimits, is_kept: &[bool]) -> Self {
        let per_point =
            |value: u32| is_kept.par_iter().with_min_len(1 << 14).map(|_| AtomicU32::new(value)).collect::<Vec<_>>();
        let mut arcs = Self {
            network,
            limits,
            arc_of_point: Vec::with_capacity(is_kept.len()),
            previous: per_point(REMOVED),
            next: per_point(REMOVED),
            error_bounds: per_point(0),
            has_straight_twin: (0..network.arcs.count()).map(|_| AtomicBool::new(false)).collect(),
        };
        for arc in 0..network.arcs.count() {
            arcs.arc_of_point.resize(network.arcs.range(arc).end, arc as u32);
        }
        (0..network.arcs.count()).into_par_iter().with_min_len(64).for_each(|arc| {
            let range = network.arcs.range(arc);
            for stretch in network.split_arc(arc, is_kept) {
                // All that is known of an earlier shortcut is that it was within the tolerance.
                let error_bound_m = if stretch.interior().is_empty() { 0.0 } else { limits.tolerances_m[arc] };
                arcs.link(stretch, error_bound_m);
            }
            arcs.next[range.end - 1].store(range.end as u32 - 1, Relaxed);
        });
        arcs
    }

    /// Makes the ends of `stretch` neighbours.
    fn link(&self, stretch: Stretch, error_bound_m: f64) {
        let Stretch { arc, first, last } = stretch;
        self.next[first as usize].store(last, Relaxed);
        self.previous[last as usize].store(first, Relaxed);
        self.error_bounds[first as usize].store((error_bound_m as f32).next_up().to_bits(), Relaxed);
        if stretch.is_whole_arc(self.network) {
            self.has_straight_twin[self.network.flattest_twin[arc as usize] as usize].store(true, Relaxed);
        }
    }

    pub fn position(&self, point: u32) -> DVec2 {
        self.network.arcs.points[point as usize]
    }

    /// The kept point that comes after `point`, which must itself be kept.
    pub fn next(&self, point: u32) -> u32 {
        self.next[point as usize].load(Relaxed)
    }

    /// Whether `point` is still there. That is always true of [`CONTROL_POINT`].
    pub fn is_kept(&self, point: u32) -> bool {
        point == CONTROL_POINT || self.next(point) != REMOVED
    }

    /// Whether a method must leave `point` alone, because it always stays or is removed along with its bundle's leader.
    pub fn is_locked(&self, point: u32) -> bool {
        self.network.pinned[point as usize] || self.network.bundles.follows(point)
    }

    pub fn kept_points(&self) -> impl Iterator<Item = u32> {
        (0..self.next.len() as u32).filter(|&point| self.is_kept(point))
    }

    /// The kept points of `stretch`, including its two ends, which must be kept.
    pub fn kept_within(&self, stretch: Stretch) -> impl Iterator<Item = u32> {
        std::iter::successors(Some(stretch.first), move |&point| (point < stretch.last).then(|| self.next(point)))
    }

    pub fn stretch(&self, first: u32, last: u32) -> Stretch {
        Stretch { arc: self.arc_of_point[first as usize], first, last }
    }

    /// The stretch between the two neighbours of `point`, which must be kept and not pinned.
    pub fn stretch_around(&self, point: u32) -> Stretch {
        self.stretch(self.previous[point as usize].load(Relaxed), self.next(point))
    }

    pub fn tolerance_m(&self, stretch: Stretch) -> f64 {
        self.limits.tolerances_m[stretch.arc as usize]
    }

    /// How many of the input's vertices disappear when one point of `stretch` is removed.
    pub fn vertices_per_point(&self, stretch: Stretch) -> usize {
        self.network.bundles.together(stretch).map(|strand| self.limits.path_counts[strand.arc as usize] as usize).sum()
    }

    /// The *obstacles* that a shortcut must not sweep over: the position and number of each kept point and control
    /// point.
    pub fn obstacles(&self) -> Vec<(DVec2, u32)> {
        let control_points = self.network.control.iter().map(|&position| (position, CONTROL_POINT));
        self.kept_points().map(|point| (self.position(point), point)).chain(control_points).collect()
    }

    /// A spatial index of [`LinkedArcs::obstacles`]. It stays valid as points are removed.
    pub fn obstacle_index(&self) -> PointIndex {
        PointIndex::new(self.obstacles())
    }

    /// Replaces `stretch` by its chord if the topology and the tolerance allow that, and does the same to the stretches
    /// that follow it in a bundle. Returns how many of the input's vertices were removed.
    ///
    /// `scratch` is only there to reuse its allocation.
    pub fn straighten(
        &self,
        stretch: Stretch,
        obstacles: &PointIndex,
        scratch: &mut Vec<DVec2>,
    ) -> Result<usize, Refusal> {
        let Network { arcs, bundles, .. } = self.network;
        if !bundles.contains(stretch.first) {
            let error_bound_m = self.test_chord(stretch, obstacles, scratch)?;
            self.remove_interior(stretch, error_bound_m);
        } else if bundles.keeps_slivers(stretch, &arcs.points) {
            let tests = bundles.together(stretch).map(|strand| self.test_chord(strand, obstacles, scratch));
            let error_bounds_m: Vec<f64> = tests.collect::<Result<_, _>>()?;
            for (strand, error_bound_m) in bundles.together(stretch).zip(error_bounds_m) {
                self.remove_interior(strand, error_bound_m);
            }
        } else {
            return Err(Refusal::Permanent);
        }
        let removed_points = scratch.len() - 2;
        Ok(removed_points * self.vertices_per_point(stretch))
    }

    /// Tests whether `stretch` may be replaced by its chord, and returns an upper bound on the error of that chord.
    ///
    /// On success, `chain` holds the positions of the stretch's kept points.
    fn test_chord(&self, stretch: Stretch, obstacles: &PointIndex, chain: &mut Vec<DVec2>) -> Result<f64, Refusal> {
        if self.would_collapse(stretch) {
            return Err(Refusal::Permanent);
        }
        chain.clear();
        chain.extend(self.kept_within(stretch).map(|point| self.position(point)));
        let error_bound_m = self.error_bound_m(stretch, chain).ok_or(Refusal::Permanent)?;

        let bundles = &self.network.bundles;
        let clearance = self.network.clearance();
        let mut swept = SweptRegion::new(chain).with_clearance(clearance);
        let blocker = obstacles.find(&SearchRegion::around(chain, clearance), |position, point| {
            let is_outside_stretch = point < stretch.first || point > stretch.last;
            is_outside_stretch
                && self.is_kept(point)
                && !bundles.is_removed_with(point, stretch)
                && swept.contains(position)
        });
        match blocker {
            None => Ok(error_bound_m),
            Some(CONTROL_POINT) => Err(Refusal::Permanent),
            Some(point) if self.network.pinned[point as usize] => Err(Refusal::Permanent),
            Some(point) => Err(Refusal::BlockedBy(bundles.leading_point(point))),
        }
    }

    fn remove_interior(&self, stretch: Stretch, error_bound_m: f64) {
        let mut point = self.next(stretch.first);
        while point < stretch.last {
            point = self.next[point as usize].swap(REMOVED, Relaxed);
        }
        self.link(stretch, error_bound_m);
    }

    /// An upper bound on the distance from the original points of `stretch` to its chord, or `None` if that distance
    /// exceeds the tolerance. `chain` holds the positions of the stretch's kept points.
    ///
    /// Adding the new error to the old bounds is usually good enough. The original points are read only if that sum
    /// comes close to the tolerance.
    fn error_bound_m(&self, stretch: Stretch, chain: &[DVec2]) -> Option<f64> {
        let tolerance_m = self.tolerance_m(stretch);
        if tolerance_m.is_infinite() {
            return Some(0.0);
        }
        let new_error_m = match self.network.scale.uniform_along(chain) {
            Some(scale) if self.network.profiles.of_arc(stretch.arc).is_empty() => {
                farthest_from_chord(chain, 1..chain.len() - 1, scale).1
            }
            scale => {
                let interior = self.kept_within(stretch).skip(1).take(chain.len() - 2);
                let distances_m =
                    interior.map(|point| stretch.distance_to_chord_m(self.network, point as usize, scale));
                distances_m.fold(0.0, f64::max)
            }
        };
        // The bits of positive numbers compare as the numbers do.
        let segments = self.kept_within(stretch).take(chain.len() - 1);
        let old_bound_bits = segments.map(|point| self.error_bounds[point as usize].load(Relaxed)).max().unwrap_or(0);
        let bound_m = new_error_m + f64::from(f32::from_bits(old_bound_bits));
        if bound_m <= tolerance_m * 0.99 {
            return Some(bound_m);
        }
        if new_error_m > tolerance_m {
            return None;
        }
        let exact_m = stretch.deviation_m(self.network);
        (exact_m <= tolerance_m).then_some(exact_m)
    }

    /// Whether straightening `stretch` would make its arc coincide with another, or leave a closed arc with two
    /// segments.
    fn would_collapse(&self, stretch: Stretch) -> bool {
        let arc = stretch.arc as usize;
        if !self.network.arcs.is_closed(arc) {
            return stretch.is_whole_arc(self.network)
                && self.has_straight_twin[self.network.flattest_twin[arc] as usize].load(Relaxed);
        }
        let range = self.network.arcs.range(arc);
        let start = range.start as u32;
        let end = range.end as u32 - 1;
        (stretch.first == start && self.next(stretch.last) == end)
            || (stretch.last == end && self.next(start) == stretch.first)
    }
}
