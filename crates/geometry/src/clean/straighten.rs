//! Takes out the vertices that a repair added and no longer needs.
//!
//! A border gains a vertex wherever another crosses it or a bridge ends on it. Once that other border is gone, the vertex
//! lies in the middle of a straight edge. Without it, a feature that kept its course is exactly what it was.

use glam::DVec2;
use rustc_hash::FxHashSet;

use crate::network::Arcs;
use crate::paths::Paths;
use crate::plane::{key, segment_distance};

/// The closed rings of `repaired`, less the vertices that `before` does not have and that are neither junctions nor
/// further than `tolerance` from a straight edge.
pub(super) fn without_needless_vertices(repaired: Paths, before: &Paths, tolerance: f64) -> Paths {
    let known: FxHashSet<[u64; 2]> = before.coords.iter().map(|&position| key(position)).collect();
    if repaired.coords.iter().all(|&position| known.contains(&key(position))) {
        return repaired;
    }
    let (arcs, _) = Arcs::welded(&repaired, tolerance);
    let mut needless = FxHashSet::default();
    for arc in 0..arcs.count() {
        let points = &arcs.points[arcs.range(arc)];
        let mut first = 0;
        for last in 1..points.len() {
            if last == points.len() - 1 || known.contains(&key(points[last])) {
                add_straight_vertices(&points[first..=last], tolerance, &mut needless);
                first = last;
            }
        }
    }

    let mut straightened = Paths::default();
    for path in &repaired.paths {
        let kept = repaired.coords_of(path)[1..].iter().copied().filter(|&position| !needless.contains(&key(position)));
        straightened.push(path.kind, path.feature, kept.clone().next_back().into_iter().chain(kept));
    }
    straightened
}

/// Adds the inner vertices of `chain` that are no corners.
fn add_straight_vertices(chain: &[DVec2], tolerance: f64, into: &mut FxHashSet<[u64; 2]>) {
    let mut pending = vec![chain];
    while let Some(chain) = pending.pop() {
        let &[first, ref inner @ .., last] = chain else { continue };
        let distances = inner.iter().map(|&position| segment_distance(position, first, last));
        match distances.zip(1..).max_by(|(one, _), (other, _)| one.total_cmp(other)) {
            Some((distance, corner)) if distance > tolerance => pending.extend([&chain[..=corner], &chain[corner..]]),
            _ => into.extend(inner.iter().map(|&position| key(position))),
        }
    }
}
