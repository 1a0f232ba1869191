//! Joins tables into one flat map, for the writers of TopoJSON and SVG.

use std::ops::Range;

use drape_data::Crs;
use drape_geometry::paths::{PathKind, Paths};

use super::table::OutputTable;
use super::vertex_losses::Capability;
use crate::error::Cause;
use crate::vector::ogr::flatten_rows;

/// The geometry of several tables in one set of flat arrays. Features are numbered consecutively across the tables.
pub(super) struct FlatMap<'a> {
    pub map: Paths,
    /// The CRS that all the tables are in.
    pub crs: Option<&'a Crs>,
    /// Notes on the M values and curves that `map` lacks.
    pub notes: Vec<String>,
}

/// The geometry of one feature of a [`FlatMap`].
#[derive(Default)]
pub(super) struct FeatureParts {
    /// For each polygon, the indices of its rings in [`Paths::paths`].
    pub polygons: Vec<Range<usize>>,
    /// Indices in [`Paths::paths`].
    pub lines: Vec<usize>,
    /// Indices in [`Paths::points`].
    pub points: Range<usize>,
}

impl<'a> FlatMap<'a> {
    pub fn new(tables: &'a [OutputTable]) -> Result<Self, Cause> {
        for table in tables {
            table.ensure_one_geometry_per_row()?;
        }
        let rows = || tables.iter().flat_map(|table| table.rows.iter());
        Ok(Self {
            map: flatten_rows(rows(), 0),
            crs: tables.iter().find_map(|table| table.crs.as_ref()),
            notes: [Capability::M, Capability::Curves]
                .into_iter()
                .filter_map(|capability| capability.loss_note(rows()))
                .collect(),
        })
    }

    pub fn parts(&self, feature: u32) -> FeatureParts {
        let first_point_from = |feature: u32| self.map.points.partition_point(|&(_, other)| other < feature);
        let points = first_point_from(feature)..first_point_from(feature + 1);
        let mut parts = FeatureParts { points, ..FeatureParts::default() };
        for index in self.map.range_of_feature(feature) {
            match (self.map.paths[index].kind, parts.polygons.last_mut()) {
                (PathKind::Line, _) => parts.lines.push(index),
                (PathKind::Hole, Some(polygon)) => polygon.end = index + 1,
                _ => parts.polygons.push(index..index + 1),
            }
        }
        parts
    }
}
