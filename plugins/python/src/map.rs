//! An array of geometries as one map.

use drape_geometry::clean::Rings;
use drape_geometry::network::Kept;
use drape_geometry::paths::{PathKind, Paths};
use drape_geometry::vertices::{OriginalRings, VertexSource, position};
use glam::DVec2;
use pyo3::PyResult;
use pyo3::exceptions::PyValueError;
use pyo3::pybacked::PyBackedBytes;
use rayon::prelude::*;

use crate::wkb::{COLLECTION, MULTIPOLYGON, POINT, POLYGON, Shape};

/// A geometry is parsed again when it is needed. That takes less time than the memory for all would.
pub struct Map<'a> {
    /// None is a missing geometry.
    wkb: &'a [Option<PyBackedBytes>],
    /// Each geometry is the feature with its index.
    pub paths: Paths,
}

fn add(paths: &mut Paths, bytes: &[u8], feature: u32) -> Result<(), &'static str> {
    let shape = Shape::parse(bytes).ok_or("has curves, or is nested too deep")?;
    for Shape { kind, lists, has_z, .. } in shape.singles() {
        for (ring, list) in lists.iter().enumerate() {
            let positions = list.iter().map(position);
            let first = paths.coords.len();
            match (*kind, ring) {
                // That is how WKB spells an empty point.
                (POINT, _) if list.as_flattened()[..2].iter().all(|number| number.is_nan()) => {}
                _ if !positions.clone().all(Paths::is_valid_position) => {
                    return Err("has a coordinate that is not finite, or beyond 1e18");
                }
                (POINT, _) => paths.points.extend(positions.map(|point| (point, feature))),
                (POLYGON, 0) => _ = paths.push(PathKind::Shell, feature, positions),
                (POLYGON, _) => _ = paths.push(PathKind::Hole, feature, positions),
                _ => _ = paths.push(PathKind::Line, feature, positions),
            }
            if *has_z && *kind != POINT {
                paths.set_heights(first, list.iter().map(|vertex| vertex[2]));
            }
        }
    }
    Ok(())
}

impl<'a> Map<'a> {
    pub fn new(wkb: &'a [Option<PyBackedBytes>], metres_per_z: f64) -> PyResult<Self> {
        let mut paths = Paths::default();
        paths.coords.reserve(wkb.iter().flatten().map(|bytes| bytes.len() / 16).sum());
        for (bytes, feature) in wkb.iter().zip(0..) {
            let added = bytes.as_ref().map_or(Ok(()), |bytes| add(&mut paths, bytes, feature));
            added.map_err(|why| PyValueError::new_err(format!("geometry {feature} {why}")))?;
        }
        paths.scale_heights(metres_per_z);
        Ok(Self { wkb, paths })
    }

    fn shape(&self, feature: usize) -> Option<Shape> {
        Shape::parse(self.wkb[feature].as_ref()?)
    }

    /// The geometries, with each path cut down to what is `kept` of it.
    pub fn cut(&self, kept: &[Vec<Kept>]) -> Vec<Option<Vec<u8>>> {
        let cut = |feature: usize| {
            let mut kept = kept[self.paths.range_of_feature(feature as u32)].iter();
            let mut shape = self.shape(feature)?;
            shape.for_each_path(&mut |vertices| {
                let steps = VertexSource::from_kept(kept.next().map_or(&[], Vec::as_slice), vertices);
                *vertices = steps.iter().map(|step| step.vertex(|index| vertices[index])).collect();
            });
            Some(shape.to_bytes())
        };
        (0..self.wkb.len()).into_par_iter().map(cut).collect()
    }

    /// One geometry, with `polygons` in place of its own.
    pub fn with_polygons(&self, feature: u32, polygons: &[Rings]) -> Option<Vec<u8>> {
        let old = self.shape(feature as usize)?;
        let (own, others): (Vec<&Shape>, Vec<&Shape>) =
            old.singles().into_iter().partition(|single| single.kind == POLYGON);
        let former_rings = own.iter().flat_map(|polygon| &polygon.lists).map(Vec::as_slice);
        let former = (old.has_z || old.has_m).then(|| OriginalRings::new(former_rings));
        let vertex = |p: DVec2| former.as_ref().map_or([p.x, p.y, 0.0, 0.0], |former| former.vertex(p));
        let polygon = |rings: &Rings| Shape {
            lists: rings.iter().map(|ring| ring.iter().map(|&p| vertex(p)).collect()).collect(),
            ..old.empty_like(POLYGON)
        };
        let members = polygons.iter().map(polygon).chain(others.into_iter().cloned());
        let new = match (old.kind, polygons) {
            (POLYGON, []) => old.empty_like(POLYGON),
            (POLYGON, [only]) => polygon(only),
            (COLLECTION, _) => Shape { members: members.collect(), ..old.empty_like(COLLECTION) },
            _ => Shape { members: members.collect(), ..old.empty_like(MULTIPOLYGON) },
        };
        Some(new.to_bytes())
    }
}
