//! Finds the *contacts* of a map: the places where segments cross or touch without having a vertex in common.

use glam::DVec2;
use parking_lot::Mutex;
use rayon::prelude::*;

use crate::box_tree::SearchRegion;
use crate::plane::{Bounds, segment_distance, segments_cross};
use crate::segment_index::{SegmentIndex, SegmentRun};

/// A place where two segments meet. Each segment is named by the index of its first point.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Contact {
    /// Two segments cross between their ends.
    Crossing([u32; 2]),
    /// A point lies on a segment, to within the tolerance, and is not one of its ends.
    Touch { segment: u32, point: u32 },
}

/// Calls `report` from many threads, with every contact between the segments in `index`.
///
/// A crossing is reported once, but a touch may be reported several times.
pub(super) fn visit_all(points: &[DVec2], index: &SegmentIndex, tolerance: f64, report: impl Fn(Contact) + Sync) {
    index.runs.par_iter().enumerate().with_min_len(256).for_each(|(leaf, &run)| {
        let chain = run.positions(points);
        let region = SearchRegion::around(chain, tolerance);
        index.tree.search(&region, |other_leaf| {
            // Each pair of runs is tested from the earlier one.
            if other_leaf < leaf {
                return;
            }
            let other = index.runs[other_leaf];
            let may_meet =
                if other_leaf == leaf { !is_monotone(chain) } else { !region.misses(other.positions(points)) };
            if may_meet {
                visit_between(points, run, other, index.tree.leaf_bounds(other_leaf), tolerance, &report);
            }
        });
    });
}

/// The contacts between the segments in `index` that `is_wanted` accepts, in no particular order.
pub(crate) fn find(
    points: &[DVec2],
    index: &SegmentIndex,
    tolerance: f64,
    is_wanted: impl Fn(Contact) -> bool + Sync,
) -> Vec<Contact> {
    let found = Mutex::new(Vec::new());
    visit_all(points, index, tolerance, |contact| {
        if is_wanted(contact) {
            found.lock().push(contact);
        }
    });
    found.into_inner()
}

/// Whether every edge of `chain` advances along its chord. Such a chain cannot meet itself.
fn is_monotone(chain: &[DVec2]) -> bool {
    let chord = chain[chain.len() - 1] - chain[0];
    chain.windows(2).all(|edge| (edge[1] - edge[0]).dot(chord) > 0.0)
}

/// Reports the contacts between two runs, which may be the same one.
fn visit_between(
    points: &[DVec2],
    run: SegmentRun,
    other_run: SegmentRun,
    other_bounds: Bounds,
    tolerance: f64,
    report: &impl Fn(Contact),
) {
    let ends_of = |segment: u32| [points[segment as usize], points[segment as usize + 1]];
    let touches = |segment: u32, point: u32| {
        let [start, end] = ends_of(segment);
        let position = points[point as usize];
        position != start
            && position != end
            && Bounds::from_points([start, end]).grown(tolerance).contains(position)
            && segment_distance(position, start, end) <= tolerance
    };

    for one in run.first..run.last {
        let [a, b] = ends_of(one);
        let bounds = Bounds::from_points([a, b]).grown(tolerance);
        if !bounds.intersects(other_bounds) {
            continue;
        }
        let first_other = if run == other_run { one + 1 } else { other_run.first };
        for other in first_other..other_run.last {
            let [c, d] = ends_of(other);
            if !bounds.intersects(Bounds::from_points([c, d])) {
                continue;
            }
            let mut has_touch = false;
            for (segment, point) in [(one, other), (one, other + 1), (other, one), (other, one + 1)] {
                if touches(segment, point) {
                    has_touch = true;
                    report(Contact::Touch { segment, point });
                }
            }
            let have_common_end = a == c || a == d || b == c || b == d;
            if !has_touch && !have_common_end && segments_cross([a, b], [c, d]) {
                report(Contact::Crossing([one, other]));
            }
        }
    }
}
