//! Small maps that break other simplifiers.

use drape_geometry::geo::{Area, CoordsIter, Geometry, coord};
use drape_geometry::{Error, Keep, Method, Metric, Simplifier};

use crate::maps::{line, polygon, square};
use crate::oracle::chains_of;
use crate::support::{simplify_and_verify, vertex_count};

/// The result of each method on `map`. The oracle has verified each of them.
fn results_of_all_methods(map: &[Geometry], epsilon: f64) -> Vec<Vec<Geometry>> {
    let result_of = |&method: &Method| {
        simplify_and_verify(Simplifier::new().method(method).epsilon(epsilon), map, &[], epsilon).geometries
    };
    Method::ALL.iter().map(result_of).collect()
}

fn has_vertex(geometry: &Geometry, x: f64, y: f64) -> bool {
    geometry.coords_iter().any(|vertex| vertex == coord! { x: x, y: y })
}

#[test]
fn a_ring_does_not_come_to_touch_itself() {
    let mut ring = [(0., 0.), (50., 8.), (100., 0.), (100., -40.), (55., -40.), (50., 0.), (45., -40.), (0., -40.)];
    for _direction in 0..2 {
        for _start in 0..ring.len() {
            for result in results_of_all_methods(&[polygon(&[&ring])], 10.0) {
                assert!(has_vertex(&result[0], 50.0, 8.0));
            }
            ring.rotate_left(1);
        }
        ring.reverse();
    }
}

#[test]
fn a_deep_narrow_v_does_not_jump_over_what_is_inside_it() {
    let alone = [line(&[(-5., 100.), (0., 0.), (5., 100.)])];
    for result in results_of_all_methods(&alone, 101.0) {
        assert_eq!(vertex_count(&result), 2);
    }
    let with_island = [alone[0].clone(), polygon(&[&square(0., 20., 0.25)])];
    for result in results_of_all_methods(&with_island, 101.0) {
        assert_eq!(result[0], alone[0]);
    }
    for &method in Method::ALL {
        let simplifier = Simplifier::new().method(method).epsilon(101.0);
        assert_eq!(simplify_and_verify(simplifier, &alone, &[coord! { x: 0., y: 20. }], 101.0).vertices, 3);
    }
}

#[test]
fn two_arcs_between_the_same_nodes_do_not_become_one() {
    let map = [3.0, -2.0].map(|bulge| line(&[(0., 0.), (50., bulge), (100., 0.)]));
    for result in results_of_all_methods(&map, 10.0) {
        assert_eq!(vertex_count(&result), 5);
    }
}

#[test]
fn tiny_holes_and_islands_keep_some_area() {
    let mut map = vec![polygon(&[&square(0., 0., 1000.), &square(500., 500., 2.)])];
    map.extend([1010., 1020., 1030.].map(|x| polygon(&[&square(x, 0., 1.)])));
    for result in results_of_all_methods(&map, 100.0) {
        assert_eq!(chains_of(&result).iter().filter(|ring| ring.doubled_area() != 0).count(), 5);
    }
}

#[test]
fn a_vertex_on_a_neighbours_segment_becomes_a_shared_node() {
    let map = [
        polygon(&[&[(0., 0.), (100., 0.), (103., 50.), (100., 100.), (0., 100.)]]),
        polygon(&[&[(100., 0.), (200., 0.), (200., 25.), (101.5, 25.)]]),
        polygon(&[&[(101.5, 25.), (200., 25.), (200., 100.), (100., 100.), (103., 50.)]]),
    ];
    for result in results_of_all_methods(&map, 10.0) {
        assert!(result.iter().all(|geometry| has_vertex(geometry, 101.5, 25.0)));
        assert_eq!(result.iter().map(Area::unsigned_area).sum::<f64>(), 20_000.0);
    }
}

#[test]
fn copies_of_a_border_that_differ_in_the_last_bits_are_one_border() {
    let field = |border_offset: f64, far_side: f64| {
        let border = [(100., 0.), (102., 20.), (130., 50.), (99., 80.), (100., 100.)];
        let mut ring = border.map(|(x, y)| (x + border_offset, y)).to_vec();
        ring.extend([(far_side, 100.), (far_side, 0.)]);
        polygon(&[&ring])
    };
    let map = [field(0.0, 0.0), field(1e-10, 200.0)];
    let northings_on_border = |geometry: &Geometry| {
        let on_border = geometry.coords_iter().filter(|vertex| (90.0..140.0).contains(&vertex.x));
        on_border.map(|vertex| vertex.y).collect::<Vec<_>>()
    };
    for &method in Method::ALL {
        let result = Simplifier::new().method(method).epsilon(25.0).simplify(&map).unwrap().geometries;
        assert_eq!(northings_on_border(&result[0]), northings_on_border(&result[1]), "{method}");
        assert!(result[0].coords_count() < map[0].coords_count());
        for (new, old) in result.iter().zip(&map) {
            assert!(new.coords_iter().all(|vertex| has_vertex(old, vertex.x, vertex.y)));
        }
    }
}

#[test]
fn roads_that_cross_still_do_and_are_simplified_elsewhere() {
    let eastward: Vec<_> = (-10..=10).map(|step| (f64::from(10 * step + 5), f64::from(step % 2))).collect();
    let northward: Vec<_> = eastward.iter().map(|&(x, y)| (y, x)).collect();
    for result in results_of_all_methods(&[line(&eastward), line(&northward)], 5.0) {
        assert!(result[0].coords_count() <= 6);
    }
}

#[test]
fn a_ring_may_lose_its_start_but_a_closed_line_keeps_it() {
    let ring = [(50., 0.), (100., 0.), (100., 100.), (0., 100.), (0., 0.), (50., 0.)];
    for result in results_of_all_methods(&[polygon(&[&ring])], 1.0) {
        assert_eq!(vertex_count(&result), 5);
        assert!(!has_vertex(&result[0], 50.0, 0.0));
    }
    for result in results_of_all_methods(&[line(&ring)], 1.0) {
        assert_eq!(result[0], line(&ring));
    }
}

#[test]
fn a_shared_border_takes_the_smaller_tolerance() {
    let field = |x: f64| polygon(&[&[(0., 0.), (5., 50.), (0., 100.), (x, 100.), (x + 5., 50.), (x, 0.)]]);
    let simplifier = Simplifier::new().epsilon_by_feature([Some(1.0), Some(10.0)]);
    let result = simplifier.simplify(&[field(-100.), field(100.)]).unwrap().geometries;
    assert_eq!(result[0].coords_count(), 7);
    assert!(has_vertex(&result[1], 5.0, 50.0));
    assert!(!has_vertex(&result[1], 105.0, 50.0));
}

#[test]
fn the_tolerance_is_in_metres_for_maps_in_degrees_and_in_feet() {
    let mars = Metric::OtherBody { degrees: 1.0, equatorial_radius_m: 3_396_190.0, polar_radius_m: 3_396_190.0 };
    let cases = [
        // At 60° N, a thousandth of a degree of longitude is 55.8 m.
        (Metric::Geographic(1.0), [(10., 60.), (10.001, 60.01), (10., 60.02)], 55.8),
        (mars, [(10., 0.), (10.001, 0.01), (10., 0.02)], 59.27),
        (Metric::Planar(0.3048), [(0., 0.), (100., 500.), (0., 1000.)], 30.48),
    ];
    for (metric, bend, depth_m) in cases {
        let kept_at =
            |epsilon: f64| Simplifier::new().metric(metric).epsilon(epsilon).simplify(&[line(&bend)]).unwrap().vertices;
        assert_eq!([kept_at(depth_m - 0.2), kept_at(depth_m + 0.2)], [3, 2]);
    }
}

#[test]
fn bad_settings_and_coordinates_are_errors() {
    let map = [line(&[(0., 0.), (1., 1.)])];
    assert_eq!(Simplifier::new().simplify(&map).unwrap_err(), Error::NoGoal);
    assert_eq!(Simplifier::new().epsilon(-1.0).simplify(&map).unwrap_err(), Error::Tolerance(-1.0));
    assert_eq!(Simplifier::new().keep(Keep::Share(2.0)).simplify(&map).unwrap_err(), Error::Share(2.0));
    let with_nan = [line(&[(0., 0.), (f64::NAN, 1.)])];
    assert_eq!(Simplifier::new().epsilon(1.0).simplify(&with_nan).unwrap_err(), Error::NotFinite);
}

#[test]
fn an_empty_line_stays_empty() {
    for &method in Method::ALL {
        let simplifier = Simplifier::new().method(method).keep(Keep::Vertices(0));
        assert_eq!(simplifier.simplify(&[line(&[])]).unwrap().vertices, 0);
    }
}

#[test]
fn a_shortcut_does_not_miss_a_vertex_by_rounding_alone() {
    let map = [line(&[(0., 0.), (50., 8.), (100., 0.)]), line(&[(50., -1e-11), (50., -40.)])];
    for &method in Method::ALL {
        assert_eq!(Simplifier::new().method(method).epsilon(10.0).simplify(&map).unwrap().vertices, 5, "{method}");
    }
}

#[test]
fn a_stray_coordinate_does_not_loosen_the_tolerance_elsewhere() {
    let zigzag: Vec<_> = (0..200).map(|step| (5e5 + f64::from(step * 5), 5e6 + f64::from(step % 2 * 20))).collect();
    let map = [line(&zigzag), line(&[(5e5, 5.1e6), (1e13, 1e13)])];
    for &method in Method::ALL {
        let result = Simplifier::new().method(method).epsilon(1.0).simplify(&map).unwrap();
        assert_eq!(result.geometries, map, "{method}");
    }
}

#[test]
fn methods_have_the_names_that_the_commands_take() {
    let names: Vec<&str> = Method::ALL.iter().map(|method| method.name()).collect();
    assert_eq!(names, ["voronoi", "douglas-peucker", "visvalingam", "grid", "window", "wang-muller"]);
}
