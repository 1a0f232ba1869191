//! One layer of a map file with its rows, and the changes to their geometry.

use drape_geometry::internal::{Kept, Paths};
use gdal::vector::{LayerAccess, geometry_type_flatten};
use gdal_sys::OGRwkbGeometryType as Wkb;
use glam::DVec2;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::edit::Cuts;
use super::leaves::Leaves;
use super::row::Row;
use super::source::{LayerRef, Source};
use crate::Crs;

const ROWS_PER_TASK: usize = 256;

/// Holding the rows spares a second read of the file.
pub(super) struct LoadedLayer {
    /// No other layer of its file has it.
    pub name: String,
    /// Which of its file's sources it is from.
    pub source: usize,
    /// Its number in that source.
    pub index: usize,
    pub rows: Vec<Row>,
    /// As declared, or as the user gave it.
    pub crs: Option<Crs>,
    /// A plain table has none, and is no part of the map.
    pub has_geometry: bool,
    /// For each row, whether its geometry has changed.
    pub is_changed: Vec<bool>,
    /// What became of its paths, as long as they have only lost or gained vertices.
    pub cuts: Cuts,
    /// Once more than that has happened, geometries are replaced whole. This is where each row's began at first.
    pub former_starts: Option<FxHashMap<usize, DVec2>>,
    /// The decimals that it was rounded to.
    pub decimals: Option<i32>,
}

impl LoadedLayer {
    pub fn new(
        LayerRef { source, index, name }: LayerRef,
        rows: Vec<Row>,
        crs: Option<Crs>,
        has_geometry: bool,
    ) -> Self {
        let is_changed = vec![false; rows.len()];
        Self {
            name,
            source,
            index,
            rows,
            crs,
            has_geometry,
            is_changed,
            cuts: Cuts::default(),
            former_starts: None,
            decimals: None,
        }
    }

    pub fn changed_rows(&self) -> impl Iterator<Item = &Row> {
        self.rows.iter().zip(&self.is_changed).filter(|(_, is_changed)| **is_changed).map(|(row, _)| row)
    }

    pub fn is_unchanged(&self) -> bool {
        !self.is_changed.contains(&true)
    }

    /// Whether an editor must replace whole geometries, and cannot go by the cuts.
    pub fn has_new_shapes(&self) -> bool {
        self.former_starts.is_some()
    }

    /// Whether `source` declares it as polygons, and it now has multipolygons.
    pub fn has_outgrown_its_type(&self, source: &Source) -> bool {
        let declared = source.dataset.layer(self.index).map(|own| own.defn().geometry_type());
        self.has_new_shapes()
            && declared.is_ok_and(|declared| geometry_type_flatten(declared) == Wkb::wkbPolygon)
            && self.changed_rows().flat_map(Row::shapes).any(|shape| shape.flat_type() == Wkb::wkbMultiPolygon)
    }

    /// Call it before any change that is no cut.
    pub fn expect_new_shapes(&mut self) {
        let start = |row: &Row| row.shapes().next()?.first_position();
        let starts = self.rows.iter().enumerate().filter_map(|(index, row)| Some((index, start(row)?)));
        self.former_starts.get_or_insert_with(|| starts.collect());
    }

    /// Its geometry as it now is, in its own CRS.
    pub fn paths(&self, first_feature: u32) -> Paths {
        let (mut paths, mut leaves) = (Paths::default(), Leaves::default());
        self.rows.iter().zip(first_feature..).for_each(|(row, feature)| leaves.add(row, feature, &mut paths));
        paths
    }

    /// Cuts each path down to what is `kept` of it. `row_of` tells the row of each.
    pub fn cut(&mut self, kept: &[Vec<Kept>], row_of: &[usize]) {
        let records_cuts = !self.has_new_shapes();
        let cut_some = |(task, (rows, is_changed)): (usize, (&mut [Row], &mut [bool]))| {
            let (mut leaves, mut cuts) = (Leaves::default(), Cuts::default());
            for ((row, is_changed), index) in rows.iter_mut().zip(is_changed).zip(task * ROWS_PER_TASK..) {
                leaves.cut(row, &kept[row_of.partition_point(|&own| own < index)..], |vertices, steps| {
                    *is_changed = true;
                    if records_cuts {
                        cuts.add(vertices, steps);
                    }
                });
            }
            cuts
        };
        let tasks = self.rows.par_chunks_mut(ROWS_PER_TASK).zip(self.is_changed.par_chunks_mut(ROWS_PER_TASK));
        tasks.enumerate().map(cut_some).collect::<Vec<_>>().into_iter().for_each(|cuts| self.cuts.merge(cuts));
    }
}
