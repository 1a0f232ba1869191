//! Layers as one map of X and Y, for the formats that hold no more.

use std::ops::Range;

use drape_data::Crs;
use drape_geometry::paths::{PathKind, Paths};
use glam::DVec2;

use crate::error::Cause;
use crate::vector::convert::vertex_losses::Extra;
use crate::vector::convert::{Table, ensure_one_geometry};
use crate::vector::ogr::flatten::Leaves;

/// Its features are numbered through all the tables.
pub(crate) struct FlatMap<'a> {
    pub map: Paths,
    /// The CRS that all tables are in.
    pub crs: Option<&'a Crs>,
    /// What it lacks, besides Z.
    pub notes: Vec<String>,
}

/// What one feature is made of. Paths go by their numbers.
#[derive(Default)]
pub(crate) struct Parts {
    pub polygons: Vec<Range<usize>>,
    pub lines: Vec<usize>,
    pub points: Vec<DVec2>,
}

impl<'a> FlatMap<'a> {
    pub fn new(tables: &'a [Table]) -> Result<Self, Cause> {
        let rows = || tables.iter().flat_map(|table| table.rows.iter());
        rows().try_for_each(ensure_one_geometry)?;
        let (mut map, mut leaves) = (Paths::default(), Leaves::default());
        for (row, feature) in rows().zip(0..) {
            leaves.add(row, feature, &mut map);
        }
        let notes = [Extra::M, Extra::Curves].into_iter().filter_map(|extra| extra.note(rows())).collect();
        Ok(Self { map, crs: tables.iter().find_map(|table| table.crs.as_ref()), notes })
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
