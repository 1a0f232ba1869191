//! Turns slivers into bundles.

use glam::DVec2;
use rayon::prelude::*;
use rustc_hash::FxHashSet;

use super::borders::Borders;
use super::slivers::{self, areas_between};
use super::{Bundles, NONE, Strand, feet};
use crate::network::Arcs;
use crate::network::contacts::{self, Contact};
use crate::plane::{Bounds, segment_distance};
use crate::segment_index::RunIndex;
use crate::shortcut::{Stretch, farthest};

/// In a stack of borders each gets feet for all the others. Beyond so many ties for each point of the map, only
/// narrower slivers count.
const MOST_TIES_PER_POINT: usize = 4;
const NARROWING: f64 = 8.0;
const MOST_RUN_SEGMENTS: u32 = 64;

/// A segment that goes in step with another.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Following {
    /// The segment that it follows in the end, which follows none.
    leader: u32,
    segment: u32,
    /// The one that it runs along.
    beside: u32,
    /// Whether it runs against the leader.
    is_reversed: bool,
}

impl Following {
    /// Whether `next` is the segment after this one, as the leader runs.
    fn goes_on_as(self, next: Self) -> bool {
        let after = if self.is_reversed { self.segment.wrapping_sub(1) } else { self.segment + 1 };
        next.segment == after && next.is_reversed == self.is_reversed && next.beside.abs_diff(self.beside) == 1
    }
}

/// Where arcs get feet, and which of their segments then follow which.
pub(in crate::network) struct Layout {
    /// The places of the feet on the arcs as they were, in order.
    pub feet: Vec<f64>,
    /// In the order of their own segments.
    following: Vec<Following>,
}

/// Whether `place` is further than `clearance` from all segments but its own. A foot on another would be a new junction.
fn is_clear(arcs: &Arcs, segments: &RunIndex, place: f64, clearance: f64) -> bool {
    let position = arcs.position(place);
    let mut is_clear = true;
    segments.for_each_segment(&Bounds::from_points([position]).grown(clearance).into(), |segment| {
        let [a, b] = arcs.segment(segment);
        is_clear &= segment == place as usize || segment_distance(position, a, b) > clearance;
    });
    is_clear
}

impl Layout {
    /// None if the map has no slivers. Feet stay `clearance` from all else.
    pub fn new(arcs: &Arcs, segments: &RunIndex, mut borders: Borders, clearance: f64) -> Option<Self> {
        let (slivers, mut places) = loop {
            let mut slivers = Some(slivers::find(arcs, segments, &borders)).filter(|found| !found.is_empty())?;
            match feet::spread(&mut slivers, MOST_TIES_PER_POINT * arcs.points.len()) {
                Some(places) => break (slivers, places),
                None => borders.narrow(NARROWING),
            }
        };
        places = places.into_par_iter().filter(|&place| is_clear(arcs, segments, place, clearance)).collect();
        let is_apart = |one: f64, other: f64| arcs.position(one).distance(arcs.position(other)) > clearance;
        places.retain(|&place| is_apart(place, place.floor()) && is_apart(place, place.ceil()));
        places.dedup_by(|place, before| place.floor() == before.floor() && !is_apart(*place, *before));

        let mut layout = Self { feet: places, following: Vec::new() };
        for sliver in slivers {
            let points: Vec<_> =
                sliver.ties.iter().map(|tie| [tie.follower, tie.leader].map(|place| layout.point_at(place))).collect();
            for &[[segment, opposite], [end, opposite_end]] in points.array_windows() {
                if end == segment + 1 && opposite.abs_diff(opposite_end) == 1 {
                    let (beside, is_reversed) = (opposite.min(opposite_end), opposite > opposite_end);
                    let (leader, is_reversed) = match layout.following(beside) {
                        Some(own) => (own.leader, own.is_reversed != is_reversed),
                        None => (beside, is_reversed),
                    };
                    layout.following.push(Following { leader, segment, beside, is_reversed });
                }
            }
        }
        Some(layout)
    }

    /// The point that is now at a place of the old arcs.
    fn point_at(&self, place: f64) -> u32 {
        place as u32 + self.feet.partition_point(|&foot| foot <= place) as u32
    }

    /// An index of the new segments. The `old` one has the right boxes still, and serves unless its runs grow too long.
    pub fn index(&self, arcs: &Arcs, mut old: RunIndex) -> RunIndex {
        old.runs
            .par_iter_mut()
            .for_each(|run| [run.first, run.last] = [run.first, run.last].map(|end| self.point_at(end.into())));
        if old.runs.iter().all(|run| run.last - run.first <= MOST_RUN_SEGMENTS) { old } else { arcs.index() }
    }

    fn following(&self, segment: u32) -> Option<Following> {
        self.following.binary_search_by_key(&segment, |own| own.segment).ok().map(|index| self.following[index])
    }

    fn leader_of(&self, segment: u32) -> u32 {
        self.following(segment).map_or(segment, |own| own.leader)
    }

    /// Pins the segments that cross, unless they only weave within a bundle. Both ends of each are `suspects`.
    pub fn pin_crossings(&self, arcs: &Arcs, suspects: &[bool], tolerance: f64, pinned: &mut [bool]) {
        let chains = (0..arcs.count()).flat_map(|arc| {
            let mut first = arcs.range(arc).start;
            let own = Some(&suspects[arcs.range(arc)]).filter(|own| own.contains(&true)).unwrap_or_default();
            own.chunk_by(|a, b| a & b).map(move |chain| {
                first += chain.len();
                first - chain.len()..first
            })
        });
        let chains: Vec<_> = chains.collect();
        let leaders: FxHashSet<u32> = self.following.iter().map(|own| own.leader).collect();
        for segment in chains.iter().flat_map(|chain| chain.start..chain.end - 1) {
            if !leaders.contains(&self.leader_of(segment as u32)) {
                pinned[segment..=segment + 1].fill(true);
            }
        }
        let only_weaves = |contact: Contact| match contact {
            Contact::Crossing([one, other]) => self.leader_of(one).abs_diff(self.leader_of(other)) <= 1,
            Contact::Touch { .. } => false,
        };
        let index = RunIndex::of_chains(&arcs.points, chains.into_iter());
        for contact in contacts::find(&arcs.points, &index, tolerance, |contact| !only_weaves(contact)) {
            let points = match contact {
                Contact::Crossing([one, other]) => [one, one + 1, other, other + 1],
                Contact::Touch { segment, point } => [segment, segment + 1, point, point],
            };
            points.into_iter().for_each(|point| pinned[point as usize] = true);
        }
    }

    /// Cuts the bundles wherever any strand is pinned, and pins the ends of all.
    pub fn bundles(mut self, arcs: &Arcs, pinned: &mut [bool]) -> Bundles {
        self.pin_loops(arcs, pinned);
        self.following.sort_unstable();
        let mut bundles = Bundles { strands: Vec::new(), strand_of: vec![NONE; arcs.points.len()] };
        let steps: Vec<&[Following]> = self.following.chunk_by(|a, b| a.leader == b.leader).collect();
        let goes_on = |step: &&[Following], next: &&[Following]| {
            let is_free = |own: &Following| !pinned[(own.segment + u32::from(own.is_reversed)) as usize];
            next[0].leader == step[0].leader + 1
                && !pinned[next[0].leader as usize]
                && next.len() == step.len()
                && step.iter().zip(*next).all(|(own, next)| own.goes_on_as(*next) && is_free(next))
        };
        steps.chunk_by(goes_on).for_each(|steps| bundles.add(arcs, steps[0], steps.len() as u32));
        for Strand { span, .. } in &bundles.strands {
            (pinned[span.first as usize], pinned[span.last as usize]) = (true, true);
        }
        bundles
    }

    /// Pins a triangle in each closed arc that has a strand. Then no shortcuts, however many go at once, can flatten it.
    fn pin_loops(&self, arcs: &Arcs, pinned: &mut [bool]) {
        let segments = self.following.iter().flat_map(|own| [own.segment, own.leader]);
        let with_strands: FxHashSet<usize> = segments.map(|segment| arcs.arc_of(segment)).collect();
        for range in with_strands.into_iter().filter(|&arc| arcs.is_closed(arc)).map(|arc| arcs.range(arc)) {
            let (ring, pinned) = (&arcs.points[range.clone()], &mut pinned[range]);
            if ring.len() < 4 {
                pinned.fill(true);
                continue;
            }
            let far = farthest(ring, 1..ring.len() - 1, DVec2::ONE).0;
            let off_axis = |index: &usize| (ring[far] - ring[0]).perp_dot(ring[*index] - ring[0]).abs();
            let third =
                (1..ring.len() - 1).filter(|&index| index != far).max_by(|a, b| off_axis(a).total_cmp(&off_axis(b)));
            [far].into_iter().chain(third).for_each(|index| pinned[index] = true);
        }
    }
}

impl Bundles {
    /// Adds the bundle of so many `steps` that starts with these segments.
    fn add(&mut self, arcs: &Arcs, start: &[Following], steps: u32) {
        let leader = self.strands.len() as u32;
        let end = leader + 1 + start.len() as u32;
        let own = Following { segment: start[0].leader, beside: start[0].leader, is_reversed: false, ..start[0] };
        // A segment runs along an earlier one, so each strand comes after the one that it is beside.
        for Following { segment, beside, is_reversed, .. } in [own].into_iter().chain(start.iter().copied()) {
            let first = if is_reversed { segment + 1 - steps } else { segment };
            let span = Stretch { arc: arcs.arc_of(first) as u32, first, last: first + steps };
            self.strand_of[first as usize..span.last as usize].fill(self.strands.len() as u32);
            let beside = self.strand_of[beside as usize];
            let mut strand = Strand { span, is_reversed, leader, end, beside, areas: Vec::new() };
            if let Some(other) = self.strands.get(beside as usize) {
                let area = |step: u32| {
                    areas_between(
                        strand.chord([step, step + 1], &arcs.points),
                        other.chord([step, step + 1], &arcs.points),
                    )
                };
                let sums = (0..steps).scan(DVec2::ZERO, |sum, step| {
                    *sum += area(step);
                    Some(*sum)
                });
                strand.areas = [DVec2::ZERO].into_iter().chain(sums).collect();
            }
            self.strands.push(strand);
        }
    }
}
