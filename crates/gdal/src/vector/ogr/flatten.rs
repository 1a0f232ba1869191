//! Moves coordinates between OGR geometries and flat paths.

use std::slice::Iter;

use drape_geometry::network::Kept;
use drape_geometry::paths::{PathKind, Paths};
use drape_geometry::vertices::{Vertex, VertexSource, position};
use gdal_sys::OGRwkbGeometryType as Wkb;
use glam::DVec2;

use crate::vector::ogr::row::Row;
use crate::vector::ogr::shape::Shape;
use crate::vector::place::altitudes::AltitudeReader;

/// A line, ring or point.
struct Leaf<'a> {
    shape: Shape<'a>,
    /// `None` for a point.
    kind: Option<PathKind>,
    /// It stands in for a curve or is part of a surface, so it cannot be edited.
    fixed: bool,
}

/// Visits the leaves of every geometry of `row`, always in one order. Curves come as lines.
fn for_each_leaf(row: &Row, visit: &mut impl FnMut(Leaf)) {
    fn walk(shape: Shape, kind: PathKind, fixed: bool, visit: &mut impl FnMut(Leaf)) {
        match shape.flat_type() {
            _ if shape.is_empty() => {}
            Wkb::wkbPoint => visit(Leaf { shape, kind: None, fixed }),
            Wkb::wkbLineString | Wkb::wkbLinearRing => visit(Leaf { shape, kind: Some(kind), fixed }),
            polygon @ (Wkb::wkbPolygon | Wkb::wkbTriangle | Wkb::wkbCurvePolygon) => {
                for (index, ring) in shape.parts().enumerate() {
                    let kind = if index == 0 { PathKind::Shell } else { PathKind::Hole };
                    walk(ring, kind, fixed || polygon == Wkb::wkbTriangle, visit);
                }
            }
            Wkb::wkbCircularString | Wkb::wkbCompoundCurve => {
                shape.with_lines_for_curves(|lines| walk(lines, kind, true, visit));
            }
            _ => shape.parts().for_each(|part| walk(part, PathKind::Line, fixed, visit)),
        }
    }
    row.shapes().for_each(|shape| walk(shape, PathKind::Line, false, visit));
}

/// A line that ends in a halt has several vertices at its last position. The last of them has the time and the M of its end.
fn end_at_last_vertex(steps: &mut [VertexSource], vertices: &[Vertex]) {
    if let [_, .., VertexSource::Original(end)] = steps
        && vertices.last().map(position) == Some(position(&vertices[*end]))
    {
        *end = vertices.len() - 1;
    }
}

/// Scratch space for reading and editing features, and a count of what was skipped.
#[derive(Default)]
pub(crate) struct Leaves {
    vertices: Vec<Vertex>,
    /// Coordinates that were not finite.
    pub skipped: usize,
}

impl Leaves {
    /// Adds the geometry of `row` to `map`, with its heights in the unit that the file has them in.
    pub fn add(&mut self, row: &Row, id: u32, map: &mut Paths) {
        self.add_with_z(row, id, map, None);
    }

    /// As [`Leaves::add`], but Z goes to `altitudes` instead, if there are any.
    pub fn add_with_z(&mut self, row: &Row, id: u32, map: &mut Paths, mut altitudes: Option<&mut AltitudeReader>) {
        for_each_leaf(row, &mut |leaf| {
            leaf.shape.read(&mut self.vertices);
            if let Some(AltitudeReader { coord_z, point_z }) = altitudes.as_deref_mut() {
                let (values, first) =
                    if leaf.kind.is_some() { (coord_z, map.coords.len()) } else { (point_z, map.points.len()) };
                let admitted = self.vertices.iter().filter(|vertex| Paths::is_valid_position(position(vertex)));
                admitted.zip(first..).for_each(|(vertex, index)| values.set(index, vertex[2]));
            }
            let before = map.vertex_count();
            let positions = self.vertices.iter().map(position).filter(|&p| Paths::is_valid_position(p));
            match leaf.kind {
                Some(kind) => {
                    let first = map.coords.len();
                    map.push(kind, id, positions).fixed = leaf.fixed;
                    if altitudes.is_none() && leaf.shape.has_z() {
                        let admitted = self.vertices.iter().filter(|vertex| Paths::is_valid_position(position(vertex)));
                        map.set_heights(first, admitted.map(|vertex| vertex[2]));
                    }
                }
                None => map.points.extend(positions.map(|p| (p, id))),
            }
            self.skipped += before + self.vertices.len() - map.vertex_count();
        });
    }

    /// Cuts each path of `row` down to what is `kept` of it, in the order of [`Leaves::add`]. Tells `on_cut` of each
    /// path that changes: its vertices as they were, and what became of them.
    pub fn cut(&mut self, row: &mut Row, kept: &[Vec<Kept>], mut on_cut: impl FnMut(&[Vertex], Vec<VertexSource>)) {
        let mut kept = kept.iter();
        for_each_leaf(row, &mut |leaf| {
            let Some(kept) = leaf.kind.and_then(|_| kept.next()).filter(|_| !leaf.fixed) else { return };
            leaf.shape.read(&mut self.vertices);
            let mut steps = VertexSource::from_kept(kept, &self.vertices);
            if leaf.kind == Some(PathKind::Line) {
                end_at_last_vertex(&mut steps, &self.vertices);
            }
            if !steps.iter().copied().eq((0..self.vertices.len()).map(VertexSource::Original)) {
                leaf.shape
                    .write(&steps.iter().map(|step| step.vertex(|index| self.vertices[index])).collect::<Vec<_>>());
                on_cut(&self.vertices, steps);
            }
        });
    }

    /// Gives the vertices of `row` the next of `coords` and its points the next of `points`, in the order of
    /// [`Leaves::add`]. Returns whether any moved.
    pub fn place<'a>(&mut self, row: &mut Row, coords: &mut Iter<'a, DVec2>, points: &mut Iter<'a, DVec2>) -> bool {
        let mut has_moved = false;
        for_each_leaf(row, &mut |leaf| {
            leaf.shape.read(&mut self.vertices);
            let places = if leaf.kind.is_some() { &mut *coords } else { &mut *points };
            for (vertex, place) in
                self.vertices.iter_mut().filter(|own| Paths::is_valid_position(position(own))).zip(places)
            {
                has_moved |= position(vertex) != *place && !leaf.fixed;
                [vertex[0], vertex[1]] = place.to_array();
            }
            if !leaf.fixed {
                leaf.shape.write(&self.vertices);
            }
        });
        has_moved
    }
}
