//! The simplifier on `geo` types.

use geo::{Coord, Geometry, LineString, Polygon};
use glam::DVec2;

use super::{Simplifier, select_vertices};
use crate::Error;
use crate::compliance::CpuCompliance;
use crate::network::Kept;
use crate::paths::{PathKind, Paths};

/// What [`Simplifier::simplify`] returns.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Simplified {
    /// One geometry for each that went in, of the same type and with the same parts.
    pub geometries: Vec<Geometry>,
    /// How many vertices remain.
    pub vertices: usize,
    /// The largest distance from an original vertex to the result.
    pub deviation_m: f64,
    /// The count that was asked for, if topology or the tolerance kept it out of reach.
    pub missed_target: Option<usize>,
}

impl Simplifier {
    /// Simplifies `geometries` as one map.
    ///
    /// Kept vertices are bit-identical. A path can gain only a point that already lay on it: a neighbour's
    /// vertex, or the point opposite one where two borders run together. A `Line`, `Rect` or `Triangle` stays as it is, and others give way to it.
    pub fn simplify(&self, geometries: &[Geometry]) -> Result<Simplified, Error> {
        let map = Paths::from_geometries(geometries);
        let selection = select_vertices(&map, self, &CpuCompliance)?;
        let mut geometries = geometries.to_vec();
        let mut free = map.paths.iter().zip(&selection.kept).filter(|(path, _)| !path.fixed).map(|(_, kept)| kept);
        let mut rewrite = |line: &mut LineString| {
            let coords = free.next().into_iter().flatten().map(|kept| match *kept {
                Kept::Original(index) => line.0[index],
                Kept::Inserted { at, .. } => Coord { x: at.x, y: at.y },
            });
            line.0 = coords.collect();
        };
        geometries.iter_mut().for_each(|geometry| for_each_free_path(geometry, &mut rewrite));
        let (vertices, deviation_m, missed_target) =
            (selection.vertices, selection.deviation_m, selection.missed_target);
        Ok(Simplified { geometries, vertices, deviation_m, missed_target })
    }
}

impl Paths {
    /// Flattens `geometries`, each of which is one feature.
    pub fn from_geometries(geometries: &[Geometry]) -> Self {
        let mut map = Self::default();
        for (feature, geometry) in geometries.iter().enumerate() {
            add(&mut map, feature as u32, geometry);
        }
        map
    }
}

fn add(map: &mut Paths, feature: u32, geometry: &Geometry) {
    let position = |c: &Coord| DVec2::new(c.x, c.y);
    let mut path = |kind, line: &LineString, fixed| map.push(kind, feature, line.0.iter().map(position)).fixed = fixed;
    let mut polygon = |polygon: &Polygon, fixed| {
        path(PathKind::Shell, polygon.exterior(), fixed);
        polygon.interiors().iter().for_each(|hole| path(PathKind::Hole, hole, fixed));
    };
    match geometry {
        Geometry::Point(point) => map.points.push((position(&point.0), feature)),
        Geometry::MultiPoint(points) => map.points.extend(points.iter().map(|point| (position(&point.0), feature))),
        Geometry::Line(line) => path(PathKind::Line, &line.into(), true),
        Geometry::LineString(line) => path(PathKind::Line, line, false),
        Geometry::MultiLineString(lines) => lines.iter().for_each(|line| path(PathKind::Line, line, false)),
        Geometry::Polygon(one) => polygon(one, false),
        Geometry::MultiPolygon(many) => many.iter().for_each(|one| polygon(one, false)),
        Geometry::Rect(rect) => polygon(&rect.to_polygon(), true),
        Geometry::Triangle(triangle) => polygon(&triangle.to_polygon(), true),
        Geometry::GeometryCollection(parts) => parts.iter().for_each(|part| add(map, feature, part)),
    }
}

/// Visits the paths that [`add`] does not fix, in its order.
fn for_each_free_path(geometry: &mut Geometry, visit: &mut impl FnMut(&mut LineString)) {
    let mut polygon = |polygon: &mut Polygon| {
        polygon.exterior_mut(&mut *visit);
        polygon.interiors_mut(|holes| holes.iter_mut().for_each(&mut *visit));
    };
    match geometry {
        Geometry::LineString(line) => visit(line),
        Geometry::MultiLineString(lines) => lines.iter_mut().for_each(visit),
        Geometry::Polygon(one) => polygon(one),
        Geometry::MultiPolygon(many) => many.iter_mut().for_each(polygon),
        Geometry::GeometryCollection(parts) => parts.0.iter_mut().for_each(|part| for_each_free_path(part, visit)),
        Geometry::Point(_)
        | Geometry::MultiPoint(_)
        | Geometry::Line(_)
        | Geometry::Rect(_)
        | Geometry::Triangle(_) => {}
    }
}
