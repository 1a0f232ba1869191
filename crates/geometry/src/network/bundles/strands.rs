//! The finished bundles, and the queries that the simplifiers make of them.

use std::ops::Range;

use glam::DVec2;

use super::slivers::areas_between;
use crate::network::Arcs;
use crate::shortcut::Stretch;

/// The area between the shortcuts of two strands is at most this many times the area between their stretches.
const MAX_GROWTH: f64 = 2.0;
/// The limit on the growth of gaps alone, and of overlaps alone, so that neither can turn into the other.
const MAX_GROWTH_OF_ONE_KIND: f64 = 4.0;
const NO_STRAND: u32 = u32::MAX;

/// One span of a bundle.
///
/// A *step* counts points from the start of the bundle, in the leader's direction. The points that have the same step
/// on different strands are opposite each other.
struct Strand {
    span: Stretch,
    /// Whether the strand's points run against the leader's.
    is_reversed: bool,
    /// The indices of all the strands of this bundle. The first of them is the leader.
    bundle: Range<u32>,
    /// The index of the strand that this one runs along.
    beside: u32,
    /// For each step, the sum up to that step of the [`areas_between`] this strand and the one beside it. The leader's
    /// list is empty.
    cumulative_areas: Vec<DVec2>,
}

impl Strand {
    fn point_at(&self, step: u32) -> u32 {
        if self.is_reversed { self.span.last - step } else { self.span.first + step }
    }

    fn step_of(&self, point: u32) -> u32 {
        if self.is_reversed { self.span.last - point } else { point - self.span.first }
    }

    fn stretch_between(&self, steps: [u32; 2]) -> Stretch {
        let [one, other] = steps.map(|step| self.point_at(step));
        Stretch { arc: self.span.arc, first: one.min(other), last: one.max(other) }
    }

    fn chord_between(&self, steps: [u32; 2], points: &[DVec2]) -> [DVec2; 2] {
        steps.map(|step| points[self.point_at(step) as usize])
    }
}

/// Where one strand of a new bundle starts.
#[derive(Clone, Copy)]
pub(super) struct StrandStart {
    /// The strand's first segment, in the leader's direction.
    pub segment: u32,
    /// The segment that `segment` runs along. For the leader, that is `segment` itself.
    pub beside: u32,
    /// Whether the strand's points run against the leader's.
    pub is_reversed: bool,
}

/// All the *bundles* of a network: groups of borders that run so close together that they are simplified in step.
///
/// Each border in a bundle is a *strand*. The first strand *leads*, and the others *follow* it: a shortcut on the
/// leader is taken on all strands at once, so that the sliver between them does not grow.
#[derive(Default)]
pub struct Bundles {
    strands: Vec<Strand>,
    /// For each point, the index of the strand that holds the segment from that point. The list is empty if there are
    /// no strands.
    strand_of_segment: Vec<u32>,
}

impl Bundles {
    /// Prepares to add bundles to a network that has `point_count` points.
    pub(super) fn for_points(point_count: usize) -> Self {
        Self { strands: Vec::new(), strand_of_segment: vec![NO_STRAND; point_count] }
    }

    /// Adds a bundle whose strands are `segment_count` segments long.
    ///
    /// The first of `starts` is the leader's, and each other must come after the strand that it runs beside.
    pub(super) fn add(&mut self, arcs: &Arcs, starts: &[StrandStart], segment_count: u32) {
        let leader = self.strands.len() as u32;
        let bundle = leader..leader + starts.len() as u32;
        for &StrandStart { segment, beside, is_reversed } in starts {
            let first = if is_reversed { segment + 1 - segment_count } else { segment };
            let span = Stretch { arc: arcs.arc_of(first) as u32, first, last: first + segment_count };
            self.strand_of_segment[first as usize..span.last as usize].fill(self.strands.len() as u32);
            let beside = self.strand_of_segment[beside as usize];
            let mut strand = Strand { span, is_reversed, bundle: bundle.clone(), beside, cumulative_areas: Vec::new() };

            if let Some(neighbour) = self.strands.get(beside as usize) {
                let mut sum = DVec2::ZERO;
                strand.cumulative_areas.reserve(segment_count as usize + 1);
                strand.cumulative_areas.push(sum);
                for step in 0..segment_count {
                    let [one, other] =
                        [&strand, neighbour].map(|side| side.chord_between([step, step + 1], &arcs.points));
                    sum += areas_between(one, other);
                    strand.cumulative_areas.push(sum);
                }
            }
            self.strands.push(strand);
        }
    }

    /// Whether no borders run together.
    pub fn is_empty(&self) -> bool {
        self.strands.is_empty()
    }

    /// The number of bundles.
    pub(crate) fn count(&self) -> usize {
        self.strands.iter().zip(0..).filter(|(strand, index)| strand.bundle.start == *index).count()
    }

    /// The span of each strand.
    pub(crate) fn spans(&self) -> impl Iterator<Item = Stretch> {
        self.strands.iter().map(|strand| strand.span)
    }

    #[inline]
    fn strand_with(&self, segment: u32) -> Option<&Strand> {
        self.strands.get(*self.strand_of_segment.get(segment as usize)? as usize)
    }

    #[inline]
    fn bundle_of(&self, strand: &Strand) -> &[Strand] {
        &self.strands[strand.bundle.start as usize..strand.bundle.end as usize]
    }

    /// The strand that holds `segment`, paired with each other strand of its bundle.
    #[inline]
    fn pairs(&self, segment: u32) -> impl Iterator<Item = (&Strand, &Strand)> + Clone {
        self.strand_with(segment).into_iter().flat_map(|strand| {
            let others = self.bundle_of(strand).iter().filter(move |&other| !std::ptr::eq(other, strand));
            others.map(move |other| (strand, other))
        })
    }

    /// Whether the segment from `point` is in a bundle.
    #[inline]
    pub(crate) fn contains(&self, point: u32) -> bool {
        self.strand_with(point).is_some()
    }

    /// Whether the segment from `point` is in a bundle, on a strand other than its leader.
    #[inline]
    pub fn follows(&self, point: u32) -> bool {
        self.strand_with(point).is_some_and(|strand| strand.bundle.start != self.strand_of_segment[point as usize])
    }

    /// The stretches of other strands that are simplified in step with `stretch`, which must lie within one span.
    #[inline]
    pub fn opposite(&self, stretch: Stretch) -> impl Iterator<Item = Stretch> + Clone {
        self.pairs(stretch.first).map(move |(strand, other)| {
            other.stretch_between([stretch.first, stretch.last].map(|end| strand.step_of(end)))
        })
    }

    /// `stretch` itself, followed by the stretches that are [opposite](Bundles::opposite) it.
    #[inline]
    pub fn together(&self, stretch: Stretch) -> impl Iterator<Item = Stretch> + Clone {
        std::iter::once(stretch).chain(self.opposite(stretch))
    }

    /// Whether `point` is inside a stretch opposite `stretch`, and so is removed when `stretch` is straightened.
    #[inline]
    pub(crate) fn is_removed_with(&self, point: u32, stretch: Stretch) -> bool {
        self.opposite(stretch).any(|other| other.interior().contains(&(point as usize)))
    }

    /// The points of other strands that are removed together with `point`, which must not be pinned.
    #[inline]
    pub(crate) fn opposite_points(&self, point: u32) -> impl Iterator<Item = u32> {
        self.pairs(point).map(move |(strand, other)| other.point_at(strand.step_of(point)))
    }

    /// The leader's point that is opposite `point`, which must not be pinned. Outside a bundle, that is `point` itself.
    #[inline]
    pub(crate) fn leading_point(&self, point: u32) -> u32 {
        match self.strand_with(point) {
            Some(strand) => self.strands[strand.bundle.start as usize].point_at(strand.step_of(point)),
            None => point,
        }
    }

    /// Whether straightening a leader's `stretch` and those opposite it leaves the slivers between them nearly as thin
    /// as they were, without making two strands coincide.
    pub(crate) fn keeps_slivers(&self, stretch: Stretch, points: &[DVec2]) -> bool {
        let Some(leader) = self.strand_with(stretch.first) else { return true };
        let strands = self.bundle_of(leader);
        let steps = [stretch.first, stretch.last].map(|end| leader.step_of(end));
        strands.iter().enumerate().skip(1).all(|(index, strand)| {
            let chord = strand.chord_between(steps, points);
            let before = strand.cumulative_areas[steps[1] as usize] - strand.cumulative_areas[steps[0] as usize];
            let after = areas_between(chord, self.strands[strand.beside as usize].chord_between(steps, points));
            after.element_sum() <= MAX_GROWTH * before.element_sum()
                && after.cmple(MAX_GROWTH_OF_ONE_KIND * before).all()
                && strands[..index].iter().all(|other| other.chord_between(steps, points) != chord)
        })
    }
}
