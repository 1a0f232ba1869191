//! A map gives the same result across 180° as anywhere else.

use drape_geometry::check::{FaultKind, find_changes, find_faults};
use drape_geometry::clean::Cleaner;
use drape_geometry::geo::{Coord, CoordsIter, Geometry, MapCoords, MultiPolygon, Polygon, coord};
use drape_geometry::ground::GroundScale;
use drape_geometry::paths::Paths;
use drape_geometry::plane::Bounds;
use drape_geometry::rounding::round_on_globe;
use drape_geometry::{Keep, Method, Metric, Simplifier};
use proptest::prelude::*;

use crate::maps::{config, coverage, line, polygon};

const DEGREES: Metric = Metric::Geographic(1.0);
/// A power of two, so that moving a map by whole units changes no bit but the exponent's.
const DEGREES_PER_UNIT: f64 = 1.0 / 1024.0;

/// `map`, whose units are about 100 m, with its x = 0 at longitude `west`. Longitudes are from −180° to 180°.
fn placed(map: &[Geometry], west: f64) -> Vec<Geometry> {
    let place = |c: Coord| {
        coord! { x: (west + c.x * DEGREES_PER_UNIT + 180.0).rem_euclid(360.0) - 180.0, y: c.y * DEGREES_PER_UNIT - 17.0 }
    };
    map.iter().map(|geometry| geometry.map_coords(place)).collect()
}

fn moved_east(map: &[Geometry], degrees: f64) -> Vec<Geometry> {
    let shift = |c: Coord| coord! { x: (c.x + degrees + 180.0).rem_euclid(360.0) - 180.0, y: c.y };
    map.iter().map(|geometry| geometry.map_coords(shift)).collect()
}

fn simplified(map: &[Geometry], simplifier: Simplifier) -> Vec<Geometry> {
    simplifier.metric(DEGREES).simplify(map).unwrap().geometries
}

fn new_faults(before: &[Geometry], after: &[Geometry], epsilon_m: f64) -> Vec<FaultKind> {
    let found = find_changes(
        &Paths::from_geometries(before),
        &Paths::from_geometries(after),
        &[],
        &DEGREES.into(),
        Some(epsilon_m),
    );
    found.faults.iter().map(|fault| fault.kind).collect()
}

/// A wavy line along the parallel at `latitude`, `laps` times round the globe.
fn round_the_globe(latitude: f64, laps: usize) -> Vec<(f64, f64)> {
    let vertex = |step: usize| {
        let wave = 0.01 * (step as f64).sin() + 2.0 * (step as f64 / 720.0 * std::f64::consts::TAU * 5.0).sin();
        (
            (10.25 + step as f64 / 2.0 + 180.0).rem_euclid(360.0) - 180.0,
            latitude + wave + (laps - 1) as f64 * step as f64 / 720.0,
        )
    };
    (0..720 * laps).map(vertex).collect()
}

fn count(map: &[Geometry]) -> usize {
    map.iter().map(CoordsIter::coords_count).sum()
}

proptest! {
    #![proptest_config(config(12))]

    #[test]
    fn a_coverage_across_180_is_simplified_as_it_is_elsewhere(map in coverage(), seam in 10..390, epsilon in 1e3..9e3) {
        let west = -(f64::from(seam) + 0.5) * DEGREES_PER_UNIT;
        let elsewhere = placed(&map, west + 170.0);
        let across = placed(&map, west + 180.0);
        prop_assert_eq!(find_faults(&Paths::from_geometries(&across), &DEGREES.into()), []);
        for &method in Method::ALL {
            let simplifier = Simplifier::new().method(method).epsilon(epsilon);
            let after = simplified(&across, simplifier.clone());
            prop_assert_eq!(new_faults(&across, &after, epsilon), []);
            let expected = moved_east(&simplified(&elsewhere, simplifier), 10.0);
            prop_assert!(count(&after).abs_diff(count(&expected)) <= 4, "{method}");
            prop_assert!(count(&after) < count(&across));
        }
    }

    #[test]
    fn a_map_with_no_gap_round_the_globe_keeps_its_topology(map in coverage(), epsilon in 1e3..9e3) {
        // Copies all round the globe leave no meridian free, so some polygons lie across any seam.
        let stretch = |c: Coord| coord! { x: c.x * 230.0, y: c.y };
        let wide: Vec<Geometry> = map.iter().map(|geometry| geometry.map_coords(stretch)).collect();
        let mut world = Vec::new();
        for copy in 0..6 {
            let north = |c: Coord| coord! { x: c.x, y: c.y + f64::from(copy) };
            world.extend(placed(&wide, 60.0 * f64::from(copy) + 7.3).iter().map(|geometry| geometry.map_coords(north)));
        }
        prop_assert_eq!(find_faults(&Paths::from_geometries(&world), &DEGREES.into()), []);
        let after = simplified(&world, Simplifier::new().epsilon(epsilon));
        prop_assert_eq!(new_faults(&world, &after, epsilon), []);
        prop_assert!(count(&after) < count(&world) * 3 / 4);
    }
}

#[test]
fn a_route_that_turns_back_before_180_keeps_its_turn() {
    let route = [line(&[
        (179.9, -17.0),
        (179.7, -17.0002),
        (179.5, -17.0003),
        (179.7, -17.0005),
        (-179.8, -17.0006),
        (-179.5, -17.0004),
    ])];
    let after = simplified(&route, Simplifier::new().epsilon(100.0));
    assert_eq!(after, [line(&[(179.9, -17.0), (179.5, -17.0003), (-179.5, -17.0004)])]);
}

#[test]
fn a_control_point_holds_a_line_back_from_the_other_side_of_180() {
    for bend in [[(179.0, 0.0), (-179.9, 1.0), (-179.0, 0.1)], [(179.0, 0.0), (180.1, 1.0), (181.0, 0.1)]] {
        let simplifier = Simplifier::new().epsilon(1e6);
        assert_eq!(count(&simplified(&[line(&bend)], simplifier.clone())), 2);
        assert_eq!(count(&simplified(&[line(&bend)], simplifier.control_points([coord! { x: -179.9, y: 0.5 }]))), 3);
    }
}

#[test]
fn rings_round_a_pole_and_orbits_are_simplified_and_pass_the_check() {
    let map = [polygon(&[&round_the_globe(-70.0, 1)]), line(&round_the_globe(10.0, 5))];
    assert_eq!(find_faults(&Paths::from_geometries(&map), &DEGREES.into()), []);
    for simplifier in
        [Simplifier::new().epsilon(20_000.0), Simplifier::new().epsilon(20_000.0).keep(Keep::Vertices(900))]
    {
        let after = simplified(&map, simplifier);
        assert!(count(&after) <= 900, "{}", count(&after));
        assert_eq!(new_faults(&map, &after, 20_000.0), []);
    }
}

#[test]
fn no_shortcut_is_so_long_that_it_would_be_read_the_other_way_round() {
    let parallel: Vec<_> = (-170..=170).map(|lon| (f64::from(lon), f64::from(lon) * 1e-6)).collect();
    let after = simplified(&[line(&parallel)], Simplifier::new().keep(Keep::Vertices(0)));
    let lons: Vec<f64> = after[0].coords_iter().map(|c| c.x).collect();
    assert!(lons.len() <= 4 && lons.windows(2).all(|edge| edge[1] - edge[0] < 180.0), "{lons:?}");

    let level = [line(&[(179.0, 5.0), (179.5, 5.0), (-179.5, 5.0), (-179.0, 5.0)])];
    assert_eq!(new_faults(&level, &simplified(&level, Simplifier::new().epsilon(10.0)), 10.0), []);
}

#[test]
fn the_halves_of_an_island_that_was_cut_at_180_still_meet() {
    let west = [(179.0, 0.0), (179.999, 0.0), (180.0, 0.001), (180.0, 1.0), (179.0, 1.0)];
    let east = [(-180.0, 0.001), (-179.0, 0.0), (-179.0, 1.001), (-179.999, 1.001), (-180.0, 1.0)];
    let halves = [west, east].map(|ring| Polygon::new(ring.to_vec().into(), Vec::new()));
    let island = [MultiPolygon::new(halves.into()).into()];
    for &method in Method::ALL {
        let after = simplified(&island, Simplifier::new().method(method).epsilon(5000.0));
        for seam in [180.0, -180.0] {
            let on_seam: Vec<f64> = after[0].coords_iter().filter(|c| c.x == seam).map(|c| c.y).collect();
            assert!(on_seam.contains(&0.001) && on_seam.contains(&1.0), "{method}: {on_seam:?}");
        }
    }
}

#[test]
fn the_width_of_islands_on_either_side_of_180_is_their_own() {
    let islands = [line(&[(179.0, 0.0), (179.5, 0.0)]), line(&[(-179.5, 0.0), (-179.0, 0.0)])];
    assert!((GroundScale::from(DEGREES).width_m(&Paths::from_geometries(&islands)) - 222_639.0).abs() < 1.0);
}

#[test]
fn cleaning_closes_a_crack_across_180_and_leaves_a_sound_island() {
    let south = [(179.9, 0.0), (179.95, -0.01), (-179.9, 0.0), (-179.9, 0.1), (179.9, 0.1)];
    let north = [(179.9, 0.100_001), (-179.9, 0.100_001), (-179.9, 0.2), (179.95, 0.21), (179.9, 0.2)];
    let cleaner = Cleaner::new(1.0).ground_scale(DEGREES.into());
    assert!(cleaner.clean_paths(&Paths::from_geometries(&[polygon(&[&south])])).unwrap().changed.is_empty());

    let cleaned = cleaner.clean_paths(&Paths::from_geometries(&[polygon(&[&south]), polygon(&[&north])])).unwrap();
    assert_eq!(cleaned.repairs.vertices_snapped, 2);
    for (_, polygons) in &cleaned.changed {
        assert_eq!(polygons.len(), 1);
        assert!(polygons[0][0].iter().all(|p| (179.89..=179.95).contains(&p.x.abs())), "{polygons:?}");
    }
}

#[test]
fn rounding_across_180_gives_round_numbers_and_keeps_sides() {
    let mut map: Paths =
        Paths::from_geometries(&[line(&[(179.123_456, 1.04), (-179.123_456, 1.04), (-100.123_456, 2.0)])]);
    let beside = glam::DVec2::new(179.9, 1.02);
    assert!(round_on_globe(&mut map, &[beside], 1, &DEGREES.into()) > 0);
    assert!(map.coords[0].y + map.coords[1].y > 2.04);
    assert_eq!(map.coords[2].x, -100.1);
}

#[test]
fn cleaning_keeps_the_halves_of_an_island_apart_even_if_another_feature_jumps() {
    let cleaner = Cleaner::new(1.0).ground_scale(DEGREES.into());
    let jumping = polygon(&[&[(179.0, 5.0), (-179.0, 5.1), (-179.0, 6.0), (179.0, 6.1)]]);
    let clean_island = |west: &[(f64, f64)]| {
        let east = [(-180.0, 0.0), (-179.0, 0.0), (-179.0, 1.0), (-180.0, 1.0)];
        let halves = [west, &east].map(|ring| Polygon::new(ring.to_vec().into(), Vec::new()));
        let map = [jumping.clone(), MultiPolygon::new(halves.into()).into()];
        cleaner.clean_paths(&Paths::from_geometries(&map)).unwrap().changed
    };
    assert_eq!(clean_island(&[(179.0, 0.0), (180.0, 0.0), (180.0, 1.0), (179.0, 1.0)]), []);

    let with_spike = [(179.0, 0.0), (180.0, 0.0), (180.0, 1.0), (179.0, 1.0), (178.0, 1.0), (179.0, 1.0)];
    let [(1, polygons)] = &clean_island(&with_spike)[..] else { panic!("only the island should change") };
    assert_eq!(polygons.len(), 2);
    for rings in polygons {
        assert_eq!(Bounds::from_points(rings[0].iter().copied()).size(), glam::DVec2::ONE, "{polygons:?}");
    }
}
