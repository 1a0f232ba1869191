//! The tolerance counts Z.

use drape_geometry::check::find_changes;
use drape_geometry::compliance::CpuCompliance;
use drape_geometry::ground::GroundScale;
use drape_geometry::network::{Kept, Network};
use drape_geometry::paths::{PathKind, Paths};
use drape_geometry::simplify::{RefinementTrees, select_vertices};
use drape_geometry::vertices::{Vertex, VertexSource, position};
use drape_geometry::{FaultKind, Keep, Method, Metric, Simplifier};
use glam::DVec3;
use proptest::prelude::*;

use crate::support::seeded;

/// A line or ring that has heights.
#[derive(Clone, Debug, PartialEq)]
struct Shape {
    kind: PathKind,
    vertices: Vec<Vertex>,
}

impl Shape {
    /// A line that runs east along the x axis, given the x and the height of each vertex.
    fn line(profile: impl IntoIterator<Item = [f64; 2]>) -> Self {
        Self { kind: PathKind::Line, vertices: profile.into_iter().map(|[x, z]| [x, 0.0, z, 0.0]).collect() }
    }

    /// A line that runs east, with a vertex every 100 m at each of these `heights`.
    fn track(heights: &[f64]) -> Self {
        Self::line((0..).zip(heights).map(|(step, &z)| [100.0 * f64::from(step), z]))
    }

    fn heights(&self) -> Vec<f64> {
        self.vertices.iter().map(|vertex| vertex[2]).collect()
    }

    fn with_only(&self, kept: &[Kept]) -> Self {
        let sources = VertexSource::from_kept(kept, &self.vertices);
        Self {
            kind: self.kind,
            vertices: sources.iter().map(|source| source.vertex(|index| self.vertices[index])).collect(),
        }
    }

    /// The distance in space from `vertex` to this shape, by brute force.
    fn distance_to(&self, vertex: &Vertex) -> f64 {
        let point = DVec3::from_slice(vertex);
        let distance_to_edge = |edge: &[Vertex; 2]| {
            let [start, end] = edge.map(|vertex| DVec3::from_slice(&vertex));
            let fraction = (point - start).dot(end - start) / (end - start).length_squared().max(1e-300);
            point.distance(start.lerp(end, fraction.clamp(0.0, 1.0)))
        };
        self.vertices.array_windows().map(distance_to_edge).fold(f64::MAX, f64::min)
    }
}

fn map_of(shapes: &[Shape]) -> Paths {
    let mut map = Paths::default();
    for (feature, shape) in (0..).zip(shapes) {
        let first = map.coords.len();
        map.push(shape.kind, feature, shape.vertices.iter().map(position));
        map.set_heights(first, shape.heights());
    }
    map
}

/// The simplified shapes, and the deviation that the simplifier reported.
fn simplify(shapes: &[Shape], simplifier: &Simplifier) -> (Vec<Shape>, f64) {
    let selection = select_vertices(&map_of(shapes), simplifier, &CpuCompliance).unwrap();
    let simplified = shapes.iter().zip(&selection.kept).map(|(shape, kept)| shape.with_only(kept));
    (simplified.collect(), selection.deviation_m)
}

fn simplify_one(shape: &Shape, simplifier: &Simplifier) -> Shape {
    let (mut shapes, _) = simplify(std::slice::from_ref(shape), simplifier);
    shapes.remove(0)
}

/// Lines and rings that walk over a small grid. They share edges, touch and repeat vertices, each at its own heights.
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
        Shape { kind: if is_ring { PathKind::Shell } else { PathKind::Line }, vertices }
    });
    prop::collection::vec(shape, 1..4)
}

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn no_vertex_ends_up_further_than_the_tolerance_in_space(shapes in tangle_with_heights(), epsilon in 0.0..4.0) {
        for &method in Method::ALL {
            let (simplified, reported) = simplify(&shapes, &Simplifier::new().method(method).epsilon(epsilon));
            prop_assert!(reported <= epsilon);
            for (old, new) in shapes.iter().zip(&simplified) {
                let actual = old.vertices.iter().map(|vertex| new.distance_to(vertex)).fold(0.0, f64::max);
                prop_assert!(actual <= reported + 1e-9, "{method}: {actual} > {reported} in {new:?}");
            }
        }
    }
}

#[test]
fn a_straight_track_keeps_its_summit_and_loses_the_rest() {
    let hill = Shape::track(&[500.0, 601.0, 700.0, 799.0, 900.0, 700.0, 500.0]);
    for &method in Method::ALL {
        let result = simplify_one(&hill, &Simplifier::new().method(method).epsilon(10.0));
        assert_eq!(result.heights(), [500.0, 900.0, 500.0], "{method}");
    }
    for method in [Method::DouglasPeucker, Method::Visvalingam] {
        let result = simplify_one(&hill, &Simplifier::new().method(method).keep(Keep::Vertices(3)));
        assert_eq!(result.heights(), [500.0, 900.0, 500.0], "{method}");
    }
}

#[test]
fn a_vertical_edge_stays_only_if_it_is_tall() {
    let pipe = |drop: f64| Shape::line([[0.0, 0.0], [50.0, 0.0], [50.0, -drop], [100.0, -drop]]);
    let simplifier = Simplifier::new().epsilon(5.0);
    assert_eq!(simplify_one(&pipe(20.0), &simplifier), pipe(20.0));
    assert_eq!(simplify_one(&pipe(1.0), &simplifier).heights(), [0.0, -1.0]);
}

#[test]
fn a_missing_height_does_not_hide_a_summit() {
    let hill = Shape::track(&[f64::NAN, 500.0, 700.0, 900.0, 700.0, 500.0]);
    assert!(simplify_one(&hill, &Simplifier::new().epsilon(10.0)).heights().contains(&900.0));
}

#[test]
fn the_checker_finds_a_lost_summit_if_both_maps_have_heights() {
    let before = map_of(&[Shape::track(&[500.0, 900.0, 500.0])]);
    let mut after = map_of(&[Shape::line([[0.0, 500.0], [200.0, 500.0]])]);
    let changes = find_changes(&before, &after, &[], &GroundScale::default(), Some(10.0));
    assert_eq!(changes.faults[0].kind, FaultKind::TooFar);
    assert_eq!(changes.deviation_m, 400.0);

    after.heights.clear();
    assert_eq!(find_changes(&before, &after, &[], &GroundScale::default(), Some(10.0)).deviation_m, 0.0);
}

#[test]
fn refinement_trees_measure_each_track_with_its_own_heights() {
    let low_hill = Shape::line([[0.0, 0.0], [100.0, 10.0], [200.0, 0.0]]);
    let high_hill = Shape::line([[300.0, 0.0], [400.0, 50.0], [500.0, 0.0]]);
    let network = Network::new(&map_of(&[low_hill, high_hill]), &[], Metric::default());
    let trees = RefinementTrees::new(&network, Method::DouglasPeucker);
    let errors_m: Vec<f32> = trees.branches.iter().map(|branch| branch.error_m.round()).collect();
    assert_eq!(errors_m, [0.0, 10.0, 0.0, 0.0, 50.0, 0.0]);
}
