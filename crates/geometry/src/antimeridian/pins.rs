//! Finds the vertices that must stay for a simplified map to mean the same on the globe as the original.
//!
//! A *jump* is an edge that crosses 180°, so that its x differs by almost a whole period. Such an edge is told from one
//! that really spans the map by its length, so simplifying must not make edges too long.

use glam::DVec2;

use super::Wrap;
use super::window::without_jumps;
use crate::paths::{Path, Paths};
use crate::plane::{Bounds, breaks_within};

/// The widest shortcut, as a fraction of the period, in a path that has jumps. [`Wrap::unwrap`] reads an edge as a jump
/// only if it is well under an eighth of the way round the globe.
const MAX_WIDTH_WITH_JUMPS: f64 = 0.12;
/// The widest shortcut in any other path. One of over half the period could be read as a jump.
const MAX_WIDTH_WITHOUT_JUMPS: f64 = 0.49;

/// The indices of the coordinates of `map` that simplification must keep.
pub(crate) fn coordinates_to_pin(map: &Paths, wrap: Wrap) -> Vec<u32> {
    let bounds = map.bounds();
    let tolerance = wrap.seam_tolerance();
    // A seam is a meridian at which the file may have cut its shapes: 180°, or the two sides of a map of the whole
    // world.
    let mut seams = vec![-wrap.period / 2.0, wrap.period / 2.0];
    if (bounds.size().x - wrap.period).abs() <= 2.0 * tolerance {
        seams.extend([bounds.min.x, bounds.max.x]);
    }
    seams.retain(|seam| (bounds.min.x - tolerance..=bounds.max.x + tolerance).contains(seam));
    let is_wide = bounds.size().x > wrap.period / 2.0;
    if seams.is_empty() && !is_wide {
        return Vec::new();
    }

    let seam_at = |position: DVec2| seams.iter().position(|seam| (position.x - seam).abs() <= tolerance);
    let mut pinned = Vec::new();
    for path in &map.paths {
        let mut indices = ends_of_seam_runs(map.coords_of(path), seam_at);
        if is_wide {
            indices.extend(vertices_that_fix_direction(map, path, wrap));
        }
        pinned.extend(indices.into_iter().map(|index| (path.range().start + index) as u32));
    }
    pinned
}

/// The first and last vertex of each run of `chain` along a seam. If a shape was cut there, its other half meets it at
/// those vertices.
fn ends_of_seam_runs(chain: &[DVec2], seam_at: impl Fn(DVec2) -> Option<usize>) -> Vec<usize> {
    let mut ends = Vec::new();
    let mut first = 0;
    for run in chain.chunk_by(|&a, &b| seam_at(a) == seam_at(b)) {
        if seam_at(run[0]).is_some() {
            ends.extend([first, first + run.len() - 1]);
        }
        first += run.len();
    }
    ends
}

/// The vertices of `path` without which [`Wrap::unwrap`] could take an edge of the result the wrong way round the
/// globe.
fn vertices_that_fix_direction(map: &Paths, path: &Path, wrap: Wrap) -> Vec<usize> {
    let original = map.coords_of(path);
    let (chain, has_jumps) = without_jumps(map, path, wrap);
    let max_width = wrap.period * if has_jumps { MAX_WIDTH_WITH_JUMPS } else { MAX_WIDTH_WITHOUT_JUMPS };
    let mut indices = breaks_within(&chain, DVec2::new(max_width, f64::INFINITY));

    if has_jumps {
        // Without the ends of its jumps, a line could shrink to one edge of constant latitude, or a ring to a tall box.
        // Both are read as going the long way round the world.
        let could_be_misread = if path.is_ring() {
            Bounds::from_slice(&chain).size().y >= wrap.min_band_height()
        } else {
            chain[0].y == chain[chain.len() - 1].y
        };
        if could_be_misread {
            let is_jump = |&end: &usize| (original[end].x - original[end - 1].x).abs() > wrap.period / 2.0;
            indices.extend((1..original.len()).filter(is_jump).flat_map(|end| [end - 1, end]));
        }
    }
    // Removing the jumps may have added a closing vertex.
    indices.retain(|&index| index < original.len());
    indices
}
