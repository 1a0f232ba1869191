//! Borders that run together, and so are simplified in step.
//!
//! Where two borders miss each other by a hair, each can only move away from the other, and the sliver between them
//! grows. To weld them would repair the map unasked. Instead they become the *strands* of a *bundle*: spans with equally
//! many points, one opposite the other. A shortcut is then taken on all strands or on none.
//!
//! Each strand's shortcut is certified as any other, except that the points which go with it are no obstacles. The
//! strands' ends still are, so two shortcuts cross only if their stretches did, an odd number of times. Strands that
//! weave therefore need not be pinned where they cross.
//!
//! A bundle's first strand *leads*. The methods look only at that, and the others *follow*.

pub(crate) mod borders;
mod feet;
mod layout;
mod sequences;
pub(crate) mod slivers;
mod ties;

use glam::DVec2;

pub(super) use self::layout::Layout;
use self::slivers::areas_between;
use crate::shortcut::Stretch;

/// A shortcut leaves at most so many times the area between its strands that their stretches had.
const MOST_GROWTH: f64 = 2.0;
/// The same for the gaps alone and for the overlaps alone, so that neither turns into the other.
const MAX_GROWTH_OF_ONE_KIND: f64 = 4.0;
const NONE: u32 = u32::MAX;

/// One span of a bundle.
struct Strand {
    span: Stretch,
    /// Whether it runs against the leader.
    is_reversed: bool,
    /// The strands of its bundle are `leader..end`.
    leader: u32,
    end: u32,
    /// The strand that it runs along.
    beside: u32,
    /// The areas between the two on either side, up to each step of the leader.
    areas: Vec<DVec2>,
}

impl Strand {
    fn point(&self, step: u32) -> u32 {
        if self.is_reversed { self.span.last - step } else { self.span.first + step }
    }

    fn step(&self, point: u32) -> u32 {
        if self.is_reversed { self.span.last - point } else { point - self.span.first }
    }

    fn stretch(&self, steps: [u32; 2]) -> Stretch {
        let [one, other] = steps.map(|step| self.point(step));
        Stretch { arc: self.span.arc, first: one.min(other), last: one.max(other) }
    }

    fn chord(&self, steps: [u32; 2], points: &[DVec2]) -> [DVec2; 2] {
        steps.map(|step| points[self.point(step) as usize])
    }
}

/// All bundles of a network.
#[derive(Default)]
pub struct Bundles {
    strands: Vec<Strand>,
    /// The strand of the segment from each point. It is empty if there are none.
    strand_of: Vec<u32>,
}

impl Bundles {
    /// Whether no borders run together.
    pub fn is_empty(&self) -> bool {
        self.strands.is_empty()
    }

    pub(crate) fn count(&self) -> usize {
        self.strands.iter().zip(0..).filter(|(strand, index)| strand.leader == *index).count()
    }

    /// The arc of each strand.
    pub(crate) fn arcs(&self) -> impl Iterator<Item = u32> {
        self.strands.iter().map(|strand| strand.span.arc)
    }

    #[inline]
    fn strand(&self, segment: u32) -> Option<&Strand> {
        self.strands.get(*self.strand_of.get(segment as usize)? as usize)
    }

    /// The strand that holds a segment, with each other strand of its bundle.
    #[inline]
    fn pairs(&self, segment: u32) -> impl Iterator<Item = (&Strand, &Strand)> + Clone {
        self.strand(segment).into_iter().flat_map(|own| {
            let all = self.strands[own.leader as usize..own.end as usize].iter();
            all.filter(move |other| !std::ptr::eq(*other, own)).map(move |other| (own, other))
        })
    }

    /// Whether the segment from `point` is in a bundle.
    #[inline]
    pub(crate) fn holds(&self, point: u32) -> bool {
        self.strand(point).is_some()
    }

    /// Whether the segment from `point` is on a strand that follows.
    #[inline]
    pub fn follows(&self, point: u32) -> bool {
        self.strand(point).is_some_and(|own| own.leader != self.strand_of[point as usize])
    }

    /// The stretches that go in step with `stretch`, which lies within a span.
    #[inline]
    pub fn opposite(&self, stretch: Stretch) -> impl Iterator<Item = Stretch> + Clone {
        self.pairs(stretch.first)
            .map(move |(own, other)| other.stretch([stretch.first, stretch.last].map(|end| own.step(end))))
    }

    /// `stretch`, and then those that go in step with it.
    #[inline]
    pub fn together(&self, stretch: Stretch) -> impl Iterator<Item = Stretch> + Clone {
        std::iter::once(stretch).chain(self.opposite(stretch))
    }

    /// Whether `point` goes when `stretch` is straightened, as it is inside one of those opposite.
    #[inline]
    pub(crate) fn goes_with(&self, point: u32, stretch: Stretch) -> bool {
        self.opposite(stretch).any(|other| other.interior().contains(&(point as usize)))
    }

    /// The points that go with `point`, which is not pinned.
    #[inline]
    pub(crate) fn opposite_points(&self, point: u32) -> impl Iterator<Item = u32> {
        self.pairs(point).map(move |(own, other)| other.point(own.step(point)))
    }

    /// The point that `point`, which is not pinned, follows. It is itself if it follows none.
    #[inline]
    pub(crate) fn leading_point(&self, point: u32) -> u32 {
        self.strand(point).map_or(point, |own| self.strands[own.leader as usize].point(own.step(point)))
    }

    /// Whether the shortcuts across a leading stretch and those opposite stay apart, and as close as they were.
    pub(crate) fn keeps_slivers(&self, stretch: Stretch, points: &[DVec2]) -> bool {
        let Some(leader) = self.strand(stretch.first) else { return true };
        let strands = &self.strands[leader.leader as usize..leader.end as usize];
        let steps = [stretch.first, stretch.last].map(|end| leader.step(end));
        strands.iter().enumerate().skip(1).all(|(index, strand)| {
            let chord = strand.chord(steps, points);
            let before = strand.areas[steps[1] as usize] - strand.areas[steps[0] as usize];
            let after = areas_between(chord, self.strands[strand.beside as usize].chord(steps, points));
            after.element_sum() <= MOST_GROWTH * before.element_sum()
                && after.cmple(MAX_GROWTH_OF_ONE_KIND * before).all()
                && strands[..index].iter().all(|other| other.chord(steps, points) != chord)
        })
    }
}
