//! Turns the stair steps of a raster into curves.
//!
//! Both steps give bit-identical results whichever way a chain runs, so shared borders stay shared.

use glam::DVec2;

/// A vertex of a chain, and whether it must stay where it is.
pub(super) type Knot = (DVec2, bool);

/// Relaxes a chain on the cell lattice. No vertex moves half a cell, so chains cannot come to cross.
/// It wraps round, so an open chain must have fixed ends.
pub(super) fn relax(chain: &mut [Knot], passes: usize) {
    const REACH: f64 = 0.49;
    let (origins, count) = (chain.to_vec(), chain.len());
    for _ in 0..passes {
        let before = chain.to_vec();
        for (i, knot) in chain.iter_mut().enumerate().filter(|(_, knot)| !knot.1) {
            let mean = (before[(i + count - 1) % count].0 + before[(i + 1) % count].0) * 0.25 + knot.0 * 0.5;
            knot.0 = mean.clamp(origins[i].0 - REACH, origins[i].0 + REACH);
        }
    }
}

/// The quadratic B-spline of a chain, with `density` vertices for each knot on average.
pub(super) fn spline(chain: &[Knot], density: f64) -> impl Iterator<Item = DVec2> {
    (0..chain.len()).flat_map(move |i| {
        let (at, fixed) = chain[i];
        let [before, after] = [i + chain.len() - 1, i + 1].map(|j| chain[j % chain.len()].0);
        // The fraction is settled by the knot's own place, on which both sides of a border agree.
        let dither = ((at.x * 37.71 + at.y * 91.33).fract()).abs();
        let samples = if fixed { 1 } else { (density + dither).max(1.0) as usize };
        (0..samples).map(move |sample| {
            let [ahead, behind] =
                [sample, samples - 1 - sample].map(|k| ((k as f64 + 0.5) / samples as f64).powi(2) / 2.0);
            if fixed { at } else { at + ((before - at) * behind + (after - at) * ahead) }
        })
    })
}
