//! Removes the vertices that a repair added and no longer needs.
//!
//! A border gains a vertex wherever another border crosses it or a bridge ends on it. Once that other border is gone,
//! the vertex lies in the middle of a straight edge. Without it, a feature whose border did not move is exactly what it
//! was before.

use glam::DVec2;
use rustc_hash::FxHashSet;

use crate::network::Arcs;
use crate::paths::Paths;
use crate::plane::{PositionKey, position_key, segment_distance};

/// Returns the closed rings of `repaired` without their needless vertices.
///
/// A vertex is needless if `original` does not have it, it is not a junction, and it is within `tolerance` of a
/// straight edge.
pub(super) fn without_needless_vertices(repaired: Paths, original: &Paths, tolerance: f64) -> Paths {
    let original_positions: FxHashSet<PositionKey> = original.coords.iter().map(|&coord| position_key(coord)).collect();
    let is_original = |position: DVec2| original_positions.contains(&position_key(position));
    if repaired.coords.iter().all(|&coord| is_original(coord)) {
        return repaired;
    }

    let (arcs, _) = Arcs::welded(&repaired, tolerance);
    let mut needless = FxHashSet::default();
    for arc in 0..arcs.count() {
        let positions = arcs.positions(arc);
        let mut first = 0;
        for last in 1..positions.len() {
            if last == positions.len() - 1 || is_original(positions[last]) {
                add_collinear_vertices(&positions[first..=last], tolerance, &mut needless);
                first = last;
            }
        }
    }

    let mut straightened = Paths::default();
    for path in &repaired.paths {
        // The ring's start may itself be needless, so the ring is closed again with whichever vertex is now last.
        let after_start = repaired.coords_of(path)[1..].iter().copied();
        let kept = after_start.filter(|&position| !needless.contains(&position_key(position)));
        let start = kept.clone().next_back();
        straightened.push(path.kind, path.feature, start.into_iter().chain(kept));
    }
    straightened
}

/// Adds to `collinear` the inner vertices of `chain` that Douglas-Peucker would remove at this `tolerance`.
fn add_collinear_vertices(chain: &[DVec2], tolerance: f64, collinear: &mut FxHashSet<PositionKey>) {
    let mut pending = vec![chain];
    while let Some(chain) = pending.pop() {
        let &[first, ref inner @ .., last] = chain else { continue };
        let distances = inner.iter().map(|&position| segment_distance(position, first, last));
        match distances.zip(1..).max_by(|(one, _), (other, _)| one.total_cmp(other)) {
            Some((distance, corner)) if distance > tolerance => pending.extend([&chain[..=corner], &chain[corner..]]),
            _ => collinear.extend(inner.iter().map(|&position| position_key(position))),
        }
    }
}
