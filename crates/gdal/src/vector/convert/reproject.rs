//! Moves rows into another CRS, so that edges stay in their places, topology stays, and Z is in the new CRS's unit.

use drape_data::{Crs, turn};
use drape_geometry::network::Kept;
use drape_geometry::paths::{PathKind, Paths};
use drape_geometry::reprojection::{Reprojection, vertices_for_reprojection};
use drape_geometry::vertices::{VertexSource, position};
use gdal_sys::OGRwkbGeometryType as Wkb;
use glam::DVec2;

use crate::crs::{Proj, Transform};
use crate::datum_note;
use crate::error::Cause;
use crate::library::quietly;
use crate::vector::convert::longitudes::{Chain, remove_jumps};
use crate::vector::edit::{Lineage, VertexList, VertexValues};
use crate::vector::ogr::row::{Field, Row};
use crate::vector::ogr::shape::Shape;

/// `crs` without its vertical part, if it has one.
pub(crate) fn horizontal(crs: &Crs) -> Crs {
    let stripped = || {
        let reference = crs.spatial_ref().ok()?;
        // SAFETY: the reference is live and ours alone, and a null name keeps the one that it has.
        unsafe { gdal_sys::OSRDemoteTo2D(reference.to_c_hsrs(), std::ptr::null()) };
        Crs::of(&reference)
    };
    crs.vertical_axis().and_then(|_| quietly(stripped)).unwrap_or_else(|| crs.clone())
}

/// Whether any Z of `rows` is other than zero, so that its unit matters.
pub(crate) fn has_heights(rows: &[Row]) -> bool {
    let mut shapes = rows.iter().flat_map(Row::shapes).filter(|shape| shape.has_z());
    shapes.any(|shape| shape.lists().iter().flatten().any(|vertex| vertex[2].abs() > 0.0))
}

/// What reprojecting some rows came to.
#[derive(Default)]
pub(crate) struct Reprojected {
    /// How far an edge may now be from its place.
    pub bend_m: f64,
    /// For the user of the file that they are written to.
    pub notes: Vec<String>,
}

/// The rows of one layer.
pub(crate) struct Rows<'a> {
    pub rows: &'a mut [Row],
    /// Their fields, some of which may have a value for each vertex.
    pub fields: Vec<Field>,
}

/// Moves `layers`, which are all in `from`, into `to`. Edges get the vertices that keep them within `tolerance_m`.
pub(crate) fn reproject(layers: &mut [Rows], from: &Crs, to: &Crs, tolerance_m: f64) -> Result<Reprojected, Cause> {
    let mut result = Reprojected::default();
    let (flat_from, flat_to) = (horizontal(from), horizontal(to));
    if !flat_from.is_same(&flat_to) {
        result.notes.push(format!("is reprojected to {}, as it cannot name the map's CRS", to.name));
        if rows_of(layers).flat_map(Row::shapes).any(Shape::has_curves) {
            result.notes.push("has fine lines for curves, which do not keep their shape in another CRS".into());
            for row in layers.iter_mut().flat_map(|layer| layer.rows.iter_mut()) {
                row.straighten_curves();
            }
        }
        let first_place = rows_of(layers).flat_map(Row::shapes).find_map(Shape::first_position);
        result.notes.extend(first_place.and_then(|at| datum_note(Some(&flat_from), Some(&flat_to), at)));
        let route = Route::new(&flat_from, &flat_to)?;
        result.bend_m = add_vertices(layers, &route, tolerance_m);
        move_leaves(&leaves_of(rows_of(layers)), &route)?;
    }
    if layers.iter().any(|layer| has_heights(layer.rows)) {
        let factor = from.metres_per_z() / to.metres_per_z();
        if factor != 1.0 {
            result.notes.push(format!("has its Z values converted to the unit of {}, upwards", to.name));
            scale_z(&leaves_of(rows_of(layers)), factor);
        } else if from.vertical_axis().is_some() && to.vertical_axis().is_none() {
            result.notes.push(format!("does not name the vertical CRS of {}", from.name));
        }
    }
    Ok(result)
}

fn rows_of<'a>(layers: &'a [Rows]) -> impl Iterator<Item = &'a Row> {
    layers.iter().flat_map(|layer| layer.rows.iter())
}

/// A line, ring or point.
struct Leaf<'a> {
    shape: Shape<'a>,
    /// A point counts as a line.
    kind: PathKind,
    /// A triangle can take no more vertices.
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
        leaf.shape.read(&mut vertices);
        for vertex in &mut vertices {
            // Adding zero turns the −0 of a depth of zero into 0.
            vertex[2] = vertex[2] * factor + 0.0;
        }
        leaf.shape.write(&vertices);
    }
}

/// The way between two horizontal CRSs.
struct Route<'a> {
    transform: Transform,
    source_period: Option<f64>,
    target: &'a Crs,
}

impl<'a> Route<'a> {
    fn new(from: &Crs, to: &'a Crs) -> Result<Self, Cause> {
        Ok(Self { transform: Transform::new(from, to)?, source_period: from.period(), target: to })
    }
}

impl Reprojection for Route<'_> {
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

/// Gives edges the vertices that they need on `route`, and drops those that are not finite. Returns how far an edge
/// will then be from its place.
fn add_vertices(layers: &mut [Rows], route: &Route, tolerance_m: f64) -> f64 {
    let mut map = Paths::default();
    let mut vertices = Vec::new();
    for leaf in leaves_of(rows_of(layers)) {
        leaf.shape.read(&mut vertices);
        let positions = vertices.iter().map(position).filter(|&position| Paths::is_valid_position(position));
        map.push(PathKind::Line, 0, positions).fixed = leaf.is_fixed;
    }
    let added = vertices_for_reprojection(&map, route, tolerance_m);
    let mut additions = added.vertices.iter().peekable();
    let mut paths = map.paths.iter();
    for layer in layers {
        let vertex_values = VertexValues::find(std::mem::take(&mut layer.fields), layer.rows);
        for row in layer.rows.iter_mut() {
            let before = if vertex_values.fields().is_empty() { Vec::new() } else { VertexList::all_of(row) };
            let mut changes = Vec::new();
            for ((list, leaf), path) in leaves_of([&*row]).into_iter().enumerate().zip(&mut paths) {
                let mut kept = Vec::new();
                for (index, coordinate) in path.range().enumerate() {
                    kept.push(Kept::Original(index));
                    while let Some(&(_, at)) = additions.next_if(|(edge, _)| *edge == coordinate) {
                        kept.push(Kept::Inserted { after: index, at });
                    }
                }
                leaf.shape.read(&mut vertices);
                let steps = VertexSource::from_kept(&kept, &vertices);
                leaf.shape.write(&steps.iter().map(|step| step.vertex(|index| vertices[index])).collect::<Vec<_>>());
                changes.push((list, steps));
            }
            if !before.is_empty() {
                vertex_values.update(row, &Lineage::of_cut(&before, changes));
            }
        }
    }
    added.bend_m
}

fn move_leaves(leaves: &[Leaf], route: &Route) -> Result<(), Cause> {
    let chain = |leaf: &Leaf| Chain { kind: leaf.kind, vertices: leaf.shape.lists().concat() };
    let mut chains: Vec<Chain> = leaves.iter().map(chain).collect();
    // Such an edge may be meant to go the long way, as in a box round the world, so it stays as it is written.
    let mut edges = chains.iter().flat_map(|chain| chain.vertices.windows(2));
    let had_jumps = edges.any(|edge| route.is_jump(position(&edge[0]), position(&edge[1])));
    let mut places: Vec<DVec2> = chains.iter().flat_map(|chain| &chain.vertices).map(position).collect();
    route.apply(&mut places);
    for (vertex, place) in chains.iter_mut().flat_map(|chain| &mut chain.vertices).zip(places) {
        if !place.is_finite() {
            let [x, y, ..] = vertex;
            return Err(format!("the vertex at {x}, {y} has no place in {}; check its CRS", route.target.name).into());
        }
        [vertex[0], vertex[1]] = place.to_array();
    }
    if let Some(period) = route.target.period()
        && route.target.is_geographic()
        && !had_jumps
    {
        remove_jumps(&mut chains, period);
    }
    for (leaf, chain) in leaves.iter().zip(&chains) {
        leaf.shape.write(&chain.vertices);
    }
    Ok(())
}
