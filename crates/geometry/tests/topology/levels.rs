//! What the engine draws: any mix of levels, and the active geometry of any camera and lens.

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

use crate::maps::{config, coverage, tangle};
use crate::oracle::{Chain, chains, exact, is_whole, judge, judge_coverage};

fn network(map: &[Geometry]) -> Network {
    Network::new(&Paths::from_geometries(map), &[], Metric::default())
}

/// Each path, put together from the points of its arcs that stay.
fn rebuilt(map: &[Geometry], network: &Network, stays: impl Fn(usize) -> bool) -> Vec<Chain> {
    let mut rebuilt = chains(map);
    for (index, chain) in rebuilt.iter_mut().enumerate().filter(|(index, _)| !network.arcs.of_path(*index).is_empty()) {
        chain.points.clear();
        for used in network.arcs.of_path(index) {
            let kept = network.arcs.range(used.arc as usize).filter(|&point| stays(point));
            let kept = kept.map(|point| exact(network.arcs.points[point].x, network.arcs.points[point].y));
            if used.reversed { chain.points.extend(kept.rev()) } else { chain.points.extend(kept) }
        }
        chain.points.dedup();
    }
    rebuilt
}

fn mixed(map: &[Geometry], levels: &[(f32, bool)]) -> Vec<Chain> {
    let network = network(map);
    let pieces = monotone_pieces(&network, 8);
    let ranks = Ranker::new(&network, &pieces, Some(&CpuCompliance)).ranks().unwrap();
    let after = rebuilt(map, &network, |point| {
        let (tolerance, must_comply) =
            levels[pieces.partition_point(|piece| (piece.last as usize) < point) % levels.len()];
        let rank = if must_comply { ranks[point].compliant_m } else { ranks[point].certified_m };
        rank > tolerance
    });
    judge(&chains(map), &after, &[], levels.iter().map(|level| f64::from(level.0)).fold(0.0, f64::max));
    after
}

fn active(map: &[Geometry], method: Method, viewpoint: Viewpoint, range_per_m: f64) -> Vec<Chain> {
    let network = network(map);
    let radii = RefinementTrees::new(&network, method).radii_m(&network, |_| range_per_m);
    let after = rebuilt(map, &network, |point| viewpoint.distance_m(network.arcs.points[point]) < radii[point].into());
    judge(&chains(map), &after, &[], f64::INFINITY);
    for (old, new) in chains(map).iter().zip(&after) {
        for &p in &old.points {
            let at = DVec2::new(p.0 as f64, p.1 as f64) / 4.0;
            let is_under_lens = viewpoint.lens.is_some_and(|(centre, radius)| at.distance(centre) < radius);
            let allowed =
                if is_under_lens { 0.0 } else { at.distance(viewpoint.eye).hypot(viewpoint.clearance_m) / range_per_m };
            assert!(
                new.distance(p) <= allowed + 1e-6,
                "{method} is {} off at {at}, where {allowed} is allowed",
                new.distance(p)
            );
        }
    }
    after
}

fn levels(most: f32) -> impl Strategy<Value = Vec<(f32, bool)>> {
    prop::collection::vec((-0.2 * most..most, any::<bool>()), 37)
}

fn viewpoint(side: f64) -> impl Strategy<Value = Viewpoint> {
    let point = move |from: f64, to: f64| (from * side..to * side, from * side..to * side).prop_map(DVec2::from);
    let lens = prop::option::of((point(0.0, 1.0), 0.0..side / 4.0));
    (point(-5.0, 6.0), 0.0..20.0 * side, lens).prop_map(|(eye, clearance_m, lens)| Viewpoint { eye, clearance_m, lens })
}

const ORDERS: [Method; 3] = [Method::DouglasPeucker, Method::Visvalingam, Method::WangMuller];

proptest! {
    #![proptest_config(config(40))]

    #[test]
    fn any_mix_of_levels_is_free_of_crossings_and_gaps(map in coverage(), levels in levels(80.0)) {
        let (before, after) = (chains(&map), mixed(&map, &levels));
        judge_coverage(&before, &after);
        prop_assert!(after[0].points.len() < before[0].points.len());
    }

    #[test]
    fn any_view_is_free_of_crossings_and_gaps_and_within_its_error(map in coverage(), viewpoint in viewpoint(400.0), range in 20.0..400.0) {
        for method in ORDERS {
            judge_coverage(&chains(&map), &active(&map, method, viewpoint, range));
        }
    }

    #[test]
    fn a_far_view_has_few_vertices(map in coverage()) {
        let count = |map: &[Chain]| map.iter().map(|chain| chain.points.len()).sum::<usize>();
        for method in ORDERS {
            let far = active(&map, method, Viewpoint { eye: DVec2::ZERO, clearance_m: 1e6, lens: None }, 100.0);
            prop_assert!(count(&far) * 3 < count(&chains(&map)));
        }
    }
}

proptest! {
    #![proptest_config(config(1000))]

    #[test]
    fn a_dirty_map_gets_no_worse_at_any_level_or_from_any_view(map in tangle(), levels in levels(10.0), viewpoint in viewpoint(24.0)) {
        // The few whose borders gain points to go in step are for `slivers.rs`.
        prop_assume!(network(&map).arcs.points.iter().all(|p| is_whole(p.x, p.y)));
        mixed(&map, &levels);
        for method in ORDERS {
            active(&map, method, viewpoint, 60.0);
        }
    }
}
