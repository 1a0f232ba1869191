//! Helpers that several test modules use.

use drape_geometry::geo::{Coord, CoordsIter, Geometry};
use drape_geometry::network::Network;
use drape_geometry::{Checker, FaultKind, Simplified, Simplifier};
use glam::DVec2;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::oracle::{assert_same_topology, chains_of, to_exact};

/// Settings that run a property test on the same `cases` every time.
pub fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig { cases, rng_seed: RngSeed::Fixed(2026), failure_persistence: None, ..ProptestConfig::default() }
}

pub fn vertex_count(map: &[Geometry]) -> usize {
    map.iter().map(CoordsIter::coords_count).sum()
}

/// The kind of each fault that `checker` finds in `after` and not in `before`.
pub fn new_fault_kinds(checker: &Checker, before: &[Geometry], after: &[Geometry]) -> Vec<FaultKind> {
    checker.compare(before, after).unwrap().faults.iter().map(|fault| fault.kind).collect()
}

/// Simplifies `map`, and asserts with the oracle that the result has the same topology and is within `epsilon`.
pub fn simplify_and_verify(simplifier: Simplifier, map: &[Geometry], control: &[Coord], epsilon: f64) -> Simplified {
    let result = simplifier.control_points(control.iter().copied()).simplify(map).unwrap();
    let control: Vec<_> = control.iter().map(|point| to_exact(point.x, point.y)).collect();
    assert!(result.deviation_m <= epsilon);
    assert_same_topology(&chains_of(map), &chains_of(&result.geometries), &control, result.deviation_m);
    assert_eq!(result.vertices, vertex_count(&result.geometries));
    result
}

/// Rebuilds the path with the index `path` from those points of its arcs that `is_kept` accepts. Each node appears
/// twice.
pub fn rebuild_path(network: &Network, path: usize, is_kept: impl Fn(usize) -> bool) -> Vec<DVec2> {
    let mut positions = Vec::new();
    for arc_use in network.arcs.of_path(path) {
        let points = network.arcs.range(arc_use.arc as usize).filter(|&point| is_kept(point));
        let kept = points.map(|point| network.arcs.points[point]);
        if arc_use.reversed {
            positions.extend(kept.rev());
        } else {
            positions.extend(kept);
        }
    }
    positions
}
