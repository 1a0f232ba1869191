//! Finds the vertices that a map needs before it is reprojected.
//!
//! An edge is straight in its own CRS, and so is a curve in another. Moving only its ends would move the rest of it by
//! up to kilometres. So edges are divided until each piece is nearly straight in both. What bend remains could still
//! carry a piece over a vertex that lies close to it, or pull it away from one that lies on it. So each piece also gets
//! a vertex opposite every vertex that is that close.

use glam::DVec2;
use rayon::prelude::*;

use crate::box_tree::{BoxTree, Probe, pack};
use crate::paths::Paths;
use crate::plane::{Bounds, nearest_fraction, segment_distance};

/// How often an edge may be divided in three. It is enough for an edge across a continent, and ends the search where a
/// projection is torn.
const MAX_DEPTH: usize = 10;
/// The largest bend of a piece, as a multiple of the larger of the bends at its thirds.
const PEAK_BEND: f64 = 1.15;
/// How many times its bend a piece looks to either side. It allows for a CRS that stretches one direction more.
const SEARCH_WIDTH: f64 = 4.0;
/// Positions that differ by less than this fraction of their size are the same but for rounding.
const ROUNDING: f64 = 1e-13;

/// The way from one CRS into another.
pub trait Reprojection {
    /// Moves `points` from the source CRS into the target CRS.
    fn apply(&self, points: &mut [DVec2]);

    /// The offset in metres between two positions in the target CRS.
    fn offset_m(&self, from: DVec2, to: DVec2) -> DVec2;

    /// Whether the edge between two positions in the source CRS jumps across the 180th meridian.
    fn is_jump(&self, from: DVec2, to: DVec2) -> bool;
}

/// The vertices to add to a map so that it can be reprojected vertex by vertex.
pub struct AddedVertices {
    /// Each new vertex in the source CRS, after the index of the coordinate that starts its edge, in path order.
    pub vertices: Vec<(usize, DVec2)>,
    /// How far the reprojected edges still are from the true curves.
    pub bend_m: f64,
}

/// Part of an edge. Its ends are in ascending order, so both sides of a border are divided alike.
struct Piece {
    /// Index of the coordinate that starts the edge.
    edge: usize,
    ends: [DVec2; 2],
    projected_ends: [DVec2; 2],
    /// How far to either side of it, in source units, a vertex may be affected by its bend.
    margin: f64,
}

impl Piece {
    fn thirds(&self) -> [DVec2; 2] {
        let [start, end] = self.ends;
        [1.0, 2.0].map(|step| start + (end - start) * (step / 3.0))
    }
}

fn is_ascending(from: DVec2, to: DVec2) -> bool {
    from.to_array() < to.to_array()
}

/// The vertices that keep every edge of `map` within `tolerance_m` of its place, and every vertex on its side of every
/// edge. Fixed paths get none.
pub fn vertices_for_reprojection(map: &Paths, projection: &impl Reprojection, tolerance_m: f64) -> AddedVertices {
    let mut added = AddedVertices { vertices: Vec::new(), bend_m: 0.0 };
    let mut pending = edges(map, projection);
    let mut straight = Vec::with_capacity(pending.len());
    for depth in 0..=MAX_DEPTH {
        let mut thirds: Vec<DVec2> = pending.iter().flat_map(Piece::thirds).collect();
        projection.apply(&mut thirds);
        for (piece, projected_thirds) in std::mem::take(&mut pending).into_iter().zip(thirds.chunks(2)) {
            let projected =
                [piece.projected_ends[0], projected_thirds[0], projected_thirds[1], piece.projected_ends[1]];
            if !projected.iter().all(|point| point.is_finite()) {
                continue;
            }
            let (bend_m, length_m) = bend_and_length(projected, projection);
            if bend_m <= tolerance_m || depth == MAX_DEPTH {
                added.bend_m = added.bend_m.max(bend_m);
                let relative_bend = if length_m > bend_m { bend_m / length_m } else { 0.0 };
                let margin = SEARCH_WIDTH * relative_bend * piece.ends[0].distance(piece.ends[1]);
                straight.push(Piece { margin, ..piece });
                continue;
            }
            let [first, second] = piece.thirds();
            added.vertices.extend([(piece.edge, first), (piece.edge, second)]);
            let points = [piece.ends[0], first, second, piece.ends[1]];
            for index in 0..3 {
                let ends = [points[index], points[index + 1]];
                pending.push(Piece { ends, projected_ends: [projected[index], projected[index + 1]], ..piece });
            }
        }
    }
    let opposite = opposite_near_vertices(map, &added.vertices, &straight);
    added.vertices.extend(opposite);
    let along = |edge: usize, at: DVec2| {
        let (from, to) = (map.coords[edge], map.coords[edge + 1]);
        // Measured from the same end on both sides of a border, so that rounding orders them alike.
        let origin = if is_ascending(from, to) { from } else { to };
        (at - origin).dot(to - from)
    };
    added.vertices.sort_by(|&(a, p), &(b, q)| a.cmp(&b).then_with(|| along(a, p).total_cmp(&along(b, q))));
    added.vertices.dedup();
    added
}

fn edges(map: &Paths, projection: &impl Reprojection) -> Vec<Piece> {
    let mut projected = map.coords.clone();
    projection.apply(&mut projected);
    let mut pieces = Vec::new();
    for path in map.paths.iter().filter(|path| !path.fixed) {
        let range = path.range();
        for edge in range.start..range.end.saturating_sub(1) {
            let (from, to) = (map.coords[edge], map.coords[edge + 1]);
            if from != to && !projection.is_jump(from, to) {
                let order = if is_ascending(from, to) { [edge, edge + 1] } else { [edge + 1, edge] };
                let ends = order.map(|index| map.coords[index]);
                pieces.push(Piece { edge, ends, projected_ends: order.map(|index| projected[index]), margin: 0.0 });
            }
        }
    }
    pieces
}

/// How far a curve through four projected points strays from its chord, and the length of that chord.
fn bend_and_length(points: [DVec2; 4], projection: &impl Reprojection) -> (f64, f64) {
    let [_, first, second, end] = points.map(|point| projection.offset_m(points[0], point));
    let bend_m = segment_distance(first, DVec2::ZERO, end).max(segment_distance(second, DVec2::ZERO, end));
    (PEAK_BEND * bend_m, end.length())
}

/// For each vertex within the margin of a piece: the vertex itself if it lies on the piece, or else the point opposite.
fn opposite_near_vertices(map: &Paths, added: &[(usize, DVec2)], pieces: &[Piece]) -> Vec<(usize, DVec2)> {
    let mut vertices = map.coords.clone();
    vertices.extend(map.points.iter().map(|&(point, _)| point).chain(added.iter().map(|&(_, point)| point)));
    vertices.par_sort_unstable_by(|a, b| a.x.total_cmp(&b.x).then(a.y.total_cmp(&b.y)));
    vertices.dedup();
    pack(&mut vertices, &|&vertex| vertex);
    let tree = BoxTree::new(vertices.iter().map(|&vertex| Bounds::from_points([vertex])));
    let opposite = |piece: &Piece| {
        let [start, end] = piece.ends;
        let rounding = ROUNDING * start.abs().max(end.abs()).max_element();
        let mut found = Vec::new();
        tree.for_each(&Probe::around(&piece.ends, piece.margin + rounding), |index| {
            let vertex = vertices[index];
            let foot = start + (end - start) * nearest_fraction(vertex, start, end);
            let distance = foot.distance(vertex);
            if distance <= piece.margin + rounding && foot.distance(start).min(foot.distance(end)) > rounding {
                found.push((piece.edge, if distance <= rounding { vertex } else { foot }));
            }
        });
        found
    };
    pieces.par_iter().flat_map_iter(opposite).collect()
}
