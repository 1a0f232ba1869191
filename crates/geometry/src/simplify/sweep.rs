//! The moving-window method: a sweep from west to east, in slices that each look only at their own part of the map.

use glam::DVec2;
use rayon::prelude::*;

use super::linked_arcs::LinkedArcs;
use super::thinning::{Order, Thinning};
use crate::point_index::{CONTROL_POINT, PointIndex};

/// The slices depend only on the map, so that the result is the same on any number of threads.
const POINTS_PER_SLICE: usize = 65_536;
const MAX_SLICES: usize = 32;

/// Sweeps all slices in parallel, and then sweeps the whole map once for the vertices at the slices' edges.
///
/// It stops once `quota` of the input's vertices are gone, and returns how many were removed.
pub(super) fn remove_from_west_to_east(arcs: &LinkedArcs, quota: usize) -> usize {
    let mut obstacles = arcs.obstacles();
    obstacles.par_sort_unstable_by(|(a, a_point), (b, b_point)| a.x.total_cmp(&b.x).then(a_point.cmp(b_point)));
    let slice_count = obstacles.len().div_ceil(POINTS_PER_SLICE).min(MAX_SLICES);
    let west_edge_of = |slice: usize| {
        obstacles.get(slice * obstacles.len() / slice_count).map_or(f64::INFINITY, |(position, _)| position.x)
    };

    let thinning = Thinning::new(arcs, Order::InPasses);
    let sweep_slice = |slice: usize| {
        let x_range = west_edge_of(slice)..west_edge_of(slice + 1);
        let [first, end] =
            [x_range.start, x_range.end].map(|x| obstacles.partition_point(|(position, _)| position.x < x));
        let in_slice = &obstacles[first..end];
        // The slices leave a tenth of the quota to the last sweep, which can meet it exactly.
        let slice_quota = quota / slice_count / 10 * 9;
        thinning.run_in_slice(
            candidates(in_slice),
            || PointIndex::new(in_slice.to_vec()),
            x_range,
            slice_quota,
            |_, _| {},
        )
    };
    let removed: usize = (0..slice_count).into_par_iter().map(sweep_slice).sum();
    removed + thinning.run(candidates(&obstacles), quota.saturating_sub(removed))
}

/// The points of the network among `obstacles`.
fn candidates(obstacles: &[(DVec2, u32)]) -> impl Iterator<Item = u32> {
    obstacles.iter().map(|&(_, point)| point).filter(|&point| point != CONTROL_POINT)
}
