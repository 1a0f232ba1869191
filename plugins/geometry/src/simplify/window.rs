//! The moving window: a sweep from west to east that only ever looks at one slice of the map.

use rayon::prelude::*;

use super::chains::Chains;
use super::thinning::{Order, Thinning};
use crate::certificate::{CONTROL, Obstacles};

/// The slices follow from the map alone, so the result is the same on any number of threads.
const SLICE_POINTS: usize = 65_536;
const MOST_SLICES: usize = 32;

/// Sweeps the slices side by side, then once more over the whole for the seams between them.
pub(super) fn sweep(chains: &Chains, quota: usize) -> usize {
    let mut events = chains.obstacle_points();
    events.par_sort_unstable_by(|a, b| a.0.x.total_cmp(&b.0.x).then(a.1.cmp(&b.1)));
    let count = events.len().div_ceil(SLICE_POINTS).min(MOST_SLICES);
    let edge = |slice: usize| events.get(slice * events.len() / count).map_or(f64::INFINITY, |event| event.0.x);
    let thinning = Thinning::new(chains, Order::Passes);
    let sweep_slice = |slice: usize| {
        let eastings = edge(slice)..edge(slice + 1);
        let [first, end] = [eastings.start, eastings.end].map(|x| events.partition_point(|event| event.0.x < x));
        let window = &events[first..end];
        let candidates = window.iter().map(|event| event.1).filter(|&point| point != CONTROL);
        // The slices leave some of the quota to the seam pass, which can meet it exactly.
        thinning.run(candidates, || Obstacles::new(window.to_vec()), eastings, quota / count / 10 * 9, |_, _| {})
    };
    let removed: usize = (0..count).into_par_iter().map(sweep_slice).sum();
    let rest = events.iter().map(|event| event.1).filter(|&point| point != CONTROL);
    let whole = f64::NEG_INFINITY..f64::INFINITY;
    removed + thinning.run(rest, || chains.obstacles(), whole, quota.saturating_sub(removed), |_, _| {})
}
