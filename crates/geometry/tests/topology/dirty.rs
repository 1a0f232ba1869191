//! The checker passes whatever the simplifier produces, however dirty the map is.
//!
//! A *survey* is a grid of plots whose borders were measured separately, and so do not quite match. A *tangle* is a set
//! of random lines and rings that cross and touch.

use drape_geometry::check::find_changes;
use drape_geometry::compliance::CpuCompliance;
use drape_geometry::geo::Geometry;
use drape_geometry::ground::GroundScale;
use drape_geometry::paths::Paths;
use drape_geometry::simplify::select_vertices;
use drape_geometry::{Checker, Keep, Method, Simplifier};
use proptest::prelude::*;

use crate::maps::{polygon, stacked_surveys, surveys, tangle};
use crate::support::{new_fault_kinds, seeded};

/// Asserts that no method adds a fault, or moves a path by more than the deviation that it reports.
fn assert_every_method_passes(map: &[Geometry], simplifier: &Simplifier) {
    for &method in Method::ALL {
        let result = simplifier.clone().method(method).simplify(map).unwrap();
        // Vertices that are within a fraction of a millimetre of each other are treated as one.
        let checker = Checker::new().epsilon(result.deviation_m + 1e-4);
        assert_eq!(new_fault_kinds(&checker, map, &result.geometries), [], "{method}");
    }
}

/// Simplifiers with a tolerance from 1 cm to 30 m, or with a fraction of vertices to keep.
fn simplifiers() -> impl Strategy<Value = Simplifier> {
    prop_oneof![
        (-2.0..1.5).prop_map(|exponent| Simplifier::new().epsilon(10.0_f64.powf(exponent))),
        (0.0..0.9).prop_map(|fraction| Simplifier::new().keep(Keep::Share(fraction))),
    ]
}

proptest! {
    #![proptest_config(seeded(25))]

    #[test]
    fn a_simplified_survey_passes(map in prop_oneof![surveys(), stacked_surveys()], simplifier in simplifiers()) {
        assert_every_method_passes(&map, &simplifier);
    }

    #[test]
    fn a_simplified_and_rounded_survey_passes(map in surveys(), simplifier in simplifiers(), decimals in 1..4) {
        let original = Paths::from_geometries(&map);
        let scale = GroundScale::default();
        let selection = select_vertices(&original, &simplifier, &CpuCompliance).unwrap();
        let mut result = Paths::from_geometries(&simplifier.simplify(&map).unwrap().geometries);
        selection.round(&original, &mut result, &[], decimals, &scale);
        prop_assert_eq!(find_changes(&original, &result, &[], &scale, None).faults, []);
    }
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn a_simplified_tangle_passes(map in tangle(), simplifier in simplifiers(), parts_per_feature in 1..4_usize) {
        let to_feature = |parts: &[Geometry]| Geometry::GeometryCollection(parts.to_vec().into());
        let map: Vec<Geometry> = map.chunks(parts_per_feature).map(to_feature).collect();
        assert_every_method_passes(&map, &simplifier);
    }
}

#[test]
fn a_thin_gap_does_not_turn_into_an_overlap() {
    // The borders part from a shared corner, and cross where they turn north.
    let map = [
        polygon(&[&[(0., 0.), (0., -500.), (1500., -500.), (1500., 600.), (1000., 600.), (1000., -0.1)]]),
        polygon(&[&[(0., 0.), (1000.01, 0.), (1000.01, 0.5), (999.99, 600.), (0., 600.)]]),
    ];
    for epsilon in [2.0, 10.0] {
        assert_every_method_passes(&map, &Simplifier::new().epsilon(epsilon));
    }
}

#[test]
fn a_bent_gap_in_an_otherwise_sound_map_does_not_open_up() {
    let outer =
        polygon(&[&[(0., 0.), (0., 10.2), (10.2, 10.2), (10.2, 0.), (40., 0.), (40., 40.), (-30., 40.), (-30., 0.)]]);
    let inner = polygon(&[&[(0., 0.), (5., -40.), (10.2, 0.), (10., 10.), (0.2, 10.)]]);
    assert_every_method_passes(&[outer, inner], &Simplifier::new().epsilon(11.0));
}

#[test]
fn borders_that_touch_only_once_they_share_their_vertices_gain_no_junction() {
    // At this size, coordinates within 14 µm are one vertex. The first tip is that near to the field's edge. The second
    // is that near only once the first has been inserted into the edge.
    let at = |x: f64, y: f64| (1e6 + x, 6e6 + y);
    let field = polygon(&[&[at(0., 0.), at(0., -1e5), at(1e5, -1e5), at(1000., 0.)]]);
    let wedge = |x: f64, y: f64| polygon(&[&[at(x, y), at(x + 0.2, 50.), at(x - 0.2, 50.)]]);
    assert_every_method_passes(&[field, wedge(500., 1e-5), wedge(501., 2e-5)], &Simplifier::new().epsilon(0.01));
}
