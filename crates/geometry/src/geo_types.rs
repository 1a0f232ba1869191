//! Conversions between `geo` types and the flat arrays of this crate.

use geo::{Coord, Geometry, LineString, Polygon};
use glam::DVec2;

use crate::paths::{PathKind, Paths};

pub(crate) fn to_position(coord: Coord) -> DVec2 {
    DVec2::new(coord.x, coord.y)
}

pub(crate) fn to_coord(position: DVec2) -> Coord {
    Coord { x: position.x, y: position.y }
}

pub(crate) fn to_line_string(positions: impl IntoIterator<Item = DVec2>) -> LineString {
    positions.into_iter().map(to_coord).collect()
}

/// Builds a polygon whose shell is the first of `rings`. With no rings, the polygon is empty.
pub(crate) fn to_polygon<'a>(rings: impl IntoIterator<Item = &'a [DVec2]>) -> Polygon {
    let mut rings = rings.into_iter().map(|ring| to_line_string(ring.iter().copied()));
    let shell = rings.next().unwrap_or(LineString::empty());
    Polygon::new(shell, rings.collect())
}

impl Paths {
    /// Flattens `geometries` into one map. Each geometry becomes the feature that has its index.
    ///
    /// A `Line`, `Rect` or `Triangle` cannot gain or lose vertices, so it becomes a fixed path.
    pub fn from_geometries(geometries: &[Geometry]) -> Self {
        let mut map = Self::default();
        for (feature, geometry) in (0..).zip(geometries) {
            map.push_geometry(feature, geometry);
        }
        map
    }

    fn push_geometry(&mut self, feature: u32, geometry: &Geometry) {
        match geometry {
            Geometry::Point(point) => self.points.push((to_position(point.0), feature)),
            Geometry::MultiPoint(points) => {
                self.points.extend(points.iter().map(|point| (to_position(point.0), feature)));
            }
            Geometry::Line(line) => self.push_line_string(PathKind::Line, feature, &line.into(), true),
            Geometry::LineString(line) => self.push_line_string(PathKind::Line, feature, line, false),
            Geometry::MultiLineString(lines) => {
                for line in lines {
                    self.push_line_string(PathKind::Line, feature, line, false);
                }
            }
            Geometry::Polygon(polygon) => self.push_polygon(feature, polygon, false),
            Geometry::MultiPolygon(polygons) => {
                for polygon in polygons {
                    self.push_polygon(feature, polygon, false);
                }
            }
            Geometry::Rect(rect) => self.push_polygon(feature, &rect.to_polygon(), true),
            Geometry::Triangle(triangle) => self.push_polygon(feature, &triangle.to_polygon(), true),
            Geometry::GeometryCollection(members) => {
                for member in members {
                    self.push_geometry(feature, member);
                }
            }
        }
    }

    fn push_polygon(&mut self, feature: u32, polygon: &Polygon, is_fixed: bool) {
        self.push_line_string(PathKind::Shell, feature, polygon.exterior(), is_fixed);
        for hole in polygon.interiors() {
            self.push_line_string(PathKind::Hole, feature, hole, is_fixed);
        }
    }

    fn push_line_string(&mut self, kind: PathKind, feature: u32, line: &LineString, is_fixed: bool) {
        self.push(kind, feature, line.coords().copied().map(to_position)).fixed = is_fixed;
    }
}

/// Visits the lines and rings of `geometry` that are not fixed, in the order in which [`Paths::from_geometries`] adds
/// them.
pub(crate) fn for_each_free_path(geometry: &mut Geometry, visit: &mut impl FnMut(&mut LineString)) {
    match geometry {
        Geometry::LineString(line) => visit(line),
        Geometry::MultiLineString(lines) => {
            for line in lines {
                visit(line);
            }
        }
        Geometry::Polygon(polygon) => for_each_ring(polygon, visit),
        Geometry::MultiPolygon(polygons) => {
            for polygon in polygons {
                for_each_ring(polygon, visit);
            }
        }
        Geometry::GeometryCollection(members) => {
            for member in members {
                for_each_free_path(member, visit);
            }
        }
        Geometry::Point(_)
        | Geometry::MultiPoint(_)
        | Geometry::Line(_)
        | Geometry::Rect(_)
        | Geometry::Triangle(_) => {}
    }
}

fn for_each_ring(polygon: &mut Polygon, visit: &mut impl FnMut(&mut LineString)) {
    polygon.exterior_mut(&mut *visit);
    polygon.interiors_mut(|holes| {
        for hole in holes {
            visit(hole);
        }
    });
}
