//! Copies coordinates between OGR's nested geometries and the flat [`Paths`] that the algorithms work on.
//!
//! Every method visits the lines, rings and points of a row in the same order. That order is the only link between a
//! path and the geometry that it came from.

use std::slice::Iter;

use drape_geometry::network::Kept;
use drape_geometry::paths::{PathKind, Paths};
use drape_geometry::vertices::{Vertex, VertexSource, position};
use gdal_sys::OGRwkbGeometryType as Wkb;
use glam::DVec2;

use super::altitudes::AltitudeReader;
use super::row::Row;
use super::shape::Shape;

/// A line, ring or point.
struct Leaf<'a> {
    shape: Shape<'a>,
    /// `None` for a point.
    kind: Option<PathKind>,
    /// Whether the leaf cannot be edited, because it is a triangle or only approximates a curve.
    is_fixed: bool,
}

/// Visits the non-empty leaves of all geometries of `row`. Curves are visited as lines.
fn for_each_leaf(row: &Row, visit: &mut impl FnMut(Leaf)) {
    for shape in row.shapes() {
        visit_leaves(shape, PathKind::Line, false, visit);
    }
}

fn visit_leaves(shape: Shape, kind: PathKind, is_fixed: bool, visit: &mut impl FnMut(Leaf)) {
    if shape.is_empty() {
        return;
    }
    match shape.flat_type() {
        Wkb::wkbPoint => visit(Leaf { shape, kind: None, is_fixed }),
        Wkb::wkbLineString | Wkb::wkbLinearRing => visit(Leaf { shape, kind: Some(kind), is_fixed }),
        polygon_type @ (Wkb::wkbPolygon | Wkb::wkbTriangle | Wkb::wkbCurvePolygon) => {
            for (index, ring) in shape.parts().enumerate() {
                let kind = if index == 0 { PathKind::Shell } else { PathKind::Hole };
                visit_leaves(ring, kind, is_fixed || polygon_type == Wkb::wkbTriangle, visit);
            }
        }
        Wkb::wkbCircularString | Wkb::wkbCompoundCurve => {
            shape.with_linearized(|lines| visit_leaves(lines, kind, true, visit));
        }
        _ => {
            for part in shape.parts() {
                visit_leaves(part, PathKind::Line, is_fixed, visit);
            }
        }
    }
}

fn is_valid(vertex: &Vertex) -> bool {
    Paths::is_valid_position(position(vertex))
}

/// Makes a simplified line end with its last original vertex.
///
/// A track that ends in a halt has several vertices at its final position. Only the last has the final time and M.
fn end_at_last_vertex(sources: &mut [VertexSource], vertices: &[Vertex]) {
    if let [_, .., VertexSource::Original(end)] = sources
        && vertices.last().map(position) == Some(position(&vertices[*end]))
    {
        *end = vertices.len() - 1;
    }
}

/// The geometry of `rows`, whose features are numbered from `first_feature`.
pub(crate) fn flatten_rows<'a>(rows: impl IntoIterator<Item = &'a Row>, first_feature: u32) -> Paths {
    let mut map = Paths::default();
    let mut flattener = Flattener::default();
    for (row, feature) in rows.into_iter().zip(first_feature..) {
        flattener.add(row, feature, &mut map);
    }
    map
}

/// Copies coordinates out of rows and back into them, through one reused buffer.
#[derive(Default)]
pub(crate) struct Flattener {
    vertices: Vec<Vertex>,
    /// How many vertices were left out because their coordinates are not finite.
    pub skipped: usize,
}

impl Flattener {
    /// Appends the geometry of `row` to `map`. Heights stay in the file's unit.
    pub fn add(&mut self, row: &Row, feature: u32, map: &mut Paths) {
        for_each_leaf(row, &mut |leaf| {
            let first = map.coords.len();
            self.add_leaf(&leaf, feature, map);
            if leaf.kind.is_some() && leaf.shape.has_z() {
                map.set_heights(first, self.valid_heights());
            }
        });
    }

    /// Appends the X and Y of `row` to `map`, and its Z to `altitudes`.
    pub fn add_with_altitudes(&mut self, row: &Row, feature: u32, map: &mut Paths, altitudes: &mut AltitudeReader) {
        for_each_leaf(row, &mut |leaf| {
            let (z_values, first) = match leaf.kind {
                Some(_) => (&mut altitudes.coord_z, map.coords.len()),
                None => (&mut altitudes.point_z, map.points.len()),
            };
            self.add_leaf(&leaf, feature, map);
            for (z, index) in self.valid_heights().zip(first..) {
                z_values.set(index, z);
            }
        });
    }

    /// Appends the X and Y of `leaf` to `map`, and leaves its vertices in the buffer.
    fn add_leaf(&mut self, leaf: &Leaf, feature: u32, map: &mut Paths) {
        leaf.shape.read_vertices(&mut self.vertices);
        let count_before = map.vertex_count();
        let positions = self.vertices.iter().filter(|vertex| is_valid(vertex)).map(position);
        match leaf.kind {
            Some(kind) => map.push(kind, feature, positions).fixed = leaf.is_fixed,
            None => map.points.extend(positions.map(|point| (point, feature))),
        }
        self.skipped += count_before + self.vertices.len() - map.vertex_count();
    }

    fn valid_heights(&self) -> impl Iterator<Item = f64> {
        self.vertices.iter().filter(|vertex| is_valid(vertex)).map(|vertex| vertex[2])
    }

    /// Reduces each path of `row` to the vertices in the next item of `kept`.
    ///
    /// `on_cut` is called for each path that changes, with its old vertices and the source of each new one.
    pub fn cut(&mut self, row: &mut Row, kept: &[Vec<Kept>], mut on_cut: impl FnMut(&[Vertex], Vec<VertexSource>)) {
        let mut kept = kept.iter();
        for_each_leaf(row, &mut |leaf| {
            let Some(kind) = leaf.kind else { return };
            let Some(kept) = kept.next() else { return };
            if leaf.is_fixed {
                return;
            }
            leaf.shape.read_vertices(&mut self.vertices);
            let mut sources = VertexSource::from_kept(kept, &self.vertices);
            if kind == PathKind::Line {
                end_at_last_vertex(&mut sources, &self.vertices);
            }
            let is_unchanged = sources.iter().copied().eq((0..self.vertices.len()).map(VertexSource::Original));
            if !is_unchanged {
                leaf.shape.set_vertices_from(&self.vertices, &sources);
                on_cut(&self.vertices, sources);
            }
        });
    }

    /// Moves the vertices of the lines and rings of `row` to the next of `coords`, and its points to the next of
    /// `points`. Returns whether any vertex moved.
    pub fn move_vertices<'a>(
        &mut self,
        row: &mut Row,
        coords: &mut Iter<'a, DVec2>,
        points: &mut Iter<'a, DVec2>,
    ) -> bool {
        let mut has_moved = false;
        for_each_leaf(row, &mut |leaf| {
            leaf.shape.read_vertices(&mut self.vertices);
            let targets = if leaf.kind.is_some() { &mut *coords } else { &mut *points };
            for (vertex, target) in self.vertices.iter_mut().filter(|vertex| is_valid(vertex)).zip(targets) {
                has_moved |= position(vertex) != *target && !leaf.is_fixed;
                [vertex[0], vertex[1]] = target.to_array();
            }
            if !leaf.is_fixed {
                leaf.shape.set_vertices(&self.vertices);
            }
        });
        has_moved
    }
}
