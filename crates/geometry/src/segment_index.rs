//! An index of segments, in runs of up to eight that follow each other along a chain.

use std::ops::Range;

use glam::DVec2;

use crate::box_tree::{BoxTree, Probe, pack};
use crate::plane::{Bounds, segment_distance};

const RUN_SEGMENTS: usize = 8;

/// The segments from point `first` to point `last`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Run {
    pub first: u32,
    pub last: u32,
}

impl Run {
    pub fn of(self, points: &[DVec2]) -> &[DVec2] {
        &points[self.first as usize..=self.last as usize]
    }
}

/// The runs of one chain, which is a range of points.
pub(crate) fn runs_of(chain: Range<usize>) -> impl Iterator<Item = Run> {
    let end = chain.end.saturating_sub(1);
    let run = move |first: usize| Run { first: first as u32, last: end.min(first + RUN_SEGMENTS) as u32 };
    (chain.start..end).step_by(RUN_SEGMENTS).map(run)
}

/// Runs, and a tree whose leaf `i` is `runs[i]`.
pub(crate) struct RunIndex {
    pub runs: Vec<Run>,
    pub tree: BoxTree,
}

impl RunIndex {
    /// Indexes each of `chains`, which are ranges of `points`.
    pub fn of_chains(points: &[DVec2], chains: impl Iterator<Item = Range<usize>>) -> Self {
        Self::new(points, chains.flat_map(runs_of))
    }

    /// Visits every segment that may meet `probe`, by its first point.
    #[inline]
    pub fn for_each_segment(&self, probe: &Probe, mut visit: impl FnMut(usize)) {
        self.tree.for_each(probe, |leaf| {
            (self.runs[leaf].first as usize..self.runs[leaf].last as usize).for_each(&mut visit)
        });
    }

    /// The nearest to `p` of the segments that pass `counts`, if one is within `reach`.
    pub fn nearest(&self, points: &[DVec2], p: DVec2, reach: f64, counts: impl Fn(usize) -> bool) -> Option<usize> {
        let (mut nearest, mut least) = (None, reach);
        self.for_each_segment(&Bounds::from_points([p]).grown(reach).into(), |segment| {
            let distance = segment_distance(p, points[segment], points[segment + 1]);
            if distance <= least && counts(segment) {
                (nearest, least) = (Some(segment), distance);
            }
        });
        nearest
    }

    pub fn new(points: &[DVec2], runs: impl Iterator<Item = Run>) -> Self {
        let mut boxed: Vec<_> = runs.map(|run| (Bounds::from_points(run.of(points).iter().copied()), run)).collect();
        pack(&mut boxed, &|(bounds, _)| bounds.min + bounds.max);
        Self { runs: boxed.iter().map(|item| item.1).collect(), tree: BoxTree::new(boxed.iter().map(|item| item.0)) }
    }
}
