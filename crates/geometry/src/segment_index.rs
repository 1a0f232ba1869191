//! A spatial index of the segments of chains.
//!
//! The index stores no positions. It refers to a slice of points that the caller keeps, and names each segment by the
//! index of its first point. Up to eight consecutive segments share a leaf, which keeps the tree small.

use std::ops::Range;

use glam::DVec2;
use rayon::prelude::*;

use crate::box_tree::{BoxTree, SearchRegion, pack};
use crate::plane::{Bounds, segment_distance};

const SEGMENTS_PER_RUN: usize = 8;

/// The consecutive segments from point `first` to point `last`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct SegmentRun {
    pub first: u32,
    pub last: u32,
}

impl SegmentRun {
    /// The run's part of `points`, including both ends.
    pub fn positions(self, points: &[DVec2]) -> &[DVec2] {
        &points[self.first as usize..=self.last as usize]
    }

    /// The run's segments, each as the index of its first point.
    pub fn segments(self) -> Range<usize> {
        self.first as usize..self.last as usize
    }
}

/// Divides the chain whose points have the indices `chain` into runs.
pub(crate) fn split_into_runs(chain: Range<usize>) -> impl Iterator<Item = SegmentRun> {
    let last_point = chain.end.saturating_sub(1);
    let firsts = (chain.start..last_point).step_by(SEGMENTS_PER_RUN);
    firsts.map(move |first| SegmentRun { first: first as u32, last: last_point.min(first + SEGMENTS_PER_RUN) as u32 })
}

/// Runs of segments, and a tree whose leaf `i` is the bounding box of `runs[i]`.
pub(crate) struct SegmentIndex {
    pub runs: Vec<SegmentRun>,
    pub tree: BoxTree,
}

impl SegmentIndex {
    pub fn from_runs(points: &[DVec2], runs: impl Iterator<Item = SegmentRun>) -> Self {
        let runs: Vec<SegmentRun> = runs.collect();
        let runs = runs.into_par_iter().with_min_len(1 << 12);
        let mut leaves: Vec<_> = runs.map(|run| (Bounds::from_slice(run.positions(points)), run)).collect();
        // Twice the centre sorts as the centre does.
        pack(&mut leaves, &|(bounds, _)| bounds.min + bounds.max);
        Self {
            runs: leaves.iter().map(|&(_, run)| run).collect(),
            tree: BoxTree::new(leaves.iter().map(|&(bounds, _)| bounds)),
        }
    }

    /// Indexes the segments of `chains`, each of which is a range of indices into `points`.
    pub fn from_chains(points: &[DVec2], chains: impl Iterator<Item = Range<usize>>) -> Self {
        Self::from_runs(points, chains.flat_map(split_into_runs))
    }

    /// Visits every segment that may intersect `region`.
    #[inline]
    pub fn search(&self, region: &SearchRegion, mut visit: impl FnMut(usize)) {
        self.tree.search(region, |leaf| {
            for segment in self.runs[leaf].segments() {
                visit(segment);
            }
        });
    }

    /// The segment that is nearest to `point`, among those within `radius` that `is_eligible` accepts.
    pub fn nearest(
        &self,
        points: &[DVec2],
        point: DVec2,
        radius: f64,
        is_eligible: impl Fn(usize) -> bool,
    ) -> Option<usize> {
        let mut nearest = None;
        let mut min_distance = radius;
        self.search(&Bounds::around(point, radius).into(), |segment| {
            let distance = segment_distance(point, points[segment], points[segment + 1]);
            if distance <= min_distance && is_eligible(segment) {
                nearest = Some(segment);
                min_distance = distance;
            }
        });
        nearest
    }
}
