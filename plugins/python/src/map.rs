//! An array of geometries as one map.

use drape_geometry::internal::{FormerRings, Kept, PathKind, Paths, Rings, Step, position};
use pyo3::PyResult;
use pyo3::exceptions::PyValueError;
use pyo3::pybacked::PyBackedBytes;
use rayon::prelude::*;

use crate::wkb::{COLLECTION, MULTIPOLYGON, POINT, POLYGON, Shape};

pub struct Map {
    /// None is a missing geometry.
    shapes: Vec<Option<Shape>>,
    /// Each geometry is the feature with its index.
    pub paths: Paths,
}

impl Map {
    pub fn new(wkb: &[Option<PyBackedBytes>]) -> PyResult<Self> {
        let bad = |index: usize, why: &str| PyValueError::new_err(format!("geometry {index} {why}"));
        let parse = |(index, bytes): (usize, &Option<PyBackedBytes>)| {
            let parse = |bytes: &PyBackedBytes| {
                Shape::parse(bytes).ok_or_else(|| bad(index, "has curves, or is nested too deep"))
            };
            bytes.as_ref().map(parse).transpose()
        };
        let shapes: Vec<Option<Shape>> = wkb.par_iter().enumerate().map(parse).collect::<PyResult<_>>()?;
        let mut paths = Paths::default();
        paths.coords.reserve(wkb.iter().flatten().map(|bytes| bytes.len() / 16).sum());
        for (shape, feature) in shapes.iter().zip(0..) {
            for Shape { kind, lists, .. } in shape.iter().flat_map(Shape::singles) {
                for (ring, list) in lists.iter().enumerate() {
                    let positions = list.iter().map(position);
                    match (*kind, ring) {
                        // That is how WKB spells an empty point.
                        (POINT, _) if list.as_flattened()[..2].iter().all(|number| number.is_nan()) => {}
                        _ if !positions.clone().all(Paths::admits) => {
                            return Err(bad(feature as usize, "has a coordinate that is not finite, or beyond 1e18"));
                        }
                        (POINT, _) => paths.points.extend(positions.map(|point| (point, feature))),
                        (POLYGON, 0) => _ = paths.push(PathKind::Shell, feature, positions),
                        (POLYGON, _) => _ = paths.push(PathKind::Hole, feature, positions),
                        _ => _ = paths.push(PathKind::Line, feature, positions),
                    }
                }
            }
        }
        Ok(Self { shapes, paths })
    }

    /// The geometries, with each path cut down to what is `kept` of it.
    pub fn cut(self, kept: &[Vec<Kept>]) -> Vec<Option<Vec<u8>>> {
        let Self { shapes, paths } = self;
        let cut = |(feature, shape): (usize, Option<Shape>)| {
            let mut kept = kept[paths.paths.partition_point(|path| (path.feature as usize) < feature)..].iter();
            let mut shape = shape?;
            shape.for_each_path(&mut |vertices| {
                let steps = Step::all_of(kept.next().map_or(&[], Vec::as_slice), vertices);
                *vertices = steps.iter().map(|step| step.vertex(|index| vertices[index])).collect();
            });
            Some(shape.to_bytes())
        };
        shapes.into_par_iter().enumerate().map(cut).collect()
    }

    /// One geometry, with `polygons` in place of its own.
    pub fn with_polygons(&self, feature: u32, polygons: &[Rings]) -> Option<Vec<u8>> {
        let old = self.shapes[feature as usize].as_ref()?;
        let (own, others): (Vec<&Shape>, Vec<&Shape>) =
            old.singles().into_iter().partition(|single| single.kind == POLYGON);
        let former = FormerRings::new(own.iter().flat_map(|polygon| &polygon.lists).map(Vec::as_slice));
        let polygon = |rings: &Rings| Shape {
            lists: rings.iter().map(|ring| ring.iter().map(|&p| former.vertex(p)).collect()).collect(),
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
