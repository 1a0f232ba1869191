//! The checker finds each kind of fault, and finds none in a sound map.

use drape_geometry::geo::{Coord, Geometry, coord};
use drape_geometry::{Checker, Error, Fault, FaultKind, Method, Metric, Simplifier};
use glam::DVec2;
use proptest::prelude::*;

use crate::maps::{coverage, line, polygon, square, tangle};
use crate::support::seeded;

fn distinct_kinds(faults: &[Fault]) -> Vec<FaultKind> {
    let mut kinds: Vec<_> = faults.iter().map(|fault| fault.kind).collect();
    kinds.dedup();
    kinds
}

fn faults_of(map: &[Geometry]) -> Vec<Fault> {
    Checker::new().check(map).unwrap()
}

/// The faults that `after` has added, at a tolerance of 40 m.
fn new_faults(before: &[Geometry], after: &[Geometry], control: &[Coord]) -> Vec<Fault> {
    Checker::new().epsilon(40.0).control_points(control.iter().copied()).compare(before, after).unwrap().faults
}

#[test]
fn each_fault_of_a_map_is_found_in_its_place() {
    let crossing = faults_of(&[line(&[(0., 0.), (10., 10.)]), line(&[(0., 6.), (6., 0.)])]);
    assert_eq!(crossing, [Fault { kind: FaultKind::Crossing, at: DVec2::splat(3.0), features: [Some(0), Some(1)] }]);

    let nested = faults_of(&[polygon(&[&square(0., 0., 100.)]), polygon(&[&square(10., 10., 4.)])]);
    assert_eq!(distinct_kinds(&nested), [FaultKind::Overlap]);
    assert!(nested[0].at.distance(DVec2::splat(12.0)) < 2.0);

    let notched = [(10., 0.), (20., 0.), (20., 10.), (10., 10.), (10.25, 5.)];
    let gap = faults_of(&[polygon(&[&square(0., 0., 10.)]), polygon(&[&notched])]);
    assert_eq!(distinct_kinds(&gap), [FaultKind::Gap]);
    assert!((10.0..10.25).contains(&gap[0].at.x));

    let invalid_polygons = [
        ("a figure of eight", polygon(&[&[(0., 0.), (10., 10.), (10., 0.), (0., 10.)]])),
        ("a ring that touches itself", polygon(&[&[(0., 0.), (10., 0.), (10., 10.), (5., 0.), (0., 10.)]])),
        ("a ring with no area", polygon(&[&[(0., 0.), (10., 0.)]])),
        ("a hole outside its shell", polygon(&[&square(0., 0., 10.), &square(20., 0., 1.)])),
    ];
    for (name, invalid) in invalid_polygons {
        assert_eq!(distinct_kinds(&faults_of(&[invalid])), [FaultKind::InvalidRing], "{name}");
    }

    let with_empty_hole = polygon(&[&square(0., 0., 10.), &square(4., 4., 2.)]);
    assert_eq!(faults_of(&[with_empty_hole, polygon(&[&square(10., 2., 3.)])]), []);
}

#[test]
fn each_change_of_topology_is_found() {
    let bend = [line(&[(0., 0.), (50., 30.), (100., 0.)])];
    let straight = [line(&[(0., 0.), (100., 0.)])];
    let straightened_beside = |other: Geometry| {
        distinct_kinds(&new_faults(&[bend[0].clone(), other.clone()], &[straight[0].clone(), other], &[]))
    };
    assert_eq!(straightened_beside(line(&[(50., 40.), (50., 50.)])), []);
    assert_eq!(straightened_beside(polygon(&[&square(50., 10., 1.)])), [FaultKind::SideChanged]);
    assert_eq!(straightened_beside(line(&[(50., 10.), (50., -10.)])), [FaultKind::Crossing, FaultKind::SideChanged]);
    assert_eq!(straightened_beside(line(&[(50., 30.), (50., 50.)])), [FaultKind::LostJunction]);
    assert_eq!(straightened_beside(line(&[(50., 0.), (50., -10.)])), [FaultKind::NewJunction]);

    let inside_bend = coord! { x: 50., y: 5. };
    assert_eq!(distinct_kinds(&new_faults(&bend, &straight, &[inside_bend])), [FaultKind::SideChanged]);
    let deep_bend = [line(&[(0., 0.), (50., 41.), (100., 0.)])];
    assert_eq!(distinct_kinds(&new_faults(&deep_bend, &straight, &[])), [FaultKind::TooFar]);

    let [shell, small_hole, large_hole] = [square(0., 0., 100.), square(10., 10., 1.), square(50., 50., 9.)];
    let lost = new_faults(&[polygon(&[&shell, &small_hole, &large_hole])], &[polygon(&[&shell, &large_hole])], &[]);
    assert_eq!(distinct_kinds(&lost), [FaultKind::Lost]);
    assert_eq!(lost[0].at, DVec2::splat(10.0));
}

#[test]
fn bad_settings_and_maps_are_errors() {
    let map = [line(&[(0., 0.), (1., 1.)])];
    let with_nan = [line(&[(0., 0.), (f64::NAN, 1.)])];
    let compare_with_itself = |checker: Checker| checker.compare(&map, &map).unwrap_err();
    assert_eq!(Checker::new().check(&with_nan), Err(Error::NotFinite));
    assert_eq!(Checker::new().metric(Metric::Planar(0.0)).check(&map), Err(Error::Unit(0.0)));
    assert_eq!(Checker::new().compare(&map, &with_nan).unwrap_err(), Error::NotFinite);
    assert_eq!(Checker::new().compare(&map, &[]).unwrap_err(), Error::CountMismatch { original: 1, simplified: 0 });
    assert_eq!(compare_with_itself(Checker::new().epsilon(-1.0)), Error::Tolerance(-1.0));
    assert_eq!(compare_with_itself(Checker::new().control_points([coord! { x: f64::NAN, y: 0. }])), Error::NotFinite);
}

#[test]
fn maps_with_nothing_in_them_have_no_faults() {
    for map in [vec![], vec![line(&[]), polygon(&[&[]])]] {
        assert_eq!(faults_of(&map), []);
        assert_eq!(new_faults(&map, &map, &[]), []);
    }
}

proptest! {
    #![proptest_config(seeded(30))]

    #[test]
    fn a_simplified_coverage_has_no_fault(map in coverage(), method in prop::sample::select(Method::ALL)) {
        let result = Simplifier::new().method(method).epsilon(40.0).simplify(&map).unwrap();
        prop_assert_eq!(faults_of(&map), []);
        prop_assert_eq!(new_faults(&map, &result.geometries, &[]), []);
    }
}

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn a_dirty_map_does_not_differ_from_itself(map in tangle()) {
        prop_assert_eq!(new_faults(&map, &map, &[]), []);
    }
}
