//! The moving window: a sweep from west to east that only ever looks at one slice of the map.

use rayon::prelude::*;

use super::linked_arcs::Chains;
use super::thinning::{Order, Thinning};
use crate::certificate::{CONTROL, Obstacles};

/// The slices follow from the map alone, so the result is the same on any number of threads.
const SLICE_POINTS: usize = 65_536;
const MOST_SLICES: usize = 32;

/// Sweeps the slices side by side, then once more over the whole for the seams between them.
pub(super) fn sweep(chains: &Chains, quota: usize) -> usize {
    let mut events = chains.obstacle_points();
    events.par_sort_unstable_by(|(p, one), (q, other)| p.x.total_cmp(&q.x).then(one.cmp(other)));
    let count = events.len().div_ceil(SLICE_POINTS).min(MOST_SLICES);
    let edge = |slice: usize| events.get(slice * events.len() / count).map_or(f64::INFINITY, |(p, _)| p.x);
    let thinning = Thinning::new(chains, Order::Passes);
    let sweep_slice = |slice: usize| {
        let eastings = edge(slice)..edge(slice + 1);
        let [first, end] = [eastings.start, eastings.end].map(|x| events.partition_point(|(p, _)| p.x < x));
        let window = &events[first..end];
        let candidates = window.iter().map(|&(_, point)| point).filter(|&point| point != CONTROL);
        // The slices leave some of the quota to the seam pass, which can meet it exactly.
        thinning.run(candidates, || Obstacles::new(window.to_vec()), eastings, quota / count / 10 * 9, |_, _| {})
    };
    let removed: usize = (0..count).into_par_iter().map(sweep_slice).sum();
    let rest = events.iter().map(|&(_, point)| point).filter(|&point| point != CONTROL);
    removed + thinning.among(rest, quota.saturating_sub(removed))
}
