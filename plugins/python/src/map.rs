//! Converts an array of WKB geometries to one map, and applies the results for that map back to the geometries.

use drape_geometry::clean::Rings;
use drape_geometry::network::Kept;
use drape_geometry::paths::{PathKind, Paths};
use drape_geometry::vertices::{OriginalRings, Vertex, VertexSource, position};
use glam::DVec2;
use pyo3::PyResult;
use pyo3::exceptions::PyValueError;
use pyo3::pybacked::PyBackedBytes;
use rayon::prelude::*;

use crate::wkb::{COLLECTION, MULTIPOLYGON, POINT, POLYGON, Shape};

/// An array of geometries, and the flat map that they form.
///
/// Each geometry is parsed again when its result is built. That is faster than allocating the memory to keep them all.
pub struct Map<'a> {
    /// The WKB of each geometry, or `None` for a missing one.
    wkb: &'a [Option<PyBackedBytes>],
    /// Each geometry is the feature that has its index.
    pub paths: Paths,
}

impl<'a> Map<'a> {
    /// Parses `wkb`. One unit of Z is `metres_per_z` metres upwards.
    pub fn new(wkb: &'a [Option<PyBackedBytes>], metres_per_z: f64) -> PyResult<Self> {
        let mut paths = Paths::default();
        paths.coords.reserve(wkb.iter().flatten().map(|bytes| bytes.len() / size_of::<DVec2>()).sum());
        for (feature, bytes) in (0..).zip(wkb) {
            if let Some(bytes) = bytes {
                add_geometry(&mut paths, bytes, feature)
                    .map_err(|problem| PyValueError::new_err(format!("geometry {feature} {problem}")))?;
            }
        }
        paths.scale_heights(metres_per_z);
        Ok(Self { wkb, paths })
    }

    fn shape(&self, feature: usize) -> Option<Shape> {
        Shape::parse(self.wkb[feature].as_ref()?)
    }

    /// The WKB of all geometries, with only the vertices that are `kept` of each path.
    pub fn simplified(&self, kept: &[Vec<Kept>]) -> Vec<Option<Vec<u8>>> {
        let simplify_feature = |feature: usize| {
            let mut kept_by_path = kept[self.paths.range_of_feature(feature as u32)].iter();
            let mut shape = self.shape(feature)?;
            shape.for_each_path(&mut |vertices| {
                let sources = VertexSource::from_kept(kept_by_path.next().map_or(&[], Vec::as_slice), vertices);
                *vertices = sources.iter().map(|source| source.vertex(|index| vertices[index])).collect();
            });
            Some(shape.to_bytes())
        };
        (0..self.wkb.len()).into_par_iter().map(simplify_feature).collect()
    }

    /// The WKB of one geometry, with `polygons` in place of the polygons that it had. They take their Z and M from
    /// those.
    pub fn with_polygons(&self, feature: u32, polygons: &[Rings]) -> Option<Vec<u8>> {
        let old = self.shape(feature as usize)?;
        let (old_polygons, points_and_lines): (Vec<&Shape>, Vec<&Shape>) =
            old.simple_parts().into_iter().partition(|part| part.kind == POLYGON);
        let old_rings = old_polygons.iter().flat_map(|polygon| &polygon.vertex_lists).map(Vec::as_slice);
        let original_rings = (old.has_z || old.has_m).then(|| OriginalRings::new(old_rings));
        let to_vertex = |&position: &DVec2| match &original_rings {
            Some(rings) => rings.vertex(position),
            None => [position.x, position.y, 0.0, 0.0],
        };
        let to_polygon = |rings: &Rings| Shape {
            vertex_lists: rings.iter().map(|ring| ring.iter().map(to_vertex).collect()).collect(),
            ..old.empty_like(POLYGON)
        };

        let members = polygons.iter().map(to_polygon).chain(points_and_lines.into_iter().cloned());
        let new = match (old.kind, polygons) {
            (POLYGON, []) => old.empty_like(POLYGON),
            (POLYGON, [only]) => to_polygon(only),
            (COLLECTION, _) => Shape { members: members.collect(), ..old.empty_like(COLLECTION) },
            _ => Shape { members: members.collect(), ..old.empty_like(MULTIPOLYGON) },
        };
        Some(new.to_bytes())
    }
}

/// Adds the points, lines and rings of one WKB geometry to `paths`. An error completes the sentence "geometry 7 …".
fn add_geometry(paths: &mut Paths, bytes: &[u8], feature: u32) -> Result<(), &'static str> {
    let shape = Shape::parse(bytes).ok_or("has curves, or its collections are nested too deeply")?;
    for part in shape.simple_parts() {
        for (index, vertices) in part.vertex_lists.iter().enumerate() {
            if part.kind == POINT && is_empty_point(&vertices[0]) {
                continue;
            }
            let positions = vertices.iter().map(position);
            if !positions.clone().all(Paths::is_valid_position) {
                return Err("has a coordinate that is not finite, or is beyond 1e18");
            }
            let kind = match part.kind {
                POINT => {
                    paths.points.extend(positions.map(|point| (point, feature)));
                    continue;
                }
                POLYGON if index == 0 => PathKind::Shell,
                POLYGON => PathKind::Hole,
                _ => PathKind::Line,
            };
            let first = paths.coords.len();
            paths.push(kind, feature, positions);
            if part.has_z {
                paths.set_heights(first, vertices.iter().map(|vertex| vertex[2]));
            }
        }
    }
    Ok(())
}

/// WKB has no empty point, so by convention one is written with NaN for X and Y.
fn is_empty_point(&[x, y, ..]: &Vertex) -> bool {
    x.is_nan() && y.is_nan()
}
