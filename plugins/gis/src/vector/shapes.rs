//! Moves coordinates between OGR geometries and flat paths.

use drape_geometry::internal::{Kept, PathKind, Paths, nearest_share};
use gdal_sys::OGRwkbGeometryType as Wkb;
use glam::DVec2;

use super::altitudes::AltitudeReader;
use super::row::{Row, Shape, Vertex};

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

pub(super) fn position(vertex: &Vertex) -> DVec2 {
    DVec2::new(vertex[0], vertex[1])
}

/// One vertex of a simplified path, in terms of the path's vertices in its file.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Step {
    Own(usize),
    /// A neighbour's vertex `at`, which lies `share` of the way between two of the path's own.
    Between {
        from: usize,
        to: usize,
        share: f64,
        at: DVec2,
    },
}

impl Step {
    /// The vertex, with Z and M interpolated.
    pub fn vertex(self, own: &[Vertex]) -> Vertex {
        match self {
            Self::Own(index) => own[index],
            Self::Between { from, to, share, at } => {
                let between = |axis: usize| own[from][axis] + (own[to][axis] - own[from][axis]) * share;
                [at.x, at.y, between(2), between(3)]
            }
        }
    }
}

/// Scratch space for reading and editing features, and a count of what was skipped.
#[derive(Default)]
pub(super) struct Shapes {
    vertices: Vec<Vertex>,
    kept: Vec<Kept>,
    /// Coordinates that were not finite.
    pub skipped: usize,
}

impl Shapes {
    /// Adds the geometry of `row` to `map`.
    pub fn add(&mut self, row: &Row, id: u32, map: &mut Paths) {
        self.add_with_z(row, id, map, None);
    }

    /// The same, and its Z to `altitudes`.
    pub fn add_with_z(&mut self, row: &Row, id: u32, map: &mut Paths, mut altitudes: Option<&mut AltitudeReader>) {
        for_each_leaf(row, &mut |leaf| {
            leaf.shape.read(&mut self.vertices);
            if let Some(AltitudeReader { of_coords, of_points }) = altitudes.as_deref_mut() {
                let (values, first) =
                    if leaf.kind.is_some() { (of_coords, map.coords.len()) } else { (of_points, map.points.len()) };
                let admitted = self.vertices.iter().filter(|vertex| Paths::admits(position(vertex)));
                admitted.zip(first..).for_each(|(vertex, index)| values.set(index, vertex[2]));
            }
            let before = map.vertex_count();
            let positions = self.vertices.iter().map(position).filter(|&p| Paths::admits(p));
            match leaf.kind {
                Some(kind) => map.push(kind, id, positions).fixed = leaf.fixed,
                None => map.points.extend(positions.map(|p| (p, id))),
            }
            self.skipped += before + self.vertices.len() - map.vertex_count();
        });
    }

    /// Cuts each path of `row` down to what `trace` gives for it, in the order of [`Shapes::add`]. Tells `on_cut` of
    /// each path that changes: its vertices as they were, and what became of them.
    pub fn cut(
        &mut self,
        row: &mut Row,
        mut trace: impl FnMut(&mut Vec<Kept>),
        mut on_cut: impl FnMut(&[Vertex], Vec<Step>),
    ) {
        for_each_leaf(row, &mut |leaf| {
            if leaf.kind.is_none() {
                return;
            }
            trace(&mut self.kept);
            if leaf.fixed {
                return;
            }
            leaf.shape.read(&mut self.vertices);
            let steps = steps(&self.vertices, &self.kept);
            if !steps.iter().copied().eq((0..self.vertices.len()).map(Step::Own)) {
                leaf.shape.write(&steps.iter().map(|step| step.vertex(&self.vertices)).collect::<Vec<_>>());
                on_cut(&self.vertices, steps);
            }
        });
    }
}

/// `kept` counts only the vertices that are finite, and steps count all.
fn steps(vertices: &[Vertex], kept: &[Kept]) -> Vec<Step> {
    let place = |index: usize| position(&vertices[index]);
    let finite: Vec<usize> = (0..vertices.len()).filter(|&index| Paths::admits(place(index))).collect();
    let step = |kept: &Kept| match *kept {
        Kept::Own(index) => Step::Own(finite[index]),
        Kept::Inserted { after, at } => {
            let from = finite[after];
            let to = finite[after..].iter().copied().find(|&to| place(to) != place(from)).unwrap_or(finite[0]);
            Step::Between { from, to, share: nearest_share(at, place(from), place(to)), at }
        }
    };
    kept.iter().map(step).collect()
}
