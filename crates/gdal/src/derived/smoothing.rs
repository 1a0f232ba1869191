//! Turns the stair steps of lines that were traced from a raster into curves.
//!
//! Both [`relax`] and [`spline`] give bit-identical results whichever way a chain runs. So a border that two polygons
//! share stays shared.

use glam::DVec2;

/// A vertex of a chain, which is a line or a ring.
#[derive(Clone, Copy)]
pub(super) struct Knot {
    pub position: DVec2,
    /// Whether smoothing must leave the vertex where it is.
    pub is_fixed: bool,
}

/// The knots of a line, of which the first and the last are fixed.
pub(super) fn with_fixed_ends(vertices: &[DVec2]) -> Vec<Knot> {
    let is_end = |index: usize| index == 0 || index + 1 == vertices.len();
    vertices.iter().enumerate().map(|(index, &position)| Knot { position, is_fixed: is_end(index) }).collect()
}

/// Moves each free knot towards its neighbours, `passes` times. The chain must be in cell coordinates.
///
/// No knot moves as far as half a cell, so chains cannot come to cross. The chain wraps round, so a line must have fixed
/// ends.
pub(super) fn relax(chain: &mut [Knot], passes: usize) {
    const MAX_SHIFT: f64 = 0.49;
    let original = chain.to_vec();
    let count = chain.len();
    for _ in 0..passes {
        let before = chain.to_vec();
        for (index, knot) in chain.iter_mut().enumerate().filter(|(_, knot)| !knot.is_fixed) {
            let previous = before[(index + count - 1) % count].position;
            let next = before[(index + 1) % count].position;
            let smoothed = (previous + next) * 0.25 + knot.position * 0.5;
            let origin = original[index].position;
            knot.position = smoothed.clamp(origin - MAX_SHIFT, origin + MAX_SHIFT);
        }
    }
}

/// Samples the quadratic B-spline of a chain, with `density` vertices for each knot on average, and at least one.
pub(super) fn spline(chain: &[Knot], density: f64) -> impl Iterator<Item = DVec2> {
    let count = chain.len();
    (0..count).flat_map(move |index| {
        let Knot { position, is_fixed } = chain[index];
        let previous = chain[(index + count - 1) % count].position;
        let next = chain[(index + 1) % count].position;
        // A fractional density is rounded by a hash of the position, on which both sides of a border agree.
        let dither = (position.x * 37.71 + position.y * 91.33).fract().abs();
        let sample_count = if is_fixed { 1 } else { (density + dither).max(1.0) as usize };
        let weight = move |sample: usize| ((sample as f64 + 0.5) / sample_count as f64).powi(2) / 2.0;
        (0..sample_count).map(move |sample| {
            if is_fixed {
                return position;
            }
            position + ((previous - position) * weight(sample_count - 1 - sample) + (next - position) * weight(sample))
        })
    })
}
