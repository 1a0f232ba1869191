//! One layer of a map file with its rows, and the changes to their geometry.

use drape_data::Crs;
use drape_geometry::network::Kept;
use drape_geometry::paths::Paths;
use gdal::vector::{LayerAccess, geometry_type_flatten};
use gdal_sys::OGRwkbGeometryType as Wkb;
use rayon::prelude::*;

use crate::error::Cause;
use crate::vector::edit;
use crate::vector::edit::{Cuts, Lineage, VertexList, VertexValues};
use crate::vector::ogr::flatten::Leaves;
use crate::vector::ogr::row::{Field, Row};
use crate::vector::ogr::shape::OwnedShape;
use crate::vector::read::part_modes;
use crate::vector::read::part_modes::PART_MODES_FIELD;
use crate::vector::read::source::{LayerRef, Source};

const ROWS_PER_TASK: usize = 256;

/// Holding the rows spares a second read of the file.
pub(crate) struct LoadedLayer {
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
    /// For each row, where its vertices came from. It is empty if neither an editor nor a field needs to know.
    pub lineages: Vec<Lineage>,
    /// The lists in its fields that have a value for each vertex.
    pub vertex_values: VertexValues,
    /// The decimals that it was rounded to.
    pub decimals: Option<i32>,
    has_new_shapes: bool,
    records_cuts: bool,
    is_prepared: bool,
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
            lineages: Vec::new(),
            vertex_values: VertexValues::default(),
            decimals: None,
            has_new_shapes: false,
            records_cuts: true,
            is_prepared: false,
        }
    }

    /// Records what must be known of the rows as they were read. Call it before any change; further calls do nothing.
    pub fn prepare_changes(&mut self, source: &Source) -> Result<(), Cause> {
        if std::mem::replace(&mut self.is_prepared, true) {
            return Ok(());
        }
        self.vertex_values = VertexValues::find(Field::all_of(&source.dataset.layer(self.index)?), &self.rows);
        let is_text = edit::is_text(&source.format);
        self.records_cuts = !is_text;
        if is_text || !self.vertex_fields().is_empty() {
            // Rows can be sent to other threads, but not shared between them.
            self.lineages = self.rows.par_iter_mut().map(|row| Lineage::new(&VertexList::all_of(row))).collect();
        }
        Ok(())
    }

    /// The fields that have a value for each vertex or part, and so change with the geometry.
    pub fn vertex_fields(&self) -> &[Field] {
        self.vertex_values.fields()
    }

    pub fn changed_rows(&self) -> impl Iterator<Item = &Row> {
        self.rows.iter().zip(&self.is_changed).filter(|(_, is_changed)| **is_changed).map(|(row, _)| row)
    }

    pub fn is_unchanged(&self) -> bool {
        !self.is_changed.contains(&true)
    }

    /// Whether an editor must replace whole geometries, and cannot go by the cuts.
    pub fn has_new_shapes(&self) -> bool {
        self.has_new_shapes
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
        self.has_new_shapes = true;
        self.records_cuts = false;
    }

    /// Gives a row a geometry whose polygons are made anew. Its lines and points must be as they were.
    pub fn replace_shape(&mut self, row_index: usize, shape: OwnedShape) {
        self.expect_new_shapes();
        self.is_changed[row_index] = true;
        let row = &mut self.rows[row_index];
        if self.lineages.is_empty() {
            return row.set_shape(shape);
        }
        let before = VertexList::all_of(row);
        row.set_shape(shape);
        if let Some(field) = self.vertex_values.fields().iter().find(|field| field.name == PART_MODES_FIELD) {
            part_modes::follow_repair(row, field, &before);
        }
        let change = Lineage::of_repair(&before, &VertexList::all_of(row));
        self.record(row_index, change);
    }

    /// Takes note of the latest `change` to the geometry of a row, and makes its fields follow.
    fn record(&mut self, row_index: usize, change: Lineage) {
        self.vertex_values.update(&mut self.rows[row_index], &change);
        self.lineages[row_index].extend(change);
    }

    /// Its geometry as it now is, in its own CRS.
    pub fn paths(&self, first_feature: u32) -> Paths {
        let (mut paths, mut leaves) = (Paths::default(), Leaves::default());
        self.rows.iter().zip(first_feature..).for_each(|(row, feature)| leaves.add(row, feature, &mut paths));
        paths
    }

    /// Cuts each path down to what is `kept` of it. `row_of` tells the row of each.
    pub fn cut(&mut self, kept: &[Vec<Kept>], row_of: &[usize]) {
        let records_cuts = self.records_cuts;
        let records_lineage = !self.lineages.is_empty();
        let cut_some = |(task, (rows, is_changed)): (usize, (&mut [Row], &mut [bool]))| {
            let (mut leaves, mut cuts, mut changes) = (Leaves::default(), Cuts::default(), Vec::new());
            for ((row, is_changed), index) in rows.iter_mut().zip(is_changed).zip(task * ROWS_PER_TASK..) {
                let before = if records_lineage { VertexList::all_of(row) } else { Vec::new() };
                let mut steps_by_list = Vec::new();
                leaves.cut(row, &kept[row_of.partition_point(|&row| row < index)..], |vertices, steps| {
                    *is_changed = true;
                    let next = steps_by_list.last().map_or(0, |(list, _)| list + 1);
                    if let Some(list) = (next..before.len()).find(|&list| before[list].has_vertices(vertices)) {
                        steps_by_list.push((list, steps.clone()));
                    }
                    if records_cuts {
                        cuts.add(vertices, steps);
                    }
                });
                if !steps_by_list.is_empty() {
                    changes.push((index, Lineage::of_cut(&before, steps_by_list)));
                }
            }
            (cuts, changes)
        };
        let tasks = self.rows.par_chunks_mut(ROWS_PER_TASK).zip(self.is_changed.par_chunks_mut(ROWS_PER_TASK));
        for (cuts, changes) in tasks.enumerate().map(cut_some).collect::<Vec<_>>() {
            self.cuts.merge(cuts);
            for (row_index, change) in changes {
                self.record(row_index, change);
            }
        }
    }
}
