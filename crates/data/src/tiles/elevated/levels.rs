//! Simplifies one tile of geometry with Z, at a ladder of tolerances.
//!
//! Lines and rings lose vertices by Douglas and Peucker's method, in 3D. Of the runs, polygons and points that are
//! smaller than the tolerance, one is kept in each cube of that size. Topology is not kept: the error is meant to be
//! less than a pixel, and things in the air cross each other on screen anyway.

use std::collections::HashMap;

use drape_geometry::paths::PathKind;
use glam::{DVec3, I64Vec3};

use super::runs::{Point, RunHead, Runs, Vertex};
use crate::tiles::altitudes::corners_of;
use crate::tiles::shapes::Quantiser;
use crate::tiles::sorting::TileContent;

/// The tolerances double, from the size of the tile over this power of two up to that size.
const TOLERANCE_OCTAVES: i32 = 12;
/// A cut is stored if it has no more than this fraction of the vertices of the last. So all take twice the first.
const MAX_FRACTION_KEPT: f64 = 0.5;
/// No shortcut is longer on the map than so many tolerances. A line is measured from the ground only at its vertices,
/// so one that follows the hills at a constant Z needs vertices though it is straight.
const MAX_SHORTCUT_TOLERANCES: f64 = 16.0;
/// No ring is simplified by more than this fraction of its size, so that a house keeps its corners.
const MAX_FRACTION_OF_RING: f64 = 1.0 / 16.0;

fn segment_distance(point: DVec3, from: DVec3, to: DVec3) -> f64 {
    let edge = to - from;
    let fraction = (point - from).dot(edge) / edge.length_squared().max(f64::MIN_POSITIVE);
    point.distance(from + edge * fraction.clamp(0.0, 1.0))
}

/// For each vertex of a line or ring, the least tolerance at which it is left out.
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

/// Where something is, and how large.
#[derive(Clone, Copy)]
struct Extent {
    centre: DVec3,
    size_m: f64,
}

/// A run or a ring, with the rank of each vertex.
struct RankedPath {
    head: RunHead,
    extent: Extent,
    vertices: Vec<(Vertex, f64)>,
}

impl RankedPath {
    fn new(head: RunHead, vertices: &[Vertex], quantiser: Quantiser) -> Self {
        let positions: Vec<DVec3> = vertices.iter().map(|vertex| vertex.metres(quantiser)).collect();
        let [min, max] = corners_of(positions.iter().copied());
        let extent = Extent { centre: min.midpoint(max), size_m: (max - min).max_element() };
        Self { head, extent, vertices: vertices.iter().copied().zip(rank_vertices(&positions)).collect() }
    }

    fn simplify(&mut self, tolerance_m: f64) {
        let is_line = self.head.path.kind() == PathKind::Line;
        let tolerance_m =
            if is_line { tolerance_m } else { tolerance_m.min(self.extent.size_m * MAX_FRACTION_OF_RING) };
        self.vertices.retain(|&(_, rank)| rank > tolerance_m);
    }
}

/// Of the `items` that are smaller than `tolerance_m`, keeps the largest in each cube of that size, or else the last.
fn thin<T>(items: &mut Vec<T>, tolerance_m: f64, extent_of: impl Fn(&T) -> Extent) {
    let mut is_kept = vec![true; items.len()];
    let mut largest_in_cube = HashMap::<I64Vec3, (usize, f64)>::new();
    for (index, item) in items.iter().enumerate() {
        let Extent { centre, size_m } = extent_of(item);
        if size_m < tolerance_m {
            let largest = largest_in_cube.entry((centre / tolerance_m).floor().as_i64vec3()).or_insert((index, size_m));
            if size_m >= largest.1 {
                *largest = (index, size_m);
            }
            is_kept[index] = false;
        }
    }
    for (index, _) in largest_in_cube.into_values() {
        is_kept[index] = true;
    }
    let mut is_kept = is_kept.into_iter();
    items.retain(|_| is_kept.next() == Some(true));
}

/// Ever coarser cuts of a tile that is `size_m` large, each with its error.
pub(super) fn coarser_cuts(exact: &Runs, quantiser: Quantiser, size_m: f64) -> Vec<(f64, Runs)> {
    // Each is a run, or a shell with its holes.
    let mut parts: Vec<Vec<RankedPath>> = Vec::new();
    for (head, vertices) in exact.paths() {
        let path = RankedPath::new(head, vertices, quantiser);
        match parts.last_mut() {
            Some(polygon) if head.path.kind() == PathKind::Hole => polygon.push(path),
            _ => parts.push(vec![path]),
        }
    }
    let mut points: Vec<Point> = exact.points.clone();

    let mut cuts = Vec::new();
    let mut last_count = exact.vertex_count();
    for octave in -TOLERANCE_OCTAVES..=0 {
        let tolerance_m = size_m.max(quantiser.step_m) * f64::from(octave).exp2();
        thin(&mut parts, tolerance_m, |part| part[0].extent);
        thin(&mut points, tolerance_m, |point| Extent { centre: point.vertex.metres(quantiser), size_m: 0.0 });
        let mut cut = Runs { points: points.clone(), ..Runs::default() };
        for part in &mut parts {
            let mut holes = part.split_off(1);
            holes.retain(|hole| hole.extent.size_m >= tolerance_m);
            part.append(&mut holes);
            for path in part {
                path.simplify(tolerance_m);
                cut.push(path.head, path.vertices.iter().map(|&(vertex, _)| vertex));
            }
        }
        if cut.vertex_count() as f64 <= MAX_FRACTION_KEPT * last_count as f64 {
            last_count = cut.vertex_count();
            cuts.push((tolerance_m, cut));
        }
    }
    cuts
}
