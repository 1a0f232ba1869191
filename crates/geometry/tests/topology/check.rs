//! The checker finds each kind of fault, and none where there is none.

use drape_geometry::check::{Fault, FaultKind, find_changes, find_faults};
use drape_geometry::geo::Geometry;
use drape_geometry::ground::GroundScale;
use drape_geometry::paths::Paths;
use drape_geometry::{Method, Simplifier};
use glam::DVec2;
use proptest::prelude::*;

use crate::maps::{config, coverage, line, polygon, square, tangle};

fn kinds(faults: &[Fault]) -> Vec<FaultKind> {
    let mut kinds: Vec<_> = faults.iter().map(|fault| fault.kind).collect();
    kinds.dedup();
    kinds
}

fn changed(before: &[Geometry], after: &[Geometry], control: &[DVec2]) -> Vec<Fault> {
    find_changes(
        &Paths::from_geometries(before),
        &Paths::from_geometries(after),
        control,
        &GroundScale::default(),
        Some(40.0),
    )
    .faults
}

#[test]
fn each_fault_of_a_map_is_found_where_it_is() {
    let found = |map: &[Geometry]| find_faults(&Paths::from_geometries(map), &GroundScale::default());
    let crossing = found(&[line(&[(0., 0.), (10., 10.)]), line(&[(0., 6.), (6., 0.)])]);
    assert_eq!(crossing, [Fault { kind: FaultKind::Crossing, at: DVec2::splat(3.0), features: [Some(0), Some(1)] }]);

    let inside = found(&[polygon(&[&square(0., 0., 100.)]), polygon(&[&square(10., 10., 4.)])]);
    assert!(kinds(&inside) == [FaultKind::Overlap] && inside[0].at.distance(DVec2::splat(12.0)) < 2.0);

    let notched = [(10., 0.), (20., 0.), (20., 10.), (10., 10.), (10.25, 5.)];
    let gap = found(&[polygon(&[&square(0., 0., 10.)]), polygon(&[&notched])]);
    assert!(kinds(&gap) == [FaultKind::Gap] && (10.0..10.25).contains(&gap[0].at.x));

    for invalid in [
        polygon(&[&[(0., 0.), (10., 10.), (10., 0.), (0., 10.)]]),
        polygon(&[&[(0., 0.), (10., 0.), (10., 10.), (5., 0.), (0., 10.)]]),
        polygon(&[&[(0., 0.), (10., 0.)]]),
        polygon(&[&square(0., 0., 10.), &square(20., 0., 1.)]),
    ] {
        assert_eq!(kinds(&found(std::slice::from_ref(&invalid))), [FaultKind::InvalidRing], "{invalid:?}");
    }
    assert_eq!(found(&[polygon(&[&square(0., 0., 10.), &square(4., 4., 2.)]), polygon(&[&square(10., 2., 3.)])]), []);
}

#[test]
fn each_change_of_topology_is_found() {
    let (bend, straight) = (line(&[(0., 0.), (50., 30.), (100., 0.)]), line(&[(0., 0.), (100., 0.)]));
    let with = |other: Geometry| kinds(&changed(&[bend.clone(), other.clone()], &[straight.clone(), other], &[]));
    assert_eq!(with(line(&[(50., 40.), (50., 50.)])), []);
    assert_eq!(with(polygon(&[&square(50., 10., 1.)])), [FaultKind::SideChanged]);
    assert_eq!(with(line(&[(50., 10.), (50., -10.)])), [FaultKind::Crossing, FaultKind::SideChanged]);
    assert_eq!(with(line(&[(50., 30.), (50., 50.)])), [FaultKind::LostJunction]);
    assert_eq!(with(line(&[(50., 0.), (50., -10.)])), [FaultKind::NewJunction]);
    let alone = |before: &Geometry, after: &Geometry, control: &[DVec2]| {
        changed(std::slice::from_ref(before), std::slice::from_ref(after), control)
    };
    assert_eq!(kinds(&alone(&bend, &straight, &[DVec2::new(50.0, 5.0)])), [FaultKind::SideChanged]);
    assert_eq!(kinds(&alone(&line(&[(0., 0.), (50., 41.), (100., 0.)]), &straight, &[])), [FaultKind::TooFar]);

    let (shell, holes) = (square(0., 0., 100.), [square(10., 10., 1.), square(50., 50., 9.)]);
    let lost = alone(&polygon(&[&shell, &holes[0], &holes[1]]), &polygon(&[&shell, &holes[1]]), &[]);
    assert_eq!((kinds(&lost), lost[0].at), (vec![FaultKind::Lost], DVec2::splat(10.0)));
}

proptest! {
    #![proptest_config(config(30))]

    #[test]
    fn a_simplified_coverage_has_no_fault(map in coverage(), method in prop::sample::select(Method::ALL)) {
        let result = Simplifier::new().method(method).epsilon(40.0).simplify(&map).unwrap();
        prop_assert_eq!(find_faults(&Paths::from_geometries(&map), &GroundScale::default()), []);
        prop_assert_eq!(changed(&map, &result.geometries, &[]), []);
    }
}

proptest! {
    #![proptest_config(config(1000))]

    #[test]
    fn a_dirty_map_has_not_changed_from_itself(map in tangle()) {
        prop_assert_eq!(changed(&map, &map, &[]), []);
    }
}
