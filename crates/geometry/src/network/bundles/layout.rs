//! Turns slivers into bundles, by working out which segment follows which.

use rayon::prelude::*;
use rustc_hash::FxHashSet;

use super::borders::Borders;
use super::strands::{Bundles, StrandStart};
use super::{feet, slivers};
use crate::network::contacts::{self, Contact};
use crate::network::{Arcs, Place};
use crate::plane::{Bounds, farthest_inner_vertex, segment_distance};
use crate::segment_index::SegmentIndex;

/// In a stack of borders, each gets feet for all the others. If that takes more than this many ties for each point of
/// the map, the search is repeated for narrower slivers.
const MAX_TIES_PER_POINT: usize = 4;
/// Each such repetition divides the permitted width by this factor.
const NARROWING_FACTOR: f64 = 8.0;
/// The index of segments is rebuilt if feet make any of its runs longer than this.
const MAX_SEGMENTS_PER_RUN: u32 = 64;

/// A segment that is simplified in step with another. Each segment is named by its first point.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Follower {
    /// The segment that this one ultimately follows, which itself follows none.
    leader: u32,
    segment: u32,
    /// The segment that this one directly runs along, which may be another follower.
    beside: u32,
    /// Whether the segment runs against its leader.
    is_reversed: bool,
}

impl Follower {
    /// Whether `next` continues the same strand, one step further along the leader.
    fn is_continued_by(self, next: Self) -> bool {
        let next_segment = if self.is_reversed { self.segment.wrapping_sub(1) } else { self.segment + 1 };
        next.segment == next_segment && next.is_reversed == self.is_reversed && next.beside.abs_diff(self.beside) == 1
    }

    /// The point at which the segment starts, in the leader's direction.
    fn start_point(self) -> usize {
        (self.segment + u32::from(self.is_reversed)) as usize
    }
}

/// A plan for a network's bundles: where its arcs get extra points, and which of their segments then follow which.
///
/// The caller must insert [`BundleLayout::feet`] into the arcs before it calls any method.
pub(crate) struct BundleLayout {
    /// The places on the original arcs at which to insert points, in ascending order.
    pub feet: Vec<Place>,
    /// Sorted by [`Follower::segment`]. The numbers are those that the points have once the feet are inserted.
    followers: Vec<Follower>,
}

impl BundleLayout {
    /// Finds the slivers between `arcs`, and returns `None` if there are none. Feet keep `clearance` from everything
    /// else.
    pub fn new(arcs: &Arcs, segments: &SegmentIndex, mut borders: Borders, clearance: f64) -> Option<Self> {
        let (slivers, feet) = loop {
            let mut slivers = slivers::find(arcs, segments, &borders);
            if slivers.is_empty() {
                return None;
            }
            match feet::propagate(&mut slivers, MAX_TIES_PER_POINT * arcs.points.len()) {
                Some(feet) => break (slivers, feet),
                None => borders.narrow(NARROWING_FACTOR),
            }
        };

        let mut layout = Self { feet: without_touching_feet(feet, arcs, segments, clearance), followers: Vec::new() };
        for sliver in slivers {
            let tied_points: Vec<[u32; 2]> =
                sliver.ties.iter().map(|tie| [tie.follower, tie.leader].map(|place| layout.point_at(place))).collect();
            for &[[start, opposite_start], [end, opposite_end]] in tied_points.array_windows() {
                // Where a foot was dropped, the two sides do not advance by one segment each.
                if end == start + 1 && opposite_start.abs_diff(opposite_end) == 1 {
                    layout.add_follower(start, opposite_start.min(opposite_end), opposite_start > opposite_end);
                }
            }
        }
        Some(layout)
    }

    /// Records that `segment` runs along `beside`, and against it if `runs_against` is true.
    fn add_follower(&mut self, segment: u32, beside: u32, runs_against: bool) {
        let follower = match self.follower(beside) {
            Some(neighbour) => Follower {
                leader: neighbour.leader,
                segment,
                beside,
                is_reversed: neighbour.is_reversed != runs_against,
            },
            None => Follower { leader: beside, segment, beside, is_reversed: runs_against },
        };
        self.followers.push(follower);
    }

    /// The number that the point at `place` on the original arcs has once the feet are inserted.
    fn point_at(&self, place: Place) -> u32 {
        place as u32 + self.feet.partition_point(|&foot| foot <= place) as u32
    }

    fn follower(&self, segment: u32) -> Option<Follower> {
        let index = self.followers.binary_search_by_key(&segment, |follower| follower.segment).ok()?;
        Some(self.followers[index])
    }

    fn leader_of(&self, segment: u32) -> u32 {
        self.follower(segment).map_or(segment, |follower| follower.leader)
    }

    /// Adapts `index`, which is of the original arcs, to the `arcs` that have their feet.
    ///
    /// Feet lie on segments, so the boxes are still right and only the numbers change.
    pub fn update_index(&self, arcs: &Arcs, mut index: SegmentIndex) -> SegmentIndex {
        index.runs.par_iter_mut().for_each(|run| {
            run.first = self.point_at(run.first.into());
            run.last = self.point_at(run.last.into());
        });
        let runs_are_short = index.runs.iter().all(|run| run.last - run.first <= MAX_SEGMENTS_PER_RUN);
        if runs_are_short { index } else { arcs.segment_index() }
    }

    /// Pins the ends of the segments that cross, except where the strands of one bundle merely weave.
    ///
    /// `is_crossing` has a flag for each point, which is true at both ends of every segment that crosses another.
    pub fn pin_crossings(&self, arcs: &Arcs, is_crossing: &[bool], tolerance: f64, pinned: &mut [bool]) {
        // Cut the arcs that have crossings into chains of flagged points. Each other point is a chain with no segment.
        let mut chains = Vec::new();
        for arc in 0..arcs.count() {
            let flags = &is_crossing[arcs.range(arc)];
            if !flags.contains(&true) {
                continue;
            }
            let mut first = arcs.range(arc).start;
            for chain in flags.chunk_by(|a, b| a & b) {
                chains.push(first..first + chain.len());
                first += chain.len();
            }
        }

        let leaders: FxHashSet<u32> = self.followers.iter().map(|follower| follower.leader).collect();
        for segment in chains.iter().flat_map(|chain| chain.start..chain.end - 1) {
            let is_in_bundle = leaders.contains(&self.leader_of(segment as u32));
            if !is_in_bundle {
                pinned[segment..=segment + 1].fill(true);
            }
        }

        let is_weave = |contact: Contact| match contact {
            Contact::Crossing([one, other]) => self.leader_of(one).abs_diff(self.leader_of(other)) <= 1,
            Contact::Touch { .. } => false,
        };
        let index = SegmentIndex::from_chains(&arcs.points, chains.into_iter());
        for contact in contacts::find(&arcs.points, &index, tolerance, |contact| !is_weave(contact)) {
            let points = match contact {
                Contact::Crossing([one, other]) => [one, one + 1, other, other + 1],
                Contact::Touch { segment, point } => [segment, segment + 1, point, point],
            };
            for point in points {
                pinned[point as usize] = true;
            }
        }
    }

    /// Groups the segments into bundles, which end wherever any strand is `pinned`. Then pins the ends of all strands.
    pub fn into_bundles(mut self, arcs: &Arcs, pinned: &mut [bool]) -> Bundles {
        self.pin_closed_arcs(arcs, pinned);
        self.followers.sort_unstable();
        // A cross-section is all the followers of one leading segment.
        let sections: Vec<&[Follower]> = self.followers.chunk_by(|a, b| a.leader == b.leader).collect();
        let continues_bundle = |section: &&[Follower], next: &&[Follower]| {
            let continues_strand = |(follower, &next): (&Follower, &Follower)| {
                follower.is_continued_by(next) && !pinned[next.start_point()]
            };
            next[0].leader == section[0].leader + 1
                && !pinned[next[0].leader as usize]
                && next.len() == section.len()
                && section.iter().zip(*next).all(continues_strand)
        };

        let mut bundles = Bundles::for_points(arcs.points.len());
        for sections in sections.chunk_by(continues_bundle) {
            let leader = sections[0][0].leader;
            let mut starts = vec![StrandStart { segment: leader, beside: leader, is_reversed: false }];
            // A segment runs along one with a lower number, so each strand comes after the one that it is beside.
            for &Follower { segment, beside, is_reversed, .. } in sections[0] {
                starts.push(StrandStart { segment, beside, is_reversed });
            }
            bundles.add(arcs, &starts, sections.len() as u32);
        }
        for span in bundles.spans() {
            pinned[span.first as usize] = true;
            pinned[span.last as usize] = true;
        }
        bundles
    }

    /// Pins a triangle in each closed arc that has a strand. No set of shortcuts can then flatten that arc.
    fn pin_closed_arcs(&self, arcs: &Arcs, pinned: &mut [bool]) {
        let segments = self.followers.iter().flat_map(|follower| [follower.segment, follower.leader]);
        let arcs_with_strands: FxHashSet<usize> = segments.map(|segment| arcs.arc_of(segment)).collect();
        for arc in arcs_with_strands.into_iter().filter(|&arc| arcs.is_closed(arc)) {
            let ring = arcs.positions(arc);
            let pinned = &mut pinned[arcs.range(arc)];
            if ring.len() < 4 {
                pinned.fill(true);
                continue;
            }
            // The triangle's first corner is the arc's node, which is pinned already.
            let (second, _) = farthest_inner_vertex(ring);
            pinned[second] = true;
            let triangle_area = |third: &usize| (ring[second] - ring[0]).perp_dot(ring[*third] - ring[0]).abs();
            let candidates = (1..ring.len() - 1).filter(|&index| index != second);
            if let Some(third) = candidates.max_by(|a, b| triangle_area(a).total_cmp(&triangle_area(b))) {
                pinned[third] = true;
            }
        }
    }
}

/// Drops the `feet` that are within `clearance` of another segment, of a vertex, or of the foot before them. A foot on
/// another segment would be a new junction.
fn without_touching_feet(feet: Vec<Place>, arcs: &Arcs, segments: &SegmentIndex, clearance: f64) -> Vec<Place> {
    let avoids_other_segments = |&foot: &Place| {
        let position = arcs.position(foot);
        let mut is_clear = true;
        segments.search(&Bounds::around(position, clearance).into(), |segment| {
            let [start, end] = arcs.segment(segment);
            is_clear &= segment == foot as usize || segment_distance(position, start, end) > clearance;
        });
        is_clear
    };
    let mut feet: Vec<Place> = feet.into_par_iter().filter(avoids_other_segments).collect();
    let are_apart = |one: Place, other: Place| arcs.position(one).distance(arcs.position(other)) > clearance;
    feet.retain(|&foot| are_apart(foot, foot.floor()) && are_apart(foot, foot.ceil()));
    feet.dedup_by(|foot, previous| foot.floor() == previous.floor() && !are_apart(*foot, *previous));
    feet
}
