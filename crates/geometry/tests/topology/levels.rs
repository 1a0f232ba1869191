//! The geometry that the renderer draws keeps the map's topology: at any mix of levels of detail, and from any camera
//! and lens.

use drape_geometry::compliance::CpuCompliance;
use drape_geometry::geo::Geometry;
use drape_geometry::monotone::monotone_pieces;
use drape_geometry::network::Network;
use drape_geometry::paths::Paths;
use drape_geometry::ranking::Ranker;
use drape_geometry::simplify::{RefinementTrees, Viewpoint};
use drape_geometry::{Method, Metric};
use glam::DVec2;
use proptest::prelude::*;

use crate::maps::{coverage, tangle};
use crate::oracle::{Chain, assert_same_topology, assert_still_a_coverage, chains_of, is_whole, to_exact};
use crate::support::{rebuild_path, seeded};

/// The methods that give refinement trees an order of their own.
const REFINEMENT_METHODS: [Method; 3] = [Method::DouglasPeucker, Method::Visvalingam, Method::WangMuller];

/// The level of detail of one piece.
#[derive(Clone, Copy, Debug)]
struct Level {
    tolerance_m: f32,
    /// Whether shortcuts must be compliant as well as certified.
    must_comply: bool,
}

fn network_of(map: &[Geometry]) -> Network {
    Network::new(&Paths::from_geometries(map), &[], Metric::default())
}

/// The lines and rings of `map`, rebuilt from the points of its `network` that `is_kept` accepts.
fn rebuild_chains(map: &[Geometry], network: &Network, is_kept: impl Fn(usize) -> bool) -> Vec<Chain> {
    let mut chains = chains_of(map);
    for (path, chain) in chains.iter_mut().enumerate() {
        let positions = rebuild_path(network, path, &is_kept);
        // A path of a single vertex has no arc.
        if !positions.is_empty() {
            chain.points = positions.iter().map(|position| to_exact(position.x, position.y)).collect();
            chain.points.dedup();
        }
    }
    chains
}

/// Gives the pieces of `map` the `levels` in turn, verifies the result with the oracle, and returns it.
fn verified_mix_of_levels(map: &[Geometry], levels: &[Level]) -> Vec<Chain> {
    let network = network_of(map);
    let pieces = monotone_pieces(&network, 8);
    let ranks = Ranker::new(&network, &pieces, Some(&CpuCompliance)).ranks().unwrap();
    let after = rebuild_chains(map, &network, |point| {
        let piece = pieces.partition_point(|piece| (piece.last as usize) < point);
        let level = levels[piece % levels.len()];
        let rank = if level.must_comply { ranks[point].compliant_m } else { ranks[point].certified_m };
        rank > level.tolerance_m
    });
    let max_tolerance_m = levels.iter().map(|level| f64::from(level.tolerance_m)).fold(0.0, f64::max);
    assert_same_topology(&chains_of(map), &after, &[], max_tolerance_m);
    after
}

/// Selects the points of `map` that appear from `viewpoint`, verifies their topology and their error, and returns the
/// result.
fn verified_view(map: &[Geometry], method: Method, viewpoint: Viewpoint, range_per_m: f64) -> Vec<Chain> {
    let network = network_of(map);
    let radii_m = RefinementTrees::new(&network, method).radii_m(&network, |_| range_per_m);
    let appears = |point: usize| viewpoint.distance_m(network.arcs.points[point]) < radii_m[point].into();
    let before = chains_of(map);
    let after = rebuild_chains(map, &network, appears);
    assert_same_topology(&before, &after, &[], f64::INFINITY);

    for (old, new) in before.iter().zip(&after) {
        for &point in &old.points {
            let position = DVec2::new(point.0 as f64, point.1 as f64) / 4.0;
            let is_under_lens = viewpoint.lens.is_some_and(|(centre, radius)| position.distance(centre) < radius);
            let distance_from_eye = position.distance(viewpoint.eye).hypot(viewpoint.clearance_m);
            let allowed = if is_under_lens { 0.0 } else { distance_from_eye / range_per_m };
            let error = new.distance(point);
            assert!(error <= allowed + 1e-6, "{method} is {error} off at {position}, where {allowed} is allowed");
        }
    }
    after
}

/// Random levels. Those with a negative tolerance keep every point.
fn levels(max_tolerance_m: f32) -> impl Strategy<Value = Vec<Level>> {
    let level = (-0.2 * max_tolerance_m..max_tolerance_m, any::<bool>());
    prop::collection::vec(level.prop_map(|(tolerance_m, must_comply)| Level { tolerance_m, must_comply }), 37)
}

/// Viewpoints near and far from a square map of this `side`, some with a lens on it.
fn viewpoints(side: f64) -> impl Strategy<Value = Viewpoint> {
    let position = move |min: f64, max: f64| (min * side..max * side, min * side..max * side).prop_map(DVec2::from);
    let lens = prop::option::of((position(0.0, 1.0), 0.0..side / 4.0));
    (position(-5.0, 6.0), 0.0..20.0 * side, lens).prop_map(|(eye, clearance_m, lens)| Viewpoint {
        eye,
        clearance_m,
        lens,
    })
}

fn point_count(chains: &[Chain]) -> usize {
    chains.iter().map(|chain| chain.points.len()).sum()
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn any_mix_of_levels_is_free_of_crossings_and_gaps(map in coverage(), levels in levels(80.0)) {
        let before = chains_of(&map);
        let after = verified_mix_of_levels(&map, &levels);
        assert_still_a_coverage(&before, &after);
        prop_assert!(after[0].points.len() < before[0].points.len());
    }

    #[test]
    fn any_view_is_free_of_crossings_and_gaps_and_within_its_error(
        map in coverage(),
        viewpoint in viewpoints(400.0),
        range_per_m in 20.0..400.0,
    ) {
        for method in REFINEMENT_METHODS {
            assert_still_a_coverage(&chains_of(&map), &verified_view(&map, method, viewpoint, range_per_m));
        }
    }

    #[test]
    fn a_far_view_has_few_vertices(map in coverage()) {
        let from_space = Viewpoint { eye: DVec2::ZERO, clearance_m: 1e6, lens: None };
        for method in REFINEMENT_METHODS {
            let view = verified_view(&map, method, from_space, 100.0);
            prop_assert!(point_count(&view) * 3 < point_count(&chains_of(&map)));
        }
    }
}

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn a_dirty_map_gets_no_worse_at_any_level_or_from_any_view(
        map in tangle(),
        levels in levels(10.0),
        viewpoint in viewpoints(24.0),
    ) {
        // A few maps gain points for their bundles, which the oracle cannot represent. `slivers.rs` covers those.
        prop_assume!(network_of(&map).arcs.points.iter().all(|point| is_whole(point.x, point.y)));
        verified_mix_of_levels(&map, &levels);
        for method in REFINEMENT_METHODS {
            verified_view(&map, method, viewpoint, 60.0);
        }
    }
}
