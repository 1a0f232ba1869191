//! Borders that run together. Their coordinates are no whole numbers, so `geo` is the judge.

use drape_geometry::check::{FaultKind, find_changes};
use drape_geometry::compliance::CpuCompliance;
use drape_geometry::geo::{
    Area, BooleanOps, CoordsIter, Distance, Euclidean, Geometry, Intersects, LineString, Point, Polygon, Translate,
};
use drape_geometry::ground::GroundScale;
use drape_geometry::monotone::monotone_pieces;
use drape_geometry::network::Network;
use drape_geometry::paths::Paths;
use drape_geometry::ranking::Ranker;
use drape_geometry::simplify::{RefinementTrees, Viewpoint};
use drape_geometry::{Keep, Method, Metric, Simplifier};
use glam::DVec2;

use crate::maps::{polygon, square};

const LENGTH: f64 = 1000.0;

/// A winding line to the north, with so many `steps`, and `offset` further east at each.
fn border(steps: u32, offset: impl Fn(f64) -> f64) -> Vec<(f64, f64)> {
    let easting = |step: f64| 60.0 * (step * 0.095).sin() * (step * std::f64::consts::PI / 200.0).sin();
    // It follows the same course whatever its steps, and has all of that course's corners.
    let mut places: Vec<f64> = (0..=steps).map(|step| f64::from(step) * 200.0 / f64::from(steps)).collect();
    places.extend((0..=200).map(f64::from).filter(|_| steps > 200));
    places.sort_by(f64::total_cmp);
    places.dedup();
    let on_course = |at: f64| easting(at.floor()) + (easting(at.ceil()) - easting(at.floor())) * at.fract();
    places.into_iter().map(|at| (on_course(at) + offset(at), at * LENGTH / 200.0)).collect()
}

/// The plot between a border and the easting `far`.
fn plot(border: Vec<(f64, f64)>, far: f64) -> Geometry {
    polygon(&[&[border, vec![(far, LENGTH), (far, 0.0)]].concat()])
}

/// Control points that hold the plots' far corners, whatever the goal.
const POSTS: [[f64; 2]; 4] = [[-499.0, 1.0], [-499.0, 999.0], [499.0, 1.0], [499.0, 999.0]];

fn held() -> Simplifier {
    Simplifier::new().control_points(POSTS.map(Into::into))
}

/// Pairs of plots, and whether they are apart.
fn neighbours() -> Vec<(&'static str, [Geometry; 2], bool)> {
    let pair = |east| [plot(border(200, |_| 0.0), -500.0), plot(east, 500.0)];
    vec![
        ("a gap", pair(border(200, |_| 0.01)), true),
        ("an overlap", pair(border(200, |_| -0.01)), false),
        ("other vertices", pair(border(331, |_| 0.01)), true),
        ("fewer vertices", pair(border(170, |_| 0.6)), true),
        ("a weave", pair(border(331, |at| 0.2 * (at * 1.3).sin())), false),
        ("shared ends", pair(border(200, |at| 0.01 * (at * (200.0 - at)).min(1.0))), false),
    ]
}

fn as_polygon(shape: &Geometry) -> Polygon {
    shape.clone().try_into().unwrap()
}

/// The area of the gaps and overlaps between two plots.
fn mismatch(plots: &[Geometry]) -> f64 {
    let [west, east] = [&plots[0], &plots[1]].map(as_polygon);
    1000.0 * LENGTH - west.unsigned_area() - east.unsigned_area() + 2.0 * west.intersection(&east).unsigned_area()
}

fn count(map: &[Geometry]) -> usize {
    map.iter().map(CoordsIter::coords_count).sum()
}

fn judge(name: &str, before: &[Geometry], after: &[Geometry], are_apart: bool) {
    assert!(mismatch(after) <= 2.01 * mismatch(before), "{name}: {} m² became {}", mismatch(before), mismatch(after));
    assert!(!are_apart || !after[0].intersects(&after[1]), "{name}: they meet");
}

pub fn new_faults(before: &[Geometry], after: &[Geometry]) -> Vec<FaultKind> {
    let found = find_changes(
        &Paths::from_geometries(before),
        &Paths::from_geometries(after),
        &[],
        &GroundScale::default(),
        None,
    );
    found.faults.iter().map(|fault| fault.kind).collect()
}

#[test]
fn a_sliver_does_not_grow_by_any_method_and_its_borders_still_lose_most_vertices() {
    for (name, before, are_apart) in neighbours() {
        for &method in Method::ALL {
            for goal in [held().epsilon(100.0), held().keep(Keep::Share(0.3))] {
                let (name, after) = (format!("{name} by {method}"), goal.method(method).simplify(&before).unwrap());
                judge(&name, &before, &after.geometries, are_apart);
                assert_eq!(after.vertices, count(&after.geometries));
                assert!(after.vertices * 10 <= count(&before) * 3, "{name} kept {}", after.vertices);
                assert_eq!(new_faults(&before, &after.geometries), [], "{name}");
            }
        }
    }
}

#[test]
fn points_that_are_put_in_show_only_where_they_give_a_border_its_shape() {
    for (name, before, _) in neighbours().into_iter().filter(|&(.., are_apart)| are_apart) {
        let all = Simplifier::new().epsilon(100.0).keep(Keep::Share(1.0)).simplify(&before).unwrap();
        assert!(all.geometries == before, "{name}");
    }
}

#[test]
fn four_borders_go_in_step_and_the_smaller_tolerance_holds_for_all() {
    let before: Vec<Geometry> = [(200, -500.0), (331, 500.0), (273, -400.0), (401, 400.0)]
        .into_iter()
        .zip([0.0, 0.03, 0.01, 0.02])
        .map(|((steps, far), offset)| plot(border(steps, |_| offset), far))
        .collect();
    for &method in Method::ALL {
        let goal = held().method(method).epsilon_by_feature([100.0, 100.0, 100.0, 5.0].map(Some));
        let after = goal.simplify(&before).unwrap();
        judge(method.name(), &before, &after.geometries, true);
        let outline = as_polygon(&after.geometries[0]).exterior().clone();
        assert!(
            border(200, |_| 0.0).into_iter().all(|p| Euclidean.distance(&Point::from(p), &outline) <= 5.1),
            "{method}"
        );
        assert!(after.vertices * 4 < count(&before), "{method} kept {}", after.vertices);
    }
}

#[test]
fn an_island_stays_in_a_hole_that_it_does_not_quite_fill() {
    let ring = |radius: f64, start: u32| -> Vec<(f64, f64)> {
        let angles = (start..start + 360).map(|degrees| f64::from(degrees).to_radians());
        angles.map(|angle| (radius * angle.cos(), radius * angle.sin())).collect()
    };
    let before = [polygon(&[&square(-500., -500., 1000.), &ring(200.0, 0)]), polygon(&[&ring(199.99, 77)])];
    for &method in Method::ALL {
        let after = Simplifier::new().method(method).keep(Keep::Vertices(0)).simplify(&before).unwrap();
        judge(method.name(), &before, &after.geometries, true);
        assert!(after.vertices < 30 && after.geometries[1].unsigned_area() > 10_000.0, "{method}");
    }
}

#[test]
fn it_does_not_grow_between_two_coverages_in_one_layer_or_within_one_ring() {
    let (west, east) = (border(200, |_| 0.0), border(331, |_| 0.01));
    let stacked = vec![
        plot(west.clone(), -500.0),
        plot(east.clone(), 500.0),
        plot(west.clone(), 400.0),
        plot(east.clone(), -400.0),
    ];
    let crack: Vec<_> = west.into_iter().chain(east.into_iter().rev()).collect();
    let cracked = [polygon(&[&square(-1000., -500., 2000.), &crack])];
    for &method in Method::ALL {
        let goal = held().method(method).epsilon(100.0);
        judge(method.name(), &stacked, &goal.simplify(&stacked).unwrap().geometries, true);
        let after = goal.simplify(&cracked).unwrap();
        let area = 4e6 - after.geometries[0].unsigned_area();
        assert!(
            area <= 20.1 && after.vertices * 3 < count(&cracked),
            "{method}: {area} m², {} vertices",
            after.vertices
        );
    }
}

/// The two plots, from the points of their arcs that stay.
fn rebuilt(network: &Network, stays: impl Fn(usize) -> bool) -> Vec<Geometry> {
    let ring = |path: usize| {
        let mut ring = Vec::new();
        for used in network.arcs.of_path(path) {
            let kept = network.arcs.range(used.arc as usize).filter(|&point| stays(point));
            let kept = kept.map(|point| network.arcs.points[point].to_array());
            if used.reversed { ring.extend(kept.rev()) } else { ring.extend(kept) }
        }
        Polygon::new(LineString::from(ring), Vec::new()).into()
    };
    vec![ring(0), ring(1)]
}

#[test]
fn nor_does_it_grow_at_any_level_or_from_any_view() {
    for (name, before, are_apart) in neighbours() {
        let network = Network::new(&Paths::from_geometries(&before), &POSTS.map(DVec2::from), Metric::default());
        let ranks = Ranker::new(&network, &monotone_pieces(&network, 128), Some(&CpuCompliance)).ranks().unwrap();
        for (tolerance, must_comply) in [(0.1, true), (3.0, false), (100.0, true), (100.0, false)] {
            let rank = |point: usize| if must_comply { ranks[point].compliant_m } else { ranks[point].certified_m };
            let after = rebuilt(&network, |point| rank(point) > tolerance);
            judge(name, &before, &after, are_apart);
            assert!(tolerance < 100.0 || count(&after) * 2 < count(&before), "{name} kept {}", count(&after));
        }
        let radii = RefinementTrees::new(&network, Method::DouglasPeucker).radii_m(&network, |_| 100.0);
        for clearance_m in [100.0, 3000.0, 1e5] {
            let viewpoint = Viewpoint { eye: DVec2::new(0.0, -300.0), clearance_m, lens: None };
            let after =
                rebuilt(&network, |point| viewpoint.distance_m(network.arcs.points[point]) < radii[point].into());
            judge(name, &before, &after, are_apart);
            assert!(clearance_m < 1e5 || count(&after) * 4 < count(&before), "{name} kept {}", count(&after));
        }
    }
}

#[test]
fn check_sees_a_sliver_grow_whether_it_is_open_or_enclosed() {
    for (name, before, _) in neighbours() {
        let after = [before[0].clone(), plot(border(6, |at| 0.01 * (at * (200.0 - at)).min(1.0)), 500.0)];
        assert!(new_faults(&before, &after).contains(&FaultKind::Grown), "{name}");
    }
    let squares =
        |overlap: f64| [0.0, 100.0 - overlap].map(|shift| polygon(&[&square(0., 0., 100.)]).translate(shift, shift));
    assert!(new_faults(&squares(1.0), &squares(20.0)).contains(&FaultKind::Grown));
    assert!(!new_faults(&squares(10.0), &squares(20.0)).contains(&FaultKind::Grown));
}
