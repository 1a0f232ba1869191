//! Finds the vertices that a map needs before it is reprojected.
//!
//! An edge is straight in its own CRS, and so is a curve in any other. Reprojecting only its ends can move its middle
//! by kilometres. Edges are therefore divided until each *part* is nearly straight in both CRSs.
//!
//! The bend that remains could still carry a part over a vertex that lies close to it, or pull it away from a vertex
//! that lies on it. So each part also gets a vertex opposite every vertex that is that close.

use glam::DVec2;
use rayon::prelude::*;

use crate::box_tree::{BoxTree, SearchRegion, pack};
use crate::paths::Paths;
use crate::plane::{Bounds, nearest_fraction, segment_distance};

/// How often an edge may be divided into three. This is enough for an edge across a continent, and it ends the search
/// where a projection is discontinuous.
const MAX_DEPTH: usize = 10;
/// The largest bend of a part, as a multiple of the larger of the bends at one third and at two thirds of its length.
const PEAK_BEND_FACTOR: f64 = 1.15;
/// A part looks for vertices within this many times its bend. That allows for a CRS that stretches one direction more
/// than another.
const SEARCH_WIDTH_FACTOR: f64 = 4.0;
/// Positions that differ by less than this fraction of their magnitude are equal but for rounding.
const RELATIVE_ROUNDING: f64 = 1e-13;

/// A transformation from a source CRS to a target CRS.
pub trait Reprojection {
    /// Transforms `points` from the source CRS to the target CRS, in place.
    fn apply(&self, points: &mut [DVec2]);

    /// The offset in metres between two positions in the target CRS.
    fn offset_m(&self, from: DVec2, to: DVec2) -> DVec2;

    /// Whether the edge between two positions in the source CRS jumps across the antimeridian.
    fn is_jump(&self, from: DVec2, to: DVec2) -> bool;
}

/// The vertices to add to a map so that it can be reprojected vertex by vertex.
pub struct AddedVertices {
    /// For each new vertex, the index of the coordinate that starts its edge, and its position in the source CRS. They
    /// are in the order of the paths.
    pub vertices: Vec<(usize, DVec2)>,
    /// How far the reprojected edges can still be from the true curves, in metres.
    pub bend_m: f64,
}

/// An edge, or a part of one.
struct EdgePart {
    /// The index of the coordinate that starts the edge.
    edge: usize,
    /// The ends in the source CRS. They are in ascending order, so that both sides of a border are divided alike.
    ends: [DVec2; 2],
    projected_ends: [DVec2; 2],
    /// The part's bend may affect any vertex within this distance, in source units.
    margin: f64,
}

impl EdgePart {
    /// The two points that divide the part into three equal ones.
    fn thirds(&self) -> [DVec2; 2] {
        let [start, end] = self.ends;
        [1.0, 2.0].map(|step| start + (end - start) * (step / 3.0))
    }
}

fn is_ascending(from: DVec2, to: DVec2) -> bool {
    from.to_array() < to.to_array()
}

/// The vertices that keep every edge of `map` within `tolerance_m` of its true course when the map is reprojected, and
/// keep every vertex on its side of every edge. Fixed paths get none.
pub fn vertices_for_reprojection(map: &Paths, projection: &impl Reprojection, tolerance_m: f64) -> AddedVertices {
    let mut added = AddedVertices { vertices: Vec::new(), bend_m: 0.0 };
    let mut pending = whole_edges(map, projection);
    let mut straight_parts = Vec::with_capacity(pending.len());
    for depth in 0..=MAX_DEPTH {
        let mut projected_thirds: Vec<DVec2> = pending.iter().flat_map(EdgePart::thirds).collect();
        projection.apply(&mut projected_thirds);
        for (part, thirds) in std::mem::take(&mut pending).into_iter().zip(projected_thirds.chunks(2)) {
            let projected = [part.projected_ends[0], thirds[0], thirds[1], part.projected_ends[1]];
            if !projected.iter().all(|point| point.is_finite()) {
                continue;
            }
            let (bend_m, length_m) = bend_and_length_m(projected, projection);
            if bend_m <= tolerance_m || depth == MAX_DEPTH {
                added.bend_m = added.bend_m.max(bend_m);
                let relative_bend = if length_m > bend_m { bend_m / length_m } else { 0.0 };
                let margin = SEARCH_WIDTH_FACTOR * relative_bend * part.ends[0].distance(part.ends[1]);
                straight_parts.push(EdgePart { margin, ..part });
                continue;
            }

            let [first, second] = part.thirds();
            added.vertices.extend([(part.edge, first), (part.edge, second)]);
            let points = [part.ends[0], first, second, part.ends[1]];
            for (&ends, &projected_ends) in points.array_windows().zip(projected.array_windows()) {
                pending.push(EdgePart { ends, projected_ends, ..part });
            }
        }
    }

    let opposite = vertices_opposite_close_ones(map, &added.vertices, &straight_parts);
    added.vertices.extend(opposite);
    sort_along_edges(&mut added.vertices, map);
    added.vertices.dedup();
    added
}

/// The edges that may need dividing: those of paths that are not fixed, which have a length and do not jump.
fn whole_edges(map: &Paths, projection: &impl Reprojection) -> Vec<EdgePart> {
    let mut projected = map.coords.clone();
    projection.apply(&mut projected);
    let mut edges = Vec::new();
    for path in map.paths.iter().filter(|path| !path.fixed) {
        let range = path.range();
        for edge in range.start..range.end.saturating_sub(1) {
            let from = map.coords[edge];
            let to = map.coords[edge + 1];
            if from == to || projection.is_jump(from, to) {
                continue;
            }
            let indices = if is_ascending(from, to) { [edge, edge + 1] } else { [edge + 1, edge] };
            edges.push(EdgePart {
                edge,
                ends: indices.map(|index| map.coords[index]),
                projected_ends: indices.map(|index| projected[index]),
                margin: 0.0,
            });
        }
    }
    edges
}

/// How far the curve through four projected points strays from its chord, and the length of that chord.
fn bend_and_length_m(points: [DVec2; 4], projection: &impl Reprojection) -> (f64, f64) {
    let [_, first, second, end] = points.map(|point| projection.offset_m(points[0], point));
    let bend_m = segment_distance(first, DVec2::ZERO, end).max(segment_distance(second, DVec2::ZERO, end));
    (PEAK_BEND_FACTOR * bend_m, end.length())
}

/// A new vertex for each vertex that is within the margin of one of `parts`: that vertex itself if it lies on the part,
/// and otherwise the nearest point of the part.
fn vertices_opposite_close_ones(map: &Paths, added: &[(usize, DVec2)], parts: &[EdgePart]) -> Vec<(usize, DVec2)> {
    let mut vertices: Vec<DVec2> = map.positions().chain(added.iter().map(|&(_, position)| position)).collect();
    vertices.par_sort_unstable_by(|a, b| a.x.total_cmp(&b.x).then(a.y.total_cmp(&b.y)));
    vertices.dedup();
    pack(&mut vertices, &|&vertex| vertex);
    let tree = BoxTree::new(vertices.iter().map(|&vertex| Bounds::from_points([vertex])));

    let new_vertices_on = |part: &EdgePart| {
        let [start, end] = part.ends;
        let rounding = RELATIVE_ROUNDING * start.abs().max(end.abs()).max_element();
        let mut found = Vec::new();
        tree.search(&SearchRegion::around(&part.ends, part.margin + rounding), |index| {
            let vertex = vertices[index];
            let foot = start + (end - start) * nearest_fraction(vertex, start, end);
            let distance = foot.distance(vertex);
            let is_between_ends = foot.distance(start).min(foot.distance(end)) > rounding;
            if distance <= part.margin + rounding && is_between_ends {
                found.push((part.edge, if distance <= rounding { vertex } else { foot }));
            }
        });
        found
    };
    parts.par_iter().flat_map_iter(new_vertices_on).collect()
}

/// Sorts new vertices by their edge, and then in the direction of that edge.
fn sort_along_edges(vertices: &mut [(usize, DVec2)], map: &Paths) {
    let progress = |&(edge, position): &(usize, DVec2)| {
        let from = map.coords[edge];
        let to = map.coords[edge + 1];
        // Both sides of a border measure from the same end, so that rounding cannot order them differently.
        let origin = if is_ascending(from, to) { from } else { to };
        (position - origin).dot(to - from)
    };
    vertices.sort_by(|a, b| a.0.cmp(&b.0).then_with(|| progress(a).total_cmp(&progress(b))));
}
