//! The guarantees that every simplification method makes, on random maps.

use drape_geometry::geo::CoordsIter;
use drape_geometry::{Checker, FaultKind, Keep, Method, Simplifier};
use proptest::prelude::*;

use crate::maps::{coverage, grid_points, line, tangle};
use crate::oracle::{assert_still_a_coverage, chains_of, is_whole};
use crate::support::{new_fault_kinds, seeded, simplify_and_verify, vertex_count};

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn a_dirty_map_gets_no_worse(map in tangle(), control in grid_points(24, 6), epsilon in 0.0..12.0) {
        for &method in Method::ALL {
            let to_tolerance = Simplifier::new().method(method).epsilon(epsilon);
            let to_fewest = Simplifier::new().method(method).keep(Keep::Vertices(0));
            for (simplifier, max_deviation) in [(to_tolerance, epsilon), (to_fewest, f64::INFINITY)] {
                let result = simplifier.clone().control_points(control.iter().copied()).simplify(&map).unwrap();
                let mut vertices = result.geometries.iter().flat_map(CoordsIter::coords_iter);
                if vertices.all(|vertex| is_whole(vertex.x, vertex.y)) {
                    simplify_and_verify(simplifier, &map, &control, max_deviation);
                    continue;
                }
                // Two borders were simplified in step, and one gained a vertex that the oracle cannot represent.
                let forbidden = [FaultKind::Crossing, FaultKind::Lost, FaultKind::LostJunction, FaultKind::NewJunction];
                let faults = new_fault_kinds(&Checker::new(), &map, &result.geometries);
                prop_assert!(!faults.iter().any(|kind| forbidden.contains(kind)), "{method}: {faults:?}");
                prop_assert!(result.deviation_m <= max_deviation);
            }
        }
    }
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn a_coverage_is_still_a_coverage(map in coverage(), control in grid_points(400, 40), epsilon in 10.0..120.0) {
        for &method in Method::ALL {
            let simplifier = Simplifier::new().method(method).epsilon(epsilon);
            let result = simplify_and_verify(simplifier, &map, &control, epsilon);
            assert_still_a_coverage(&chains_of(&map), &chains_of(&result.geometries));
            prop_assert!(result.vertices < vertex_count(&map), "{method} removed nothing");
        }
    }

    #[test]
    fn a_vertex_count_is_met_or_reported_as_missed(map in coverage(), target in 0..500_usize) {
        for &method in Method::ALL {
            let simplifier = Simplifier::new().method(method).keep(Keep::Vertices(target));
            let result = simplify_and_verify(simplifier, &map, &[], f64::INFINITY);
            assert_still_a_coverage(&chains_of(&map), &chains_of(&result.geometries));
            prop_assert_eq!(result.missed_target, (result.vertices > target).then_some(target));
            prop_assert!(result.vertices + 12 >= target, "{method} kept only {}", result.vertices);
            prop_assert!(target < 200 || result.vertices <= target, "{method} kept {}", result.vertices);
        }
    }
}

#[test]
fn the_result_is_the_same_on_any_number_of_threads() {
    let rough_line = |lane: u32| {
        let vertex = |step: u32| (f64::from(step), f64::from(3 * lane + step * step / 7 % 9 + (step * lane) % 2));
        line(&(0..5000).map(vertex).collect::<Vec<_>>())
    };
    let map: Vec<_> = (0..30).map(rough_line).collect();
    for &method in Method::ALL {
        for simplifier in [Simplifier::new().epsilon(6.0), Simplifier::new().keep(Keep::Share(0.4))] {
            let [on_one_thread, on_five_threads] = [1, 5].map(|threads| {
                let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
                pool.install(|| simplifier.clone().method(method).simplify(&map).unwrap().geometries)
            });
            assert!(on_one_thread == on_five_threads, "{method} depends on the threads");
            assert!(on_one_thread != map, "{method} removed nothing");
        }
    }
}
