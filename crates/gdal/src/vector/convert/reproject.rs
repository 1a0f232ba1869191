//! Reprojects rows, so that edges stay in place, the topology holds, and Z is in the new CRS's unit.

use drape_data::Crs;
use drape_geometry::antimeridian::turn;
use drape_geometry::network::Kept;
use drape_geometry::paths::{PathKind, Paths};
use drape_geometry::reprojection::{Reprojection, vertices_for_reprojection};
use drape_geometry::vertices::{VertexSource, position};
use gdal_sys::OGRwkbGeometryType as Wkb;
use glam::DVec2;

use super::longitudes::{Chain, unwrap_longitudes};
use crate::crs::{Proj, Transform};
use crate::datum_note;
use crate::error::Cause;
use crate::library::quietly;
use crate::vector::changes::{Lineage, VertexList, VertexValues};
use crate::vector::ogr::{Field, Row, Shape};

/// `crs` without its vertical part, if it has one.
pub(super) fn horizontal(crs: &Crs) -> Crs {
    let stripped = || {
        let reference = crs.spatial_ref().ok()?;
        // SAFETY: the reference is live and ours alone, and a null name keeps the one that it has.
        unsafe { gdal_sys::OSRDemoteTo2D(reference.to_c_hsrs(), std::ptr::null()) };
        Crs::of(&reference)
    };
    crs.vertical_axis().and_then(|_| quietly(stripped)).unwrap_or_else(|| crs.clone())
}

/// Whether any Z of `rows` is other than zero, so that its unit matters.
pub(super) fn has_heights(rows: &[Row]) -> bool {
    let mut shapes = rows.iter().flat_map(Row::shapes).filter(|shape| shape.has_z());
    shapes.any(|shape| shape.vertex_lists().iter().flatten().any(|vertex| vertex[2].abs() > 0.0))
}

/// The result of reprojecting some layers.
#[derive(Default)]
pub(crate) struct Reprojected {
    /// How far an edge may now be from where it was, since a straight line in one CRS bends in another.
    pub bend_m: f64,
    /// Notes for the user, about the output file.
    pub notes: Vec<String>,
}

/// The rows of one layer.
pub(crate) struct RowsWithFields<'a> {
    pub rows: &'a mut [Row],
    /// The fields of the rows. Those that have a value for each vertex are updated when vertices are added.
    pub fields: Vec<Field>,
    /// For each row, the record of where its vertices came from. Added vertices are entered in it. It is empty if no
    /// record is kept.
    pub lineages: &'a mut [Lineage],
}

/// Reprojects `layers`, which are all in `from`, to `to`. Edges get the extra vertices that keep them within
/// `tolerance_m`.
pub(crate) fn reproject(
    layers: &mut [RowsWithFields],
    from: &Crs,
    to: &Crs,
    tolerance_m: f64,
) -> Result<Reprojected, Cause> {
    let mut result = Reprojected::default();
    let horizontal_from = horizontal(from);
    let horizontal_to = horizontal(to);
    if !horizontal_from.is_same(&horizontal_to) {
        result.notes.push(format!("is reprojected to {}, as it cannot name the map's CRS", to.name));
        if rows_of(layers).flat_map(Row::shapes).any(Shape::has_curves) {
            result.notes.push(
                "has short straight segments in place of curves, which do not keep their shape in another CRS".into(),
            );
            for row in layers.iter_mut().flat_map(|layer| layer.rows.iter_mut()) {
                row.linearize();
            }
        }
        let sample = rows_of(layers).flat_map(Row::shapes).find_map(Shape::first_position);
        result.notes.extend(sample.and_then(|at| datum_note(Some(&horizontal_from), Some(&horizontal_to), at)));
        let transformation = Transformation::new(&horizontal_from, &horizontal_to)?;
        result.bend_m = add_vertices(layers, &transformation, tolerance_m);
        transform_leaves(&leaves_of(rows_of(layers)), &transformation)?;
    }
    if layers.iter().any(|layer| has_heights(layer.rows)) {
        let factor = from.metres_per_z() / to.metres_per_z();
        if factor != 1.0 {
            result.notes.push(format!("has its Z values converted to heights in the unit of {}", to.name));
            scale_z(&leaves_of(rows_of(layers)), factor);
        } else if from.vertical_axis().is_some() && to.vertical_axis().is_none() {
            result.notes.push(format!("does not name the vertical CRS of {}", from.name));
        }
    }
    Ok(result)
}

fn rows_of<'a>(layers: &'a [RowsWithFields]) -> impl Iterator<Item = &'a Row> {
    layers.iter().flat_map(|layer| layer.rows.iter())
}

/// A line, ring or point: a geometry that has vertices rather than parts.
struct Leaf<'a> {
    shape: Shape<'a>,
    /// A point counts as a line.
    kind: PathKind,
    /// Whether the leaf is the ring of a triangle, which cannot take more vertices.
    is_fixed: bool,
}

fn leaves_of<'a>(rows: impl IntoIterator<Item = &'a Row>) -> Vec<Leaf<'a>> {
    fn collect<'a>(shape: Shape<'a>, kind: PathKind, is_fixed: bool, leaves: &mut Vec<Leaf<'a>>) {
        if shape.is_leaf() && !shape.is_empty() {
            leaves.push(Leaf { shape, kind, is_fixed });
        }
        let is_triangle = shape.flat_type() == Wkb::wkbTriangle;
        for (index, part) in shape.parts().enumerate() {
            let ring_kind = if index == 0 { PathKind::Shell } else { PathKind::Hole };
            let kind = if is_triangle || shape.flat_type() == Wkb::wkbPolygon { ring_kind } else { PathKind::Line };
            collect(part, kind, is_triangle, leaves);
        }
    }
    let mut leaves = Vec::new();
    for shape in rows.into_iter().flat_map(Row::shapes) {
        collect(shape, PathKind::Line, false, &mut leaves);
    }
    leaves
}

fn scale_z(leaves: &[Leaf], factor: f64) {
    let mut vertices = Vec::new();
    for leaf in leaves {
        leaf.shape.read_vertices(&mut vertices);
        for vertex in &mut vertices {
            // Adding zero turns the −0 of a depth of zero into 0.
            vertex[2] = vertex[2] * factor + 0.0;
        }
        leaf.shape.set_vertices(&vertices);
    }
}

/// The transformation between two horizontal CRSs.
struct Transformation<'a> {
    transform: Transform,
    source_period: Option<f64>,
    target: &'a Crs,
}

impl<'a> Transformation<'a> {
    fn new(from: &Crs, to: &'a Crs) -> Result<Self, Cause> {
        Ok(Self { transform: Transform::new(from, to)?, source_period: from.period(), target: to })
    }
}

impl Reprojection for Transformation<'_> {
    fn apply(&self, points: &mut [DVec2]) {
        self.transform.apply(points);
    }

    fn offset_m(&self, from: DVec2, to: DVec2) -> DVec2 {
        let turns = self.target.period().map_or(0.0, |period| turn(to.x, from.x, period));
        // The scale of the end that is nearer to the equator never understates a distance.
        let scale = self.target.metric.scale_at(from.y).max(self.target.metric.scale_at(to.y));
        (to + DVec2::X * turns - from) * scale
    }

    fn is_jump(&self, from: DVec2, to: DVec2) -> bool {
        self.source_period.is_some_and(|period| (to.x - from.x).abs() > period / 2.0)
    }
}

/// Adds the vertices that edges need to stay within `tolerance_m` under `transformation`, and drops those that are not
/// finite. Returns how far an edge will then be out of place.
fn add_vertices(layers: &mut [RowsWithFields], transformation: &Transformation, tolerance_m: f64) -> f64 {
    let mut map = Paths::default();
    let mut vertices = Vec::new();
    for leaf in leaves_of(rows_of(layers)) {
        leaf.shape.read_vertices(&mut vertices);
        let positions = vertices.iter().map(position).filter(|&position| Paths::is_valid_position(position));
        map.push(PathKind::Line, 0, positions).fixed = leaf.is_fixed;
    }
    let added = vertices_for_reprojection(&map, transformation, tolerance_m);
    let mut additions = added.vertices.iter().peekable();
    let mut paths = map.paths.iter();
    for layer in layers {
        let vertex_values = VertexValues::find(std::mem::take(&mut layer.fields), layer.rows);
        let is_tracked = !vertex_values.fields().is_empty() || !layer.lineages.is_empty();
        for (row_index, row) in layer.rows.iter_mut().enumerate() {
            let before = if is_tracked { VertexList::all_of(row) } else { Vec::new() };
            let mut changes = Vec::new();
            for ((list, leaf), path) in leaves_of([&*row]).into_iter().enumerate().zip(&mut paths) {
                let mut kept = Vec::new();
                for (index, coordinate) in path.range().enumerate() {
                    kept.push(Kept::Original(index));
                    while let Some(&(_, at)) = additions.next_if(|(edge, _)| *edge == coordinate) {
                        kept.push(Kept::Inserted { after: index, at });
                    }
                }
                leaf.shape.read_vertices(&mut vertices);
                let sources = VertexSource::from_kept(&kept, &vertices);
                leaf.shape.set_vertices_from(&vertices, &sources);
                changes.push((list, sources));
            }
            if !before.is_empty() {
                let change = Lineage::of_cut(&before, changes);
                vertex_values.update_row(row, &change);
                if let Some(lineage) = layer.lineages.get_mut(row_index) {
                    lineage.append(change);
                }
            }
        }
    }
    added.bend_m
}

/// Transforms the X and Y of every vertex.
fn transform_leaves(leaves: &[Leaf], transformation: &Transformation) -> Result<(), Cause> {
    let chain = |leaf: &Leaf| Chain { kind: leaf.kind, vertices: leaf.shape.vertex_lists().concat() };
    let mut chains: Vec<Chain> = leaves.iter().map(chain).collect();
    // An edge that jumps in the source may be meant to go the long way, as in a box round the world. Jumps are then
    // left alone.
    let mut edges = chains.iter().flat_map(|chain| chain.vertices.windows(2));
    let had_jumps = edges.any(|edge| transformation.is_jump(position(&edge[0]), position(&edge[1])));
    let mut positions: Vec<DVec2> = chains.iter().flat_map(|chain| &chain.vertices).map(position).collect();
    transformation.apply(&mut positions);
    for (vertex, projected) in chains.iter_mut().flat_map(|chain| &mut chain.vertices).zip(positions) {
        if !projected.is_finite() {
            let [x, y, ..] = vertex;
            return Err(format!(
                "the vertex at {x}, {y} has no place in {}; check its CRS",
                transformation.target.name
            )
            .into());
        }
        [vertex[0], vertex[1]] = projected.to_array();
    }
    if let Some(period) = transformation.target.period()
        && transformation.target.is_geographic()
        && !had_jumps
    {
        unwrap_longitudes(&mut chains, period);
    }
    for (leaf, chain) in leaves.iter().zip(&chains) {
        leaf.shape.set_vertices(&chain.vertices);
    }
    Ok(())
}
