//! Borders that run close together are simplified in step. Their coordinates are too fine for the oracle, so `geo`
//! measures the results.

use std::f64::consts::PI;

use drape_geometry::compliance::CpuCompliance;
use drape_geometry::geo::{
    Area, BooleanOps, Distance, Euclidean, Geometry, Intersects, LineString, Point, Polygon, Translate,
};
use drape_geometry::monotone::monotone_pieces;
use drape_geometry::network::Network;
use drape_geometry::paths::Paths;
use drape_geometry::ranking::Ranker;
use drape_geometry::simplify::{RefinementTrees, Viewpoint};
use drape_geometry::{Checker, FaultKind, Keep, Method, Metric, Simplifier};
use glam::DVec2;

use crate::maps::{Position, polygon, square};
use crate::support::{new_fault_kinds, rebuild_path, vertex_count};

/// How far north the test borders run.
const LENGTH: f64 = 1000.0;
/// The number of straight sections in the winding course that all the test borders follow.
const SECTIONS: u32 = 200;
/// Control points that keep the far corners of the plots from being cut off.
const CORNER_POSTS: [[f64; 2]; 4] = [[-499.0, 1.0], [-499.0, 999.0], [499.0, 1.0], [499.0, 999.0]];

/// A border that follows the common course northwards in this many `steps`.
///
/// `offset` says how much further east it lies, given the progress along the course from 0 to [`SECTIONS`]. With more
/// steps than that, the border also has all the corners of the course.
fn border(steps: u32, offset: impl Fn(f64) -> f64) -> Vec<Position> {
    let sections = f64::from(SECTIONS);
    let mut progress: Vec<f64> = (0..=steps).map(|step| f64::from(step) * sections / f64::from(steps)).collect();
    if steps > SECTIONS {
        progress.extend((0..=SECTIONS).map(f64::from));
    }
    progress.sort_by(f64::total_cmp);
    progress.dedup();
    let corner_x = |corner: f64| 60.0 * (corner * 0.095).sin() * (corner * PI / sections).sin();
    let course_x = |at: f64| corner_x(at.floor()) + (corner_x(at.ceil()) - corner_x(at.floor())) * at.fract();
    progress.into_iter().map(|at| (course_x(at) + offset(at), at * LENGTH / sections)).collect()
}

/// An offset of 1 cm that drops to zero at both ends of the course.
fn offset_with_shared_ends(at: f64) -> f64 {
    0.01 * (at * (f64::from(SECTIONS) - at)).min(1.0)
}

/// The plot between `border` and the straight side at the x of `far_side`.
fn plot(border: Vec<Position>, far_side: f64) -> Geometry {
    polygon(&[&[border, vec![(far_side, LENGTH), (far_side, 0.0)]].concat()])
}

fn simplifier_with_posts() -> Simplifier {
    Simplifier::new().control_points(CORNER_POSTS.map(Into::into))
}

/// Two plots that have a sliver between them.
struct Neighbours {
    name: &'static str,
    plots: [Geometry; 2],
    /// Whether the plots have no point in common.
    are_disjoint: bool,
}

fn kinds_of_neighbours() -> [Neighbours; 6] {
    let neighbours = |name, east_border, are_disjoint| Neighbours {
        name,
        plots: [plot(border(200, |_| 0.0), -500.0), plot(east_border, 500.0)],
        are_disjoint,
    };
    [
        neighbours("a gap", border(200, |_| 0.01), true),
        neighbours("an overlap", border(200, |_| -0.01), false),
        neighbours("other vertices", border(331, |_| 0.01), true),
        neighbours("fewer vertices", border(170, |_| 0.6), true),
        neighbours("a weave", border(331, |at| 0.2 * (at * 1.3).sin()), false),
        neighbours("shared ends", border(200, offset_with_shared_ends), false),
    ]
}

fn to_polygon(geometry: &Geometry) -> Polygon {
    geometry.clone().try_into().unwrap()
}

/// The total area of the gaps and overlaps between the first two of `plots`, which together should cover a square.
fn sliver_area(plots: &[Geometry]) -> f64 {
    let [west, east] = [&plots[0], &plots[1]].map(to_polygon);
    1000.0 * LENGTH - west.unsigned_area() - east.unsigned_area() + 2.0 * west.intersection(&east).unsigned_area()
}

/// Asserts that the sliver between the first two plots has at most doubled, and that disjoint plots have stayed so.
fn assert_sliver_stays_thin(name: &str, before: &[Geometry], after: &[Geometry], are_disjoint: bool) {
    let [old_area, new_area] = [before, after].map(sliver_area);
    assert!(new_area <= 2.01 * old_area, "{name}: {old_area} m² became {new_area} m²");
    assert!(!are_disjoint || !after[0].intersects(&after[1]), "{name}: the plots now meet");
}

#[test]
fn no_method_lets_a_sliver_grow_and_its_borders_still_lose_most_vertices() {
    for Neighbours { name, plots, are_disjoint } in kinds_of_neighbours() {
        for &method in Method::ALL {
            let name = format!("{name} by {method}");
            let simplifier = simplifier_with_posts().method(method);
            for simplifier in [simplifier.clone().epsilon(100.0), simplifier.keep(Keep::Share(0.3))] {
                let result = simplifier.simplify(&plots).unwrap();
                assert_sliver_stays_thin(&name, &plots, &result.geometries, are_disjoint);
                assert_eq!(result.vertices, vertex_count(&result.geometries));
                assert!(result.vertices * 10 <= vertex_count(&plots) * 3, "{name} kept {}", result.vertices);
                assert_eq!(new_fault_kinds(&Checker::new(), &plots, &result.geometries), [], "{name}");
            }
        }
    }
}

#[test]
fn inserted_points_are_written_only_where_they_change_the_shape_of_a_border() {
    for Neighbours { name, plots, .. } in kinds_of_neighbours().into_iter().filter(|kind| kind.are_disjoint) {
        let result = Simplifier::new().epsilon(100.0).keep(Keep::Share(1.0)).simplify(&plots).unwrap();
        assert!(result.geometries == plots, "{name}");
    }
}

#[test]
fn four_borders_are_simplified_in_step_to_the_smallest_of_their_tolerances() {
    let before = [
        plot(border(200, |_| 0.0), -500.0),
        plot(border(331, |_| 0.03), 500.0),
        plot(border(273, |_| 0.01), -400.0),
        plot(border(401, |_| 0.02), 400.0),
    ];
    for &method in Method::ALL {
        let simplifier =
            simplifier_with_posts().method(method).epsilon_by_feature([100.0, 100.0, 100.0, 5.0].map(Some));
        let result = simplifier.simplify(&before).unwrap();
        assert_sliver_stays_thin(method.name(), &before, &result.geometries, true);
        let first_plot = to_polygon(&result.geometries[0]);
        for vertex in border(200, |_| 0.0) {
            assert!(Euclidean.distance(&Point::from(vertex), first_plot.exterior()) <= 5.1, "{method}");
        }
        assert!(result.vertices * 4 < vertex_count(&before), "{method} kept {}", result.vertices);
    }
}

#[test]
fn an_island_stays_in_a_hole_that_it_does_not_quite_fill() {
    let circle = |radius: f64, start_degrees: u32| -> Vec<Position> {
        let angles = (start_degrees..start_degrees + 360).map(|degrees| f64::from(degrees).to_radians());
        angles.map(|angle| (radius * angle.cos(), radius * angle.sin())).collect()
    };
    let before = [polygon(&[&square(-500., -500., 1000.), &circle(200.0, 0)]), polygon(&[&circle(199.99, 77)])];
    for &method in Method::ALL {
        let result = Simplifier::new().method(method).keep(Keep::Vertices(0)).simplify(&before).unwrap();
        assert_sliver_stays_thin(method.name(), &before, &result.geometries, true);
        assert!(result.vertices < 30, "{method}");
        assert!(result.geometries[1].unsigned_area() > 10_000.0, "{method}");
    }
}

#[test]
fn a_sliver_does_not_grow_between_two_coverages_in_one_layer() {
    let west = border(200, |_| 0.0);
    let east = border(331, |_| 0.01);
    let before = [plot(west.clone(), -500.0), plot(east.clone(), 500.0), plot(west, 400.0), plot(east, -400.0)];
    for &method in Method::ALL {
        let result = simplifier_with_posts().method(method).epsilon(100.0).simplify(&before).unwrap();
        assert_sliver_stays_thin(method.name(), &before, &result.geometries, true);
    }
}

#[test]
fn a_crack_within_one_ring_does_not_grow() {
    let mut crack = border(200, |_| 0.0);
    crack.extend(border(331, |_| 0.01).into_iter().rev());
    let before = [polygon(&[&square(-1000., -500., 2000.), &crack])];
    for &method in Method::ALL {
        let result = simplifier_with_posts().method(method).epsilon(100.0).simplify(&before).unwrap();
        let crack_area = 4e6 - result.geometries[0].unsigned_area();
        assert!(crack_area <= 20.1, "{method}: the crack of 10 m² became {crack_area} m²");
        assert!(result.vertices * 3 < vertex_count(&before), "{method} kept {}", result.vertices);
    }
}

/// The two plots of `network`, rebuilt from the points that `is_kept` accepts.
fn rebuild_plots(network: &Network, is_kept: impl Fn(usize) -> bool) -> [Geometry; 2] {
    [0, 1].map(|path| {
        let ring: LineString = rebuild_path(network, path, &is_kept).iter().map(DVec2::to_array).collect();
        Polygon::new(ring, Vec::new()).into()
    })
}

#[test]
fn a_sliver_does_not_grow_at_any_level_of_detail_or_from_any_view() {
    for Neighbours { name, plots, are_disjoint } in kinds_of_neighbours() {
        let network = Network::new(&Paths::from_geometries(&plots), &CORNER_POSTS.map(DVec2::from), Metric::default());
        let ranks = Ranker::new(&network, &monotone_pieces(&network, 128), Some(&CpuCompliance)).ranks().unwrap();
        for (tolerance_m, must_comply) in [(0.1, true), (3.0, false), (100.0, true), (100.0, false)] {
            let rank = |point: usize| if must_comply { ranks[point].compliant_m } else { ranks[point].certified_m };
            let after = rebuild_plots(&network, |point| rank(point) > tolerance_m);
            assert_sliver_stays_thin(name, &plots, &after, are_disjoint);
            let kept = vertex_count(&after);
            assert!(tolerance_m < 100.0 || kept * 2 < vertex_count(&plots), "{name} kept {kept}");
        }

        let radii_m = RefinementTrees::new(&network, Method::DouglasPeucker).radii_m(&network, |_| 100.0);
        for clearance_m in [100.0, 3000.0, 1e5] {
            let viewpoint = Viewpoint { eye: DVec2::new(0.0, -300.0), clearance_m, lens: None };
            let appears = |point: usize| viewpoint.distance_m(network.arcs.points[point]) < radii_m[point].into();
            let after = rebuild_plots(&network, appears);
            assert_sliver_stays_thin(name, &plots, &after, are_disjoint);
            let kept = vertex_count(&after);
            assert!(clearance_m < 1e5 || kept * 4 < vertex_count(&plots), "{name} kept {kept}");
        }
    }
}

#[test]
fn the_checker_sees_a_sliver_grow_whether_it_is_open_or_enclosed() {
    let has_grown = |before: &[Geometry], after: &[Geometry]| {
        new_fault_kinds(&Checker::new(), before, after).contains(&FaultKind::Grown)
    };
    for Neighbours { name, plots, .. } in kinds_of_neighbours() {
        let only_east_simplified = [plots[0].clone(), plot(border(6, offset_with_shared_ends), 500.0)];
        assert!(has_grown(&plots, &only_east_simplified), "{name}");
    }
    let squares_overlapping_by =
        |overlap: f64| [0.0, 100.0 - overlap].map(|shift| polygon(&[&square(0., 0., 100.)]).translate(shift, shift));
    assert!(has_grown(&squares_overlapping_by(1.0), &squares_overlapping_by(20.0)));
    assert!(!has_grown(&squares_overlapping_by(10.0), &squares_overlapping_by(20.0)));
}
