//! Turns the stair steps of a raster into curves.
//!
//! Both steps give bit-identical results whichever way a chain runs, so shared borders stay shared.

use glam::DVec2;

/// A vertex of a chain.
#[derive(Clone, Copy)]
pub(super) struct Knot {
    pub at: DVec2,
    /// Whether it must stay where it is.
    pub is_fixed: bool,
}

/// The knots of an open chain, whose ends stay.
pub(super) fn with_fixed_ends(vertices: &[DVec2]) -> Vec<Knot> {
    let knot = |(index, &at): (usize, &DVec2)| Knot { at, is_fixed: index == 0 || index + 1 == vertices.len() };
    vertices.iter().enumerate().map(knot).collect()
}

/// Relaxes a chain on the cell lattice. No vertex moves half a cell, so chains cannot come to cross.
/// It wraps round, so an open chain must have fixed ends.
pub(super) fn relax(chain: &mut [Knot], passes: usize) {
    const REACH: f64 = 0.49;
    let (origins, count) = (chain.to_vec(), chain.len());
    for _ in 0..passes {
        let before = chain.to_vec();
        for (i, knot) in chain.iter_mut().enumerate().filter(|(_, knot)| !knot.is_fixed) {
            let mean = (before[(i + count - 1) % count].at + before[(i + 1) % count].at) * 0.25 + knot.at * 0.5;
            knot.at = mean.clamp(origins[i].at - REACH, origins[i].at + REACH);
        }
    }
}

/// The quadratic B-spline of a chain, with `density` vertices for each knot on average.
pub(super) fn spline(chain: &[Knot], density: f64) -> impl Iterator<Item = DVec2> {
    (0..chain.len()).flat_map(move |i| {
        let Knot { at, is_fixed } = chain[i];
        let [before, after] = [i + chain.len() - 1, i + 1].map(|j| chain[j % chain.len()].at);
        // The fraction is settled by the knot's own place, on which both sides of a border agree.
        let dither = ((at.x * 37.71 + at.y * 91.33).fract()).abs();
        let samples = if is_fixed { 1 } else { (density + dither).max(1.0) as usize };
        (0..samples).map(move |sample| {
            let [ahead, behind] =
                [sample, samples - 1 - sample].map(|k| ((k as f64 + 0.5) / samples as f64).powi(2) / 2.0);
            if is_fixed { at } else { at + ((before - at) * behind + (after - at) * ahead) }
        })
    })
}
