//! Compares the topology of two maps by brute force, in exact integer arithmetic. It shares no code with the crate.

use std::collections::HashSet;

use drape_geometry::geo::{Geometry, LineString};

/// A position in quarters of a map unit.
pub type Point = (i128, i128);
type Segment = [Point; 2];

pub fn is_whole(x: f64, y: f64) -> bool {
    x.fract() == 0.0 && y.fract() == 0.0
}

/// Converts a position whose coordinates are multiples of a quarter, as those of all test maps are.
pub fn to_exact(x: f64, y: f64) -> Point {
    assert!(is_whole(x * 4.0, y * 4.0), "a vertex was moved to {x}, {y}");
    ((x * 4.0) as i128, (y * 4.0) as i128)
}

/// A line or a closed ring, with no point repeated consecutively.
#[derive(Clone, Debug)]
pub struct Chain {
    pub is_ring: bool,
    pub points: Vec<Point>,
}

/// The lines and rings of a map that has only line strings and polygons.
pub fn chains_of(map: &[Geometry]) -> Vec<Chain> {
    let mut chains = Vec::new();
    for geometry in map {
        match geometry {
            Geometry::LineString(line) => chains.push(Chain::new(line, false)),
            Geometry::Polygon(polygon) => {
                chains.push(Chain::new(polygon.exterior(), true));
                chains.extend(polygon.interiors().iter().map(|hole| Chain::new(hole, true)));
            }
            other => panic!("the oracle does not support {other:?}"),
        }
    }
    chains
}

/// Positive if `point` is left of the line through a segment, zero if it is on that line, and otherwise negative.
fn side([start, end]: Segment, point: Point) -> i128 {
    (end.0 - start.0) * (point.1 - start.1) - (end.1 - start.1) * (point.0 - start.0)
}

fn is_on_segment([start, end]: Segment, point: Point) -> bool {
    let is_between = (point.0 - start.0) * (point.0 - end.0) + (point.1 - start.1) * (point.1 - end.1) <= 0;
    side([start, end], point) == 0 && is_between
}

/// Whether two segments cross at a point that is an end of neither.
fn segments_cross(one: Segment, other: Segment) -> bool {
    side(one, other[0]) * side(one, other[1]) < 0 && side(other, one[0]) * side(other, one[1]) < 0
}

impl Chain {
    fn new(line: &LineString, is_ring: bool) -> Self {
        let mut points: Vec<Point> = line.coords().map(|coord| to_exact(coord.x, coord.y)).collect();
        points.dedup();
        Self { is_ring, points }
    }

    fn segments(&self) -> impl Iterator<Item = Segment> + Clone {
        self.points.array_windows().copied()
    }

    fn passes_through(&self, point: Point) -> bool {
        self.points.contains(&point) || self.segments().any(|segment| is_on_segment(segment, point))
    }

    /// Twice the number of times that the chain passes through `point`. A segment that ends there counts half a pass.
    fn half_passes(&self, point: Point) -> usize {
        let segments = self.segments().filter(|&segment| is_on_segment(segment, point));
        segments.map(|segment| if segment.contains(&point) { 1 } else { 2 }).sum()
    }

    /// The signed number of times that the chain crosses the ray going east from `point`.
    ///
    /// For two chains that have the same ends, the difference is the winding number of the loop that they form.
    fn ray_crossings(&self, point: Point) -> i128 {
        let spanning = self.segments().filter(|[start, end]| (start.1 > point.1) != (end.1 > point.1));
        let to_the_east = spanning.filter(|&[start, end]| (side([start, end], point) > 0) == (end.1 > start.1));
        to_the_east.map(|[start, end]| (end.1 - start.1).signum()).sum()
    }

    /// Twice the signed area of a ring.
    pub fn doubled_area(&self) -> i128 {
        self.segments().map(|[start, end]| side([(0, 0), start], end)).sum()
    }

    /// The distance from `point` to the chain, in map units.
    pub fn distance(&self, point: Point) -> f64 {
        let distance_to = |[start, end]: Segment| {
            let [edge_x, edge_y] = [end.0 - start.0, end.1 - start.1].map(|quarters| quarters as f64);
            let [x, y] = [point.0 - start.0, point.1 - start.1].map(|quarters| quarters as f64);
            let fraction = ((x * edge_x + y * edge_y) / (edge_x * edge_x + edge_y * edge_y).max(1e-9)).clamp(0.0, 1.0);
            (x - fraction * edge_x).hypot(y - fraction * edge_y) / 4.0
        };
        self.segments().chain([[self.points[0]; 2]]).map(distance_to).fold(f64::MAX, f64::min)
    }

    /// Whether the chain has a segment that is in line with `along`, and that reaches the line through `across`.
    fn runs_along_to(&self, along: Segment, across: Segment) -> bool {
        self.segments().any(|segment| {
            let is_in_line = segment.iter().all(|&end| side(along, end) == 0);
            is_in_line && side(across, segment[0]) * side(across, segment[1]) <= 0
        })
    }
}

/// Asserts that `after` has the same topology as `before`, is within `epsilon` of it, and has every `control` point on
/// the same side.
pub fn assert_same_topology(before: &[Chain], after: &[Chain], control: &[Point], epsilon: f64) {
    assert_eq!(before.len(), after.len(), "a path is lost");
    let kept_points = || after.iter().flat_map(|chain| &chain.points).copied();
    let witnesses: HashSet<Point> = kept_points().chain(control.iter().copied()).collect();
    for (old, new) in before.iter().zip(after) {
        assert!(new.points.iter().all(|&point| old.passes_through(point)), "a vertex is off its path: {new:?}");
        assert!(old.points.iter().all(|&point| new.distance(point) <= epsilon + 1e-9), "too far: {old:?} to {new:?}");
        if old.is_ring {
            assert_eq!(new.points.first(), new.points.last(), "a ring is open: {new:?}");
            assert!(new.points.len() >= old.points.len().min(4), "a ring has collapsed: {new:?}");
        } else {
            assert_eq!((old.points.first(), old.points.last()), (new.points.first(), new.points.last()));
        }
        for &point in &witnesses {
            assert!(new.half_passes(point) <= old.half_passes(point), "{new:?} now touches itself at {point:?}");
            if !old.passes_through(point) {
                assert!(!new.passes_through(point), "{point:?} now touches {new:?}");
                assert_eq!(old.ray_crossings(point), new.ray_crossings(point), "{point:?} changed sides of {old:?}");
            }
        }
        for point in kept_points().filter(|&point| old.passes_through(point)) {
            assert!(new.passes_through(point), "{point:?} was torn from {old:?}");
        }
    }
    assert_crossings_exist_in(after, before, "a new crossing");
    assert_crossings_exist_in(before, after, "a lost crossing");
}

/// Asserts that wherever two chains of `map` cross, the same two chains of `other_map` do too.
fn assert_crossings_exist_in(map: &[Chain], other_map: &[Chain], problem: &str) {
    for first in 0..map.len() {
        for second in 0..=first {
            for one in map[first].segments() {
                for other in map[second].segments().filter(|&other| segments_cross(one, other)) {
                    let exists =
                        other_map[first].runs_along_to(one, other) && other_map[second].runs_along_to(other, one);
                    assert!(exists, "{problem}: {one:?} and {other:?}");
                }
            }
        }
    }
}

/// Asserts that rings which shared a border still do so, segment for segment, and that every ring keeps its direction.
pub fn assert_still_a_coverage(before: &[Chain], after: &[Chain]) {
    // The start of each segment that no neighbour runs back along.
    let outline_of = |map: &[Chain]| {
        let segments: Vec<Segment> = map.iter().filter(|chain| chain.is_ring).flat_map(Chain::segments).collect();
        let distinct: HashSet<Segment> = segments.iter().copied().collect();
        assert_eq!(segments.len(), distinct.len(), "two borders became one");
        let unshared = segments.into_iter().filter(|&[start, end]| !distinct.contains(&[end, start]));
        unshared.map(|[start, _]| start).collect::<HashSet<Point>>()
    };
    assert!(outline_of(after).is_subset(&outline_of(before)), "a gap opened");
    for (old, new) in before.iter().zip(after).filter(|(old, _)| old.is_ring) {
        assert_eq!(old.doubled_area().signum(), new.doubled_area().signum());
    }
}
