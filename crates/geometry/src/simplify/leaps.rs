//! *Leaps* are shortcuts over several vertices at once, for places where no single vertex can be removed.
//!
//! An S-bend can have a control point in each of its triangles and still be straightened as a whole, as long as the
//! chord passes each of those points on the same side as the bend did.

use super::linked_arcs::LinkedArcs;

const MIN_POINTS_PER_LEAP: usize = 2;
const MAX_POINTS_PER_LEAP: usize = 6;

/// Makes one pass over the map, taking the longest possible leap from each point, until `quota` of the input's vertices
/// are gone. Returns how many vertices were removed.
pub(super) fn remove(arcs: &LinkedArcs, quota: usize) -> usize {
    let obstacles = arcs.obstacle_index();
    let mut scratch = Vec::new();
    let mut removed = 0;
    for span in arcs.network.leading_spans() {
        let mut first = span.first;
        while first < span.last && removed < quota {
            // The leap that ends at the nth point from `first` removes n − 1 points.
            let points = arcs.kept_within(arcs.stretch(first, span.last));
            let ends: Vec<u32> = points.take(MAX_POINTS_PER_LEAP + 2).skip(MIN_POINTS_PER_LEAP + 1).collect();
            let try_leap = |&last: &u32| arcs.straighten(arcs.stretch(first, last), &obstacles, &mut scratch).ok();
            removed += ends.iter().rev().find_map(try_leap).unwrap_or(0);
            first = arcs.next(first);
        }
    }
    removed
}
