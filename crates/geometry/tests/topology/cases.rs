//! Small maps that break other simplifiers.

use drape_geometry::geo::{Area, CoordsIter, Geometry, coord};
use drape_geometry::{Error, Keep, Method, Metric, Simplifier};

use crate::maps::{line, polygon, square};
use crate::oracle::chains;
use crate::properties::judged;

fn by_every_method(map: &[Geometry], epsilon: f64) -> impl Iterator<Item = Vec<Geometry>> {
    Method::ALL
        .iter()
        .map(move |&method| judged(Simplifier::new().method(method).epsilon(epsilon), map, &[], epsilon).geometries)
}

fn has(geometry: &Geometry, x: f64, y: f64) -> bool {
    geometry.coords_iter().any(|c| c == coord! { x: x, y: y })
}

#[test]
fn a_ring_does_not_come_to_touch_itself() {
    let mut ring = [(0., 0.), (50., 8.), (100., 0.), (100., -40.), (55., -40.), (50., 0.), (45., -40.), (0., -40.)];
    for turn in 0..16 {
        if turn == 8 {
            ring.reverse()
        } else {
            ring.rotate_left(1)
        }
        assert!(by_every_method(&[polygon(&[&ring])], 10.0).all(|map| has(&map[0], 50.0, 8.0)));
    }
}

#[test]
fn a_deep_narrow_v_does_not_jump_what_is_inside_it() {
    let v = line(&[(-5., 100.), (0., 0.), (5., 100.)]);
    assert!(by_every_method(std::slice::from_ref(&v), 101.0).all(|map| map[0].coords_count() == 2));
    assert!(by_every_method(&[v.clone(), polygon(&[&square(0., 20., 0.25)])], 101.0).all(|map| map[0] == v));
    for &method in Method::ALL {
        let simplifier = Simplifier::new().method(method).epsilon(101.0);
        assert_eq!(judged(simplifier, std::slice::from_ref(&v), &[coord! { x: 0., y: 20. }], 101.0).vertices, 3);
    }
}

#[test]
fn two_arcs_between_the_same_nodes_do_not_become_one() {
    let map = [3.0, -2.0].map(|bulge| line(&[(0., 0.), (50., bulge), (100., 0.)]));
    assert!(by_every_method(&map, 10.0).all(|map| map[0].coords_count() + map[1].coords_count() == 5));
}

#[test]
fn tiny_holes_and_islands_keep_their_area() {
    let mut map = vec![polygon(&[&square(0., 0., 1000.), &square(500., 500., 2.)])];
    map.extend([1010., 1020., 1030.].map(|x| polygon(&[&square(x, 0., 1.)])));
    for result in by_every_method(&map, 100.0) {
        assert_eq!(chains(&result).iter().filter(|ring| ring.area() != 0).count(), 5);
    }
}

#[test]
fn a_vertex_on_a_neighbours_segment_becomes_a_shared_node() {
    let map = [
        polygon(&[&[(0., 0.), (100., 0.), (103., 50.), (100., 100.), (0., 100.)]]),
        polygon(&[&[(100., 0.), (200., 0.), (200., 25.), (101.5, 25.)]]),
        polygon(&[&[(101.5, 25.), (200., 25.), (200., 100.), (100., 100.), (103., 50.)]]),
    ];
    for result in by_every_method(&map, 10.0) {
        assert!(result.iter().all(|shape| has(shape, 101.5, 25.0)));
        assert_eq!(result.iter().map(Area::unsigned_area).sum::<f64>(), 20_000.0);
    }
}

#[test]
fn copies_of_a_border_that_differ_in_the_last_bits_are_one_border() {
    let border = |off: f64| [(100., 0.), (102., 20.), (130., 50.), (99., 80.), (100., 100.)].map(|(x, y)| (x + off, y));
    let map =
        [(0.0, 0.0), (1e-10, 200.0)].map(|(off, x)| polygon(&[&[&border(off)[..], &[(x, 100.), (x, 0.)]].concat()]));
    for &method in Method::ALL {
        let result = Simplifier::new().method(method).epsilon(25.0).simplify(&map).unwrap().geometries;
        let northings = |shape: &Geometry| {
            shape.coords_iter().filter(|c| (90.0..140.0).contains(&c.x)).map(|c| c.y).collect::<Vec<_>>()
        };
        assert_eq!(northings(&result[0]), northings(&result[1]), "{method}");
        assert!(result[0].coords_count() < map[0].coords_count());
        assert!(result.iter().zip(&map).all(|(new, old)| new.coords_iter().all(|c| has(old, c.x, c.y))));
    }
}

#[test]
fn roads_that_cross_still_do_and_are_simplified_elsewhere() {
    let road: Vec<_> = (-10..=10).map(|i| (f64::from(10 * i + 5), f64::from(i % 2))).collect();
    let map = [line(&road), line(&road.iter().map(|&(x, y)| (y, x)).collect::<Vec<_>>())];
    assert!(by_every_method(&map, 5.0).all(|map| map[0].coords_count() <= 6));
}

#[test]
fn a_ring_loses_its_start_but_a_closed_line_keeps_it() {
    let ring = [(50., 0.), (100., 0.), (100., 100.), (0., 100.), (0., 0.), (50., 0.)];
    assert!(
        by_every_method(&[polygon(&[&ring])], 1.0).all(|map| map[0].coords_count() == 5 && !has(&map[0], 50.0, 0.0))
    );
    assert!(by_every_method(&[line(&ring)], 1.0).all(|map| map[0] == line(&ring)));
}

#[test]
fn a_shared_border_takes_the_smaller_tolerance() {
    let shape = |x: f64| polygon(&[&[(0., 0.), (5., 50.), (0., 100.), (x, 100.), (x + 5., 50.), (x, 0.)]]);
    let result =
        Simplifier::new().epsilon_by_feature([Some(1.0), Some(10.0)]).simplify(&[shape(-100.), shape(100.)]).unwrap();
    assert_eq!(result.geometries[0].coords_count(), 7);
    assert!(has(&result.geometries[1], 5.0, 50.0) && !has(&result.geometries[1], 105.0, 50.0));
}

#[test]
fn the_tolerance_is_in_metres_in_degrees_and_in_feet() {
    // At 60° N a thousandth of a degree east is 55.8 m.
    let cases = [
        (Metric::Geographic(1.0), [(10., 60.), (10.001, 60.01), (10., 60.02)], 55.8),
        (
            Metric::OtherBody { degrees: 1.0, equatorial_radius_m: 3_396_190.0, polar_radius_m: 3_396_190.0 },
            [(10., 0.), (10.001, 0.01), (10., 0.02)],
            59.27,
        ),
        (Metric::Planar(0.3048), [(0., 0.), (100., 500.), (0., 1000.)], 30.48),
    ];
    for (metric, points, metres) in cases {
        let kept = |epsilon: f64| {
            Simplifier::new().metric(metric).epsilon(epsilon).simplify(&[line(&points)]).unwrap().vertices
        };
        assert_eq!([kept(metres - 0.2), kept(metres + 0.2)], [3, 2]);
    }
}

#[test]
fn bad_settings_and_coordinates_are_errors() {
    let map = [line(&[(0., 0.), (1., 1.)])];
    assert_eq!(Simplifier::new().simplify(&map).unwrap_err(), Error::NoGoal);
    assert_eq!(Simplifier::new().epsilon(-1.0).simplify(&map).unwrap_err(), Error::Tolerance(-1.0));
    assert_eq!(Simplifier::new().keep(Keep::Share(2.0)).simplify(&map).unwrap_err(), Error::Share(2.0));
    assert_eq!(
        Simplifier::new().epsilon(1.0).simplify(&[line(&[(0., 0.), (f64::NAN, 1.)])]).unwrap_err(),
        Error::NotFinite
    );
    for &method in Method::ALL {
        assert_eq!(
            Simplifier::new().method(method).keep(Keep::Vertices(0)).simplify(&[line(&[])]).unwrap().vertices,
            0
        );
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
