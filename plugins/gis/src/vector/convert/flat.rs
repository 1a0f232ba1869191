//! Layers as one map of X and Y, for the formats that hold no more.

use std::ops::Range;

use drape_geometry::internal::{PathKind, Paths};
use glam::DVec2;

use super::losses::rows_in_words;
use super::{Table, ensure_one_geometry};
use crate::Crs;
use crate::crs::{Proj, Transform};
use crate::error::Cause;
use crate::vector::leaves::Leaves;
use crate::vector::row::Row;
use crate::vector::shape::Shape;

/// Its features are numbered through all the tables.
pub(super) struct FlatMap<'a> {
    pub map: Paths,
    /// That of the first table that has one.
    pub crs: Option<&'a Crs>,
    /// What it lacks.
    pub notes: Vec<String>,
}

/// What one feature is made of. Paths go by their numbers.
#[derive(Default)]
pub(super) struct Parts {
    pub polygons: Vec<Range<usize>>,
    pub lines: Vec<usize>,
    pub points: Vec<DVec2>,
}

impl<'a> FlatMap<'a> {
    pub fn new(tables: &[Table<'a>]) -> Result<Self, Cause> {
        let rows = || tables.iter().flat_map(|table| table.rows);
        rows().try_for_each(ensure_one_geometry)?;
        let (crs, mut map, mut notes) = (tables.iter().find_map(|table| table.crs), Paths::default(), Vec::new());
        let (mut leaves, mut features) = (Leaves::default(), 0..);
        for table in tables {
            let mut own = Paths::default();
            table.rows.iter().zip(&mut features).for_each(|(row, feature)| leaves.add(row, feature, &mut own));
            Transform::between(table.crs, crs)?.apply_to_map(&mut own);
            if let Some((_, crs)) = table.crs.zip(crs).filter(|(own, crs)| !own.is_same(crs)) {
                own.validate().map_err(|_| format!("`{}` does not fit in {}", table.name, crs.name))?;
                notes.push(format!("has `{}` reprojected to {}, as it holds one CRS", table.name, crs.name));
            }
            map.append(&own);
        }
        let losses: [(&str, fn(Shape) -> bool); 3] = [
            ("leaves out the Z values of", |shape| shape.has_z()),
            ("leaves out the M values of", |shape| shape.has_m()),
            ("has fine lines for the curves of", |shape| shape.has_curves()),
        ];
        for (loss, has) in losses {
            let count = rows().flat_map(Row::shapes).filter(|&shape| has(shape)).count();
            notes.extend((count > 0).then(|| format!("{loss} {}", rows_in_words(count))));
        }
        Ok(Self { map, crs, notes })
    }

    pub fn parts(&self, feature: u32) -> Parts {
        let Paths { paths, points, .. } = &self.map;
        let mut parts = Parts::default();
        let own_paths =
            (paths.partition_point(|path| path.feature < feature)..paths.len()).map(|index| (index, &paths[index]));
        for (index, path) in own_paths.take_while(|(_, path)| path.feature == feature) {
            match (path.kind, parts.polygons.last_mut()) {
                (PathKind::Line, _) => parts.lines.push(index),
                (PathKind::Hole, Some(polygon)) => polygon.end = index + 1,
                _ => parts.polygons.push(index..index + 1),
            }
        }
        let own_points = points[points.partition_point(|&(_, own)| own < feature)..].iter();
        parts.points.extend(own_points.take_while(|&&(_, own)| own == feature).map(|&(point, _)| point));
        parts
    }
}
