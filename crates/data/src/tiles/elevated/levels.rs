//! Simplifies one tile of geometry with Z into coarser and coarser levels of detail.
//!
//! Lines and rings lose vertices by the Douglas–Peucker method, in 3D. Of the runs, polygons and points that are smaller
//! than the tolerance, one is kept in each cube of that size. Topology is not preserved: the error is meant to be less
//! than a pixel, and things in the air cross each other on screen anyway.

use std::collections::HashMap;

use drape_geometry::paths::PathKind;
use glam::{DVec3, I64Vec3};

use super::runs::{Point, RunHeader, Runs, Vertex};
use crate::tiles::altitudes::bounding_corners;
use crate::tiles::shapes::Quantiser;
use crate::tiles::sorting::TileContent;

/// The tolerance doubles this many times, and ends at the size of the tile.
const TOLERANCE_DOUBLINGS: i32 = 12;
/// A level is stored only if it keeps at most this fraction of the previous level's vertices. So all levels together
/// are at most twice as large as the exact one.
const MAX_KEPT_FRACTION: f64 = 0.5;
/// No shortcut is horizontally longer than this many tolerances. A relative altitude is measured from the ground only at
/// the vertices, so a line that follows the hills at a constant Z needs vertices even where it is straight.
const MAX_SHORTCUT_TOLERANCES: f64 = 16.0;
/// No ring is moved by more than this fraction of its size, so that a building keeps its corners.
const MAX_RING_ERROR_FRACTION: f64 = 1.0 / 16.0;

/// Returns the levels after the `exact` one, from fine to coarse, each with its error in metres.
pub(super) fn coarser_levels(exact: &Runs, quantiser: Quantiser, tile_size_m: f64) -> Vec<(f64, Runs)> {
    // Each part is one run, or a shell followed by its holes.
    let mut parts: Vec<Vec<RankedPath>> = Vec::new();
    for (header, vertices) in exact.paths() {
        let path = RankedPath::new(header, vertices, quantiser);
        match parts.last_mut() {
            Some(polygon) if header.path.kind() == PathKind::Hole => polygon.push(path),
            _ => parts.push(vec![path]),
        }
    }
    let mut points: Vec<Point> = exact.points.clone();

    // Each round thins and simplifies what the previous round has left.
    let mut levels = Vec::new();
    let mut previous_count = exact.vertex_count();
    for exponent in -TOLERANCE_DOUBLINGS..=0 {
        let tolerance_m = tile_size_m.max(quantiser.step_m) * f64::from(exponent).exp2();
        thin(&mut parts, tolerance_m, |part| part[0].extent);
        thin(&mut points, tolerance_m, |point| Extent { centre: point.vertex.to_metres(quantiser), size_m: 0.0 });
        let mut level = Runs { points: points.clone(), ..Runs::default() };
        for part in &mut parts {
            let mut holes = part.split_off(1);
            holes.retain(|hole| hole.extent.size_m >= tolerance_m);
            part.append(&mut holes);
            for path in part {
                path.simplify(tolerance_m);
                level.push(path.header, path.vertices.iter().map(|&(vertex, _)| vertex));
            }
        }
        if level.vertex_count() as f64 <= MAX_KEPT_FRACTION * previous_count as f64 {
            previous_count = level.vertex_count();
            levels.push((tolerance_m, level));
        }
    }
    levels
}

/// The centre and the longest side of a bounding box.
#[derive(Clone, Copy)]
struct Extent {
    centre: DVec3,
    size_m: f64,
}

/// A run or a ring that is being simplified.
struct RankedPath {
    header: RunHeader,
    extent: Extent,
    /// The vertices that are left, each with the smallest tolerance at which it is removed.
    vertices: Vec<(Vertex, f64)>,
}

impl RankedPath {
    fn new(header: RunHeader, vertices: &[Vertex], quantiser: Quantiser) -> Self {
        let positions: Vec<DVec3> = vertices.iter().map(|vertex| vertex.to_metres(quantiser)).collect();
        let [min, max] = bounding_corners(positions.iter().copied());
        let extent = Extent { centre: min.midpoint(max), size_m: (max - min).max_element() };
        Self { header, extent, vertices: vertices.iter().copied().zip(rank_vertices(&positions)).collect() }
    }

    fn simplify(&mut self, mut tolerance_m: f64) {
        if self.header.path.kind() != PathKind::Line {
            tolerance_m = tolerance_m.min(self.extent.size_m * MAX_RING_ERROR_FRACTION);
        }
        self.vertices.retain(|&(_, rank)| rank > tolerance_m);
    }
}

fn segment_distance(point: DVec3, from: DVec3, to: DVec3) -> f64 {
    let edge = to - from;
    let fraction = (point - from).dot(edge) / edge.length_squared().max(f64::MIN_POSITIVE);
    point.distance(from + edge * fraction.clamp(0.0, 1.0))
}

/// Returns, for each vertex of a line or a ring, the smallest tolerance at which it is removed.
fn rank_vertices(line: &[DVec3]) -> Vec<f64> {
    let mut ranks = vec![f64::INFINITY; line.len()];
    let mut spans = vec![(0, line.len().saturating_sub(1), f64::INFINITY)];
    while let Some((first, last, parent_rank)) = spans.pop() {
        if last - first < 2 {
            continue;
        }
        // A span is split only in its middle half, which bounds the depth whatever the shape of the line.
        let margin = (last - first) / 4;
        let mut error = line[first].truncate().distance(line[last].truncate()) / MAX_SHORTCUT_TOLERANCES;
        let mut split = first.midpoint(last);
        let mut split_distance = 0.0;
        for index in first + 1..last {
            let distance = segment_distance(line[index], line[first], line[last]);
            error = error.max(distance);
            if distance > split_distance && (first + margin..=last - margin).contains(&index) {
                split = index;
                split_distance = distance;
            }
        }
        ranks[split] = error.min(parent_rank);
        spans.extend([(first, split, ranks[split]), (split, last, ranks[split])]);
    }
    ranks
}

/// Thins the `items` that are smaller than `tolerance_m`: only the largest in each cube of that size is kept.
/// If several items are equally large, the last is kept.
fn thin<T>(items: &mut Vec<T>, tolerance_m: f64, extent_of: impl Fn(&T) -> Extent) {
    let mut is_kept = vec![true; items.len()];
    let mut largest_in_cube = HashMap::<I64Vec3, (usize, f64)>::new();
    for (index, item) in items.iter().enumerate() {
        let Extent { centre, size_m } = extent_of(item);
        if size_m < tolerance_m {
            is_kept[index] = false;
            let cube = (centre / tolerance_m).floor().as_i64vec3();
            let (largest_index, largest_size_m) = largest_in_cube.entry(cube).or_insert((index, size_m));
            if size_m >= *largest_size_m {
                *largest_index = index;
                *largest_size_m = size_m;
            }
        }
    }
    for (index, _) in largest_in_cube.into_values() {
        is_kept[index] = true;
    }
    let mut is_kept = is_kept.into_iter();
    items.retain(|_| is_kept.next() == Some(true));
}
