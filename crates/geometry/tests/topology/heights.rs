//! The tolerance counts Z.

use drape_geometry::check::{FaultKind, find_changes};
use drape_geometry::compliance::CpuCompliance;
use drape_geometry::ground::GroundScale;
use drape_geometry::paths::{PathKind, Paths};
use drape_geometry::simplify::select_vertices;
use drape_geometry::vertices::{Vertex, VertexSource, position};
use drape_geometry::{Keep, Method, Simplifier};
use glam::DVec3;
use proptest::prelude::*;

use crate::maps::config;

type Shape = (PathKind, Vec<Vertex>);

fn map_of(shapes: &[Shape]) -> Paths {
    let mut map = Paths::default();
    for (feature, (kind, vertices)) in (0..).zip(shapes) {
        let first = map.coords.len();
        map.push(*kind, feature, vertices.iter().map(position));
        map.set_heights(first, vertices.iter().map(|vertex| vertex[2]));
    }
    map
}

/// The simplified shapes, and the deviation that was reported.
fn simplified(shapes: &[Shape], simplifier: &Simplifier) -> (Vec<Shape>, f64) {
    let selection = select_vertices(&map_of(shapes), simplifier, &CpuCompliance).unwrap();
    let cut = |((kind, vertices), kept): (&Shape, &Vec<_>)| {
        (
            *kind,
            VertexSource::from_kept(kept, vertices).iter().map(|step| step.vertex(|index| vertices[index])).collect(),
        )
    };
    (shapes.iter().zip(&selection.kept).map(cut).collect(), selection.deviation_m)
}

/// By brute force, how far the furthest of `before` is from the chain `after`.
fn deviation(before: &[Vertex], after: &[Vertex]) -> f64 {
    let place = |vertex: &Vertex| DVec3::from_slice(vertex);
    let distance = |point: DVec3, [a, b]: [DVec3; 2]| {
        let fraction = ((point - a).dot(b - a) / (b - a).length_squared().max(1e-300)).clamp(0.0, 1.0);
        point.distance(a.lerp(b, fraction))
    };
    let to_chain = |vertex| {
        after
            .windows(2)
            .map(|edge| distance(place(vertex), [place(&edge[0]), place(&edge[1])]))
            .fold(f64::MAX, f64::min)
    };
    before.iter().map(to_chain).fold(0.0, f64::max)
}

fn track(heights: &[f64]) -> Shape {
    (PathKind::Line, (0..).zip(heights).map(|(step, &z)| [100.0 * f64::from(step), 0.0, z, 0.0]).collect())
}

fn heights(shape: &Shape) -> Vec<f64> {
    shape.1.iter().map(|vertex| vertex[2]).collect()
}

/// Lines and rings on a small grid. They share edges, touch and repeat vertices, each at heights of its own.
fn tangle_with_heights() -> impl Strategy<Value = Vec<Shape>> {
    let walk = ((0..8, 0..8), prop::collection::vec((-1..=2, -1..=1, -4..=4), 2..20), any::<bool>());
    let shape = walk.prop_map(|((mut x, mut y), steps, is_ring): ((i32, i32), Vec<(i32, i32, i32)>, bool)| {
        let mut z = 0;
        let mut vertices = Vec::new();
        for (east, north, up) in steps {
            x += east;
            y += north;
            z += up;
            vertices.push([x.into(), y.into(), f64::from(z) / 2.0, 0.0]);
        }
        if is_ring {
            vertices.push(vertices[0]);
        }
        (if is_ring { PathKind::Shell } else { PathKind::Line }, vertices)
    });
    prop::collection::vec(shape, 1..4)
}

proptest! {
    #![proptest_config(config(1000))]

    #[test]
    fn no_vertex_ends_up_further_than_the_tolerance_in_space(shapes in tangle_with_heights(), epsilon in 0.0..4.0) {
        for &method in Method::ALL {
            let (after, reported) = simplified(&shapes, &Simplifier::new().method(method).epsilon(epsilon));
            prop_assert!(reported <= epsilon);
            for (before, after) in shapes.iter().zip(&after) {
                let found = deviation(&before.1, &after.1);
                prop_assert!(found <= reported + 1e-9, "{method}: {found} > {reported} in {after:?}");
            }
        }
    }
}

#[test]
fn a_straight_track_keeps_its_summit_and_loses_the_rest() {
    let hill = [track(&[500.0, 601.0, 700.0, 799.0, 900.0, 700.0, 500.0])];
    for &method in Method::ALL {
        let (after, _) = simplified(&hill, &Simplifier::new().method(method).epsilon(10.0));
        assert_eq!(heights(&after[0]), [500.0, 900.0, 500.0], "{method}");
    }
    for method in [Method::DouglasPeucker, Method::Visvalingam] {
        let (after, _) = simplified(&hill, &Simplifier::new().method(method).keep(Keep::Vertices(3)));
        assert_eq!(heights(&after[0]), [500.0, 900.0, 500.0], "{method}");
    }
}

#[test]
fn a_vertical_drop_stays_and_the_jitter_of_a_rest_goes() {
    let pipe = |drop: f64| {
        let vertices = [[0.0, 0.0], [50.0, 0.0], [50.0, -drop], [100.0, -drop]];
        [(PathKind::Line, vertices.map(|[x, z]| [x, 0.0, z, 0.0]).into())]
    };
    let simplifier = Simplifier::new().epsilon(5.0);
    assert_eq!(simplified(&pipe(20.0), &simplifier).0, pipe(20.0));
    assert_eq!(heights(&simplified(&pipe(1.0), &simplifier).0[0]), [0.0, -1.0]);
}

#[test]
fn a_missing_height_does_not_hide_a_summit() {
    let (after, _) =
        simplified(&[track(&[f64::NAN, 500.0, 700.0, 900.0, 700.0, 500.0])], &Simplifier::new().epsilon(10.0));
    assert!(heights(&after[0]).contains(&900.0));
}

#[test]
fn the_check_finds_a_lost_summit() {
    let before = map_of(&[track(&[500.0, 900.0, 500.0])]);
    let mut after = map_of(&[(PathKind::Line, vec![[0.0, 0.0, 500.0, 0.0], [200.0, 0.0, 500.0, 0.0]])]);
    let found = find_changes(&before, &after, &[], &GroundScale::default(), Some(10.0));
    assert_eq!((found.faults[0].kind, found.deviation_m), (FaultKind::TooFar, 400.0));
    after.heights.clear();
    assert_eq!(find_changes(&before, &after, &[], &GroundScale::default(), Some(10.0)).deviation_m, 0.0);
}
