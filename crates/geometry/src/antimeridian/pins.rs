//! The vertices that must stay, so that a simplified map still means the same round the globe.

use glam::DVec2;

use super::Wrap;
use super::window::without_jumps;
use crate::paths::{Path, Paths};
use crate::plane::{Bounds, breaks_within};

/// The indices of the coordinates of `map` that simplification must keep.
pub(crate) fn coordinates_to_pin(map: &Paths, wrap: Wrap) -> Vec<u32> {
    let bounds = map.bounds();
    let tolerance = wrap.seam_tolerance();
    let mut seams = vec![-wrap.period / 2.0, wrap.period / 2.0];
    if (bounds.size().x - wrap.period).abs() <= 2.0 * tolerance {
        seams.extend([bounds.min.x, bounds.max.x]);
    }
    seams.retain(|seam| (bounds.min.x - tolerance..=bounds.max.x + tolerance).contains(seam));
    let is_wide = bounds.size().x > wrap.period / 2.0;
    if seams.is_empty() && !is_wide {
        return Vec::new();
    }

    let mut pinned = Vec::new();
    for path in &map.paths {
        let mut indices =
            ends_of_cuts(map.coords_of(path), |p| seams.iter().position(|seam| (p.x - seam).abs() <= tolerance));
        if is_wide {
            indices.extend(keeping_edges_unambiguous(map, path, wrap));
        }
        pinned.extend(indices.into_iter().map(|index| (path.range().start + index) as u32));
    }
    pinned
}

/// The first and last vertex of each run along a seam. The other half of a shape that was cut there meets it at those.
fn ends_of_cuts(chain: &[DVec2], seam_at: impl Fn(DVec2) -> Option<usize>) -> Vec<usize> {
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

/// The vertices without which [`Wrap::unwrap`] could take an edge of the result to go the other way round the globe.
fn keeping_edges_unambiguous(map: &Paths, path: &Path, wrap: Wrap) -> Vec<usize> {
    let original = map.coords_of(path);
    let (chain, has_jumps) = without_jumps(map, path, wrap);
    let max_width = wrap.period * if has_jumps { 0.12 } else { 0.49 };
    let mut indices = breaks_within(&chain, DVec2::new(max_width, f64::INFINITY));
    if has_jumps {
        // A lone level edge is read as a parallel, and a tall box as a band round the world.
        let could_be_level = if path.is_ring() {
            Bounds::from_points(chain.iter().copied()).size().y >= wrap.period / 72.0
        } else {
            chain[0].y == chain[chain.len() - 1].y
        };
        let is_jump = |&end: &usize| (original[end].x - original[end - 1].x).abs() > wrap.period / 2.0;
        for end in (1..original.len()).filter(|end| could_be_level && is_jump(end)) {
            indices.extend([end - 1, end]);
        }
    }
    indices.retain(|&index| index < original.len());
    indices
}
