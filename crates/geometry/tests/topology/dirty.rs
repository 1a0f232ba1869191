//! `check` passes whatever `simplify` wrote, however dirty the map is.

use drape_geometry::check::find_changes;
use drape_geometry::compliance::CpuCompliance;
use drape_geometry::geo::{Coord, Geometry, LineString, Polygon, coord};
use drape_geometry::ground::GroundScale;
use drape_geometry::paths::Paths;
use drape_geometry::simplify::select_vertices;
use drape_geometry::{Keep, Method, Simplifier};
use proptest::prelude::*;

use crate::maps::{config, polygon, tangle};
use crate::slivers::new_faults;

/// Nine plots of 10 m whose borders were each measured apart, with errors of up to `max_error` along each axis.
pub fn survey(max_error: f64) -> impl Strategy<Value = Vec<Geometry>> {
    let errors = prop::collection::vec((-max_error..max_error, -max_error..max_error), 48);
    prop::collection::vec((3..=12_usize, errors), 9).prop_map(|plots| {
        let measured = |(index, (steps, errors)): (u32, (usize, Vec<(f64, f64)>))| {
            let origin =
                coord! { x: 500_000.0 + f64::from(index % 3 * 10), y: 5_500_000.0 + f64::from(index / 3 * 10) };
            let corners = [(0., 0.), (10., 0.), (10., 10.), (0., 10.), (0., 0.)].map(Coord::from);
            let side =
                |&[from, to]: &[Coord; 2]| (0..steps).map(move |step| from + (to - from) * step as f64 / steps as f64);
            let vertices = corners.array_windows().flat_map(side).zip(errors);
            let ring: LineString = vertices.map(|(vertex, error)| origin + vertex + error.into()).collect();
            Polygon::new(ring, Vec::new()).into()
        };
        (0..).zip(plots).map(measured).collect()
    })
}

/// Surveys that are far better than their vertices are apart, and some that are not.
pub fn surveys() -> impl Strategy<Value = Vec<Geometry>> {
    prop_oneof![survey(0.002), survey(0.03), survey(0.12), survey(0.5)]
}

/// Two surveys of the same plots, in one layer.
pub fn stacked_surveys() -> impl Strategy<Value = Vec<Geometry>> {
    (surveys(), surveys()).prop_map(|(lower, upper)| [lower, upper].concat())
}

/// The polygons of a tangle.
pub fn tangled_polygons() -> impl Strategy<Value = Vec<Geometry>> {
    tangle().prop_map(|map| map.into_iter().filter(|shape| matches!(shape, Geometry::Polygon(_))).collect())
}

fn assert_passes_by_every_method(map: &[Geometry], goal: &Simplifier) {
    for &method in Method::ALL {
        let after = goal.clone().method(method).simplify(map).unwrap();
        assert_eq!(new_faults(map, &after.geometries), [], "{method}");
    }
}

fn goals() -> impl Strategy<Value = Simplifier> {
    prop_oneof![
        (-2.0..1.5).prop_map(|exponent| Simplifier::new().epsilon(10.0_f64.powf(exponent))),
        (0.0..0.9).prop_map(|fraction| Simplifier::new().keep(Keep::Share(fraction))),
    ]
}

proptest! {
    #![proptest_config(config(25))]

    #[test]
    fn a_simplified_survey_passes_check(map in prop_oneof![surveys(), stacked_surveys()], goal in goals()) {
        assert_passes_by_every_method(&map, &goal);
    }

    #[test]
    fn so_does_one_that_is_rounded_as_well(map in surveys(), goal in goals(), decimals in 1..4) {
        let (original, scale) = (Paths::from_geometries(&map), GroundScale::default());
        let mut result = Paths::from_geometries(&goal.simplify(&map).unwrap().geometries);
        select_vertices(&original, &goal, &CpuCompliance).unwrap().round(&original, &mut result, &[], decimals, &scale);
        prop_assert_eq!(find_changes(&original, &result, &[], &scale, None).faults, []);
    }
}

proptest! {
    #![proptest_config(config(400))]

    #[test]
    fn a_simplified_tangle_passes_check(map in tangle(), goal in goals(), parts in 1..4_usize) {
        let map: Vec<Geometry> = map.chunks(parts).map(|parts| Geometry::GeometryCollection(parts.to_vec().into())).collect();
        assert_passes_by_every_method(&map, &goal);
    }
}

#[test]
fn a_thin_gap_does_not_turn_into_an_overlap() {
    // The borders part from a shared corner, and cross where they turn north.
    let south = polygon(&[&[(0., 0.), (0., -500.), (1500., -500.), (1500., 600.), (1000., 600.), (1000., -0.1)]]);
    let north = polygon(&[&[(0., 0.), (1000.01, 0.), (1000.01, 0.5), (999.99, 600.), (0., 600.)]]);
    for epsilon in [2.0, 10.0] {
        assert_passes_by_every_method(&[south.clone(), north.clone()], &Simplifier::new().epsilon(epsilon));
    }
}

#[test]
fn a_bent_gap_in_a_sound_map_does_not_open_up() {
    let outer =
        polygon(&[&[(0., 0.), (0., 10.2), (10.2, 10.2), (10.2, 0.), (40., 0.), (40., 40.), (-30., 40.), (-30., 0.)]]);
    let inner = polygon(&[&[(0., 0.), (5., -40.), (10.2, 0.), (10., 10.), (0.2, 10.)]]);
    assert_passes_by_every_method(&[outer, inner], &Simplifier::new().epsilon(11.0));
}

#[test]
fn borders_that_touch_only_once_they_share_their_vertices_gain_no_junction() {
    // At this size, coordinates within 14 µm are one. Each tip is that near to the one before, but not to the edge.
    let at = |x: f64, y: f64| (1e6 + x, 6e6 + y);
    let field = polygon(&[&[at(0., 0.), at(0., -1e5), at(1e5, -1e5), at(1000., 0.)]]);
    let wedge = |x: f64, y: f64| polygon(&[&[at(x, y), at(x + 0.2, 50.), at(x - 0.2, 50.)]]);
    assert_passes_by_every_method(&[field, wedge(500., 1e-5), wedge(501., 2e-5)], &Simplifier::new().epsilon(0.01));
}
