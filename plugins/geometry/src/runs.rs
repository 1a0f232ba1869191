//! An index of segments, in runs of up to eight that follow each other along a chain.

use std::ops::Range;

use glam::DVec2;

use crate::box_tree::{BoxTree, pack};
use crate::plane::Bounds;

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

    pub fn new(points: &[DVec2], runs: impl Iterator<Item = Run>) -> Self {
        let mut boxed: Vec<_> = runs.map(|run| (Bounds::of(run.of(points).iter().copied()), run)).collect();
        pack(&mut boxed, &|(bounds, _)| bounds.min + bounds.max);
        Self { runs: boxed.iter().map(|item| item.1).collect(), tree: BoxTree::new(boxed.iter().map(|item| item.0)) }
    }
}
