//! A map gives the same result across 180° as it does anywhere else.

use std::f64::consts::TAU;

use drape_geometry::geo::{BoundingRect, Coord, CoordsIter, Geometry, MapCoords, MultiPolygon, Polygon, coord};
use drape_geometry::ground::GroundScale;
use drape_geometry::paths::Paths;
use drape_geometry::rounding::round_on_globe;
use drape_geometry::{Checker, Cleaner, Fault, FaultKind, Keep, Method, Metric, Simplifier};
use glam::DVec2;
use proptest::prelude::*;

use crate::maps::{Position, coverage, line, polygon};
use crate::support::{new_fault_kinds, seeded, vertex_count};

const DEGREES: Metric = Metric::Geographic(1.0);
/// About 100 m. It is a power of two, so that moving a map by whole units never causes rounding.
const DEGREES_PER_UNIT: f64 = 1.0 / 1024.0;

fn transformed(map: &[Geometry], transform: impl Fn(Coord) -> Coord + Copy) -> Vec<Geometry> {
    map.iter().map(|geometry| geometry.map_coords(transform)).collect()
}

/// Brings `longitude` into the range from −180° to 180°.
fn wrapped(longitude: f64) -> f64 {
    (longitude + 180.0).rem_euclid(360.0) - 180.0
}

/// Puts `map` on the globe at 17° S, with its origin at the longitude `west`.
fn placed_on_globe(map: &[Geometry], west: f64) -> Vec<Geometry> {
    transformed(
        map,
        |unit| coord! { x: wrapped(west + unit.x * DEGREES_PER_UNIT), y: unit.y * DEGREES_PER_UNIT - 17.0 },
    )
}

fn simplify(map: &[Geometry], simplifier: Simplifier) -> Vec<Geometry> {
    simplifier.metric(DEGREES).simplify(map).unwrap().geometries
}

fn faults_of(map: &[Geometry]) -> Vec<Fault> {
    Checker::new().metric(DEGREES).check(map).unwrap()
}

fn new_faults(before: &[Geometry], after: &[Geometry], epsilon_m: f64) -> Vec<FaultKind> {
    new_fault_kinds(&Checker::new().metric(DEGREES).epsilon(epsilon_m), before, after)
}

/// A wavy line that starts near `latitude` and goes round the globe `laps` times. Several laps form a spiral.
fn round_the_globe(latitude: f64, laps: usize) -> Vec<Position> {
    const STEPS_PER_LAP: usize = 720;
    let vertex = |step: f64| {
        let lap = step / STEPS_PER_LAP as f64;
        let wave = 0.01 * step.sin() + 2.0 * (lap * TAU * 5.0).sin();
        (wrapped(10.25 + step / 2.0), latitude + wave + (laps - 1) as f64 * lap)
    };
    (0..STEPS_PER_LAP * laps).map(|step| vertex(step as f64)).collect()
}

/// An island that has been cut at 180°, as one feature.
fn cut_island(west_half: &[Position], east_half: &[Position]) -> Geometry {
    MultiPolygon::from_iter([west_half, east_half].map(|ring| Polygon::new(ring.to_vec().into(), Vec::new()))).into()
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn a_coverage_across_180_is_simplified_as_it_is_elsewhere(map in coverage(), seam in 10..390, epsilon in 1e3..9e3) {
        let origin_to_seam = (f64::from(seam) + 0.5) * DEGREES_PER_UNIT;
        let elsewhere = placed_on_globe(&map, 170.0 - origin_to_seam);
        let across = placed_on_globe(&map, 180.0 - origin_to_seam);
        prop_assert_eq!(faults_of(&across), []);
        for &method in Method::ALL {
            let simplifier = Simplifier::new().method(method).epsilon(epsilon);
            let result = simplify(&across, simplifier.clone());
            prop_assert_eq!(new_faults(&across, &result, epsilon), []);
            let expected_count = vertex_count(&simplify(&elsewhere, simplifier));
            prop_assert!(vertex_count(&result).abs_diff(expected_count) <= 4, "{method}");
            prop_assert!(vertex_count(&result) < vertex_count(&across));
        }
    }

    #[test]
    fn a_map_with_no_gap_round_the_globe_keeps_its_topology(map in coverage(), epsilon in 1e3..9e3) {
        // Wide copies all round the globe leave no meridian free, so wherever the map is cut open, polygons lie across
        // the cut.
        let wide = transformed(&map, |unit| coord! { x: unit.x * 230.0, y: unit.y });
        let mut world = Vec::new();
        for copy in (0..6).map(f64::from) {
            let placed = placed_on_globe(&wide, 60.0 * copy + 7.3);
            world.extend(transformed(&placed, |lon_lat| coord! { x: lon_lat.x, y: lon_lat.y + copy }));
        }
        prop_assert_eq!(faults_of(&world), []);
        let result = simplify(&world, Simplifier::new().epsilon(epsilon));
        prop_assert_eq!(new_faults(&world, &result, epsilon), []);
        prop_assert!(vertex_count(&result) < vertex_count(&world) * 3 / 4);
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
    let result = simplify(&route, Simplifier::new().epsilon(100.0));
    assert_eq!(result, [line(&[(179.9, -17.0), (179.5, -17.0003), (-179.5, -17.0004)])]);
}

#[test]
fn a_control_point_holds_a_line_back_from_the_other_side_of_180() {
    let jumping = [(179.0, 0.0), (-179.9, 1.0), (-179.0, 0.1)];
    let running_on = [(179.0, 0.0), (180.1, 1.0), (181.0, 0.1)];
    for bend in [jumping, running_on] {
        let simplifier = Simplifier::new().epsilon(1e6);
        assert_eq!(vertex_count(&simplify(&[line(&bend)], simplifier.clone())), 2);
        let with_control_point = simplifier.control_points([coord! { x: -179.9, y: 0.5 }]);
        assert_eq!(vertex_count(&simplify(&[line(&bend)], with_control_point)), 3);
    }
}

#[test]
fn rings_round_a_pole_and_orbits_are_simplified_and_pass_the_check() {
    let map = [polygon(&[&round_the_globe(-70.0, 1)]), line(&round_the_globe(10.0, 5))];
    assert_eq!(faults_of(&map), []);
    let to_tolerance = Simplifier::new().epsilon(20_000.0);
    for simplifier in [to_tolerance.clone(), to_tolerance.keep(Keep::Vertices(900))] {
        let result = simplify(&map, simplifier);
        assert!(vertex_count(&result) <= 900, "{}", vertex_count(&result));
        assert_eq!(new_faults(&map, &result, 20_000.0), []);
    }
}

#[test]
fn no_shortcut_could_be_read_as_going_the_other_way_round() {
    let nearly_round: Vec<_> = (-170..=170).map(|lon| (f64::from(lon), f64::from(lon) * 1e-6)).collect();
    let result = simplify(&[line(&nearly_round)], Simplifier::new().keep(Keep::Vertices(0)));
    let longitudes: Vec<f64> = result[0].coords_iter().map(|vertex| vertex.x).collect();
    assert!(longitudes.len() <= 4, "{longitudes:?}");
    assert!(longitudes.array_windows().all(|[from, to]| to - from < 180.0), "{longitudes:?}");

    // A single level edge would be read as a parallel.
    let level = [line(&[(179.0, 5.0), (179.5, 5.0), (-179.5, 5.0), (-179.0, 5.0)])];
    assert_eq!(new_faults(&level, &simplify(&level, Simplifier::new().epsilon(10.0)), 10.0), []);
}

#[test]
fn the_halves_of_an_island_that_was_cut_at_180_still_meet() {
    let island = [cut_island(
        &[(179.0, 0.0), (179.999, 0.0), (180.0, 0.001), (180.0, 1.0), (179.0, 1.0)],
        &[(-180.0, 0.001), (-179.0, 0.0), (-179.0, 1.001), (-179.999, 1.001), (-180.0, 1.0)],
    )];
    for &method in Method::ALL {
        let result = simplify(&island, Simplifier::new().method(method).epsilon(5000.0));
        for seam in [180.0, -180.0] {
            let on_seam = result[0].coords_iter().filter(|vertex| vertex.x == seam);
            let latitudes: Vec<f64> = on_seam.map(|vertex| vertex.y).collect();
            assert!(latitudes.contains(&0.001) && latitudes.contains(&1.0), "{method}: {latitudes:?}");
        }
    }
}

#[test]
fn islands_on_either_side_of_180_are_measured_the_short_way() {
    let islands = [line(&[(179.0, 0.0), (179.5, 0.0)]), line(&[(-179.5, 0.0), (-179.0, 0.0)])];
    let two_degrees_m = 222_639.0;
    assert!((GroundScale::from(DEGREES).width_m(&Paths::from_geometries(&islands)) - two_degrees_m).abs() < 1.0);
}

#[test]
fn cleaning_closes_a_crack_across_180_and_leaves_a_sound_island_alone() {
    let south = polygon(&[&[(179.9, 0.0), (179.95, -0.01), (-179.9, 0.0), (-179.9, 0.1), (179.9, 0.1)]]);
    let north = polygon(&[&[(179.9, 0.100_001), (-179.9, 0.100_001), (-179.9, 0.2), (179.95, 0.21), (179.9, 0.2)]]);
    let cleaner = Cleaner::new(1.0).metric(DEGREES);
    assert_eq!(cleaner.clean(std::slice::from_ref(&south)).unwrap().changed, []);

    let cleaned = cleaner.clean(&[south, north]).unwrap();
    assert_eq!(cleaned.repairs.vertices_snapped, 2);
    for geometry in &cleaned.geometries {
        assert!(matches!(geometry, Geometry::Polygon(_)), "{geometry:?}");
        assert!(geometry.coords_iter().all(|vertex| (179.89..=179.95).contains(&vertex.x.abs())), "{geometry:?}");
    }
}

#[test]
fn cleaning_keeps_the_halves_of_an_island_apart_even_if_another_feature_jumps() {
    let jumping = polygon(&[&[(179.0, 5.0), (-179.0, 5.1), (-179.0, 6.0), (179.0, 6.1)]]);
    let clean_with_west_half = |west_half: &[Position]| {
        let island = cut_island(west_half, &[(-180.0, 0.0), (-179.0, 0.0), (-179.0, 1.0), (-180.0, 1.0)]);
        Cleaner::new(1.0).metric(DEGREES).clean(&[jumping.clone(), island]).unwrap()
    };
    assert_eq!(clean_with_west_half(&[(179.0, 0.0), (180.0, 0.0), (180.0, 1.0), (179.0, 1.0)]).changed, []);

    let with_spike = [(179.0, 0.0), (180.0, 0.0), (180.0, 1.0), (179.0, 1.0), (178.0, 1.0), (179.0, 1.0)];
    let cleaned = clean_with_west_half(&with_spike);
    assert_eq!(cleaned.changed, [1]);
    let halves = MultiPolygon::try_from(cleaned.geometries[1].clone()).unwrap();
    let sizes: Vec<_> =
        halves.iter().map(|half| half.bounding_rect().map(|rect| [rect.width(), rect.height()])).collect();
    assert_eq!(sizes, [Some([1.0, 1.0]); 2]);
}

#[test]
fn rounding_across_180_gives_round_numbers_and_keeps_sides() {
    let mut map = Paths::from_geometries(&[line(&[(179.123_456, 1.04), (-179.123_456, 1.04), (-100.123_456, 2.0)])]);
    let just_south = DVec2::new(179.9, 1.02);
    assert!(round_on_globe(&mut map, &[just_south], 1, &DEGREES.into()) > 0);
    assert!(map.coords[0].y + map.coords[1].y > 2.04);
    assert_eq!(map.coords[2].x, -100.1);
}
