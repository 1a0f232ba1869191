//! What every method promises, on any map.

use drape_geometry::check::FaultKind;
use drape_geometry::geo::{Coord, CoordsIter, Geometry};
use drape_geometry::{Keep, Method, Simplified, Simplifier};
use proptest::prelude::*;

use crate::maps::{config, coverage, line, points, tangle};
use crate::oracle::{chains, exact, is_whole, judge, judge_coverage};
use crate::slivers::new_faults;

pub fn judged(simplifier: Simplifier, map: &[Geometry], control: &[Coord], epsilon: f64) -> Simplified {
    let result = simplifier.control_points(control.iter().copied()).simplify(map).unwrap();
    let control: Vec<_> = control.iter().map(|c| exact(c.x, c.y)).collect();
    assert!(result.deviation_m <= epsilon);
    judge(&chains(map), &chains(&result.geometries), &control, result.deviation_m);
    assert_eq!(result.vertices, result.geometries.iter().map(CoordsIter::coords_count).sum::<usize>());
    result
}

proptest! {
    #![proptest_config(config(1500))]

    #[test]
    fn a_dirty_map_gets_no_worse(map in tangle(), control in points(24, 6), epsilon in 0.0..12.0) {
        let goals = [(Simplifier::new().epsilon(epsilon), epsilon), (Simplifier::new().keep(Keep::Vertices(0)), f64::INFINITY)];
        for (&method, (goal, epsilon)) in Method::ALL.iter().flat_map(|method| goals.iter().map(move |goal| (method, goal))) {
            let goal = goal.clone().method(method);
            let after = goal.clone().control_points(control.iter().copied()).simplify(&map).unwrap();
            if after.geometries.iter().flat_map(CoordsIter::coords_iter).all(|c| is_whole(c.x, c.y)) {
                judged(goal, &map, &control, *epsilon);
                continue;
            }
            // Two borders went in step, and one gained a point that the oracle has no numbers for.
            let must_not_be = [FaultKind::Crossing, FaultKind::Lost, FaultKind::LostJunction, FaultKind::NewJunction];
            let faults = new_faults(&map, &after.geometries);
            prop_assert!(!faults.iter().any(|kind| must_not_be.contains(kind)), "{method}: {faults:?}");
            prop_assert!(after.deviation_m <= *epsilon);
        }
    }
}

proptest! {
    #![proptest_config(config(24))]

    #[test]
    fn a_coverage_stays_one(map in coverage(), control in points(400, 40), epsilon in 10.0..120.0) {
        let before: usize = map.iter().map(CoordsIter::coords_count).sum();
        for &method in Method::ALL {
            let result = judged(Simplifier::new().method(method).epsilon(epsilon), &map, &control, epsilon);
            judge_coverage(&chains(&map), &chains(&result.geometries));
            prop_assert!(result.vertices < before, "{method} removed nothing");
        }
    }

    #[test]
    fn a_count_is_met_or_reported(map in coverage(), target in 0..500_usize) {
        for &method in Method::ALL {
            let result = judged(Simplifier::new().method(method).keep(Keep::Vertices(target)), &map, &[], f64::INFINITY);
            judge_coverage(&chains(&map), &chains(&result.geometries));
            prop_assert_eq!(result.missed_target, (result.vertices > target).then_some(target));
            prop_assert!(result.vertices + 12 >= target && (target < 200 || result.vertices <= target), "{method} kept {}", result.vertices);
        }
    }
}

#[test]
fn the_result_is_the_same_on_any_number_of_threads() {
    let wave = |lane: u32| (0..5000).map(move |i| (f64::from(i), f64::from(3 * lane + i * i / 7 % 9 + (i * lane) % 2)));
    let map: Vec<_> = (0..30).map(|lane| line(&wave(lane).collect::<Vec<_>>())).collect();
    for &method in Method::ALL {
        for simplifier in [Simplifier::new().epsilon(6.0), Simplifier::new().keep(Keep::Share(0.4))] {
            let [one, many] = [1, 5].map(|threads| {
                let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
                pool.install(|| simplifier.clone().method(method).simplify(&map).unwrap().geometries)
            });
            assert!(one == many && one != map, "{method}");
        }
    }
}
