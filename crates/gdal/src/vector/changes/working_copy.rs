//! The rows of one layer in memory, with a record of the changes to their geometry.

use drape_data::Crs;
use drape_geometry::network::Kept;
use drape_geometry::paths::Paths;
use gdal::vector::{LayerAccess, geometry_type_flatten};
use gdal_sys::OGRwkbGeometryType as Wkb;
use rayon::prelude::*;

use super::cuts::Cuts;
use super::lineage::{Lineage, VertexList};
use super::part_modes::update_part_modes;
use super::vertex_values::VertexValues;
use crate::error::Cause;
use crate::vector::ogr::{Field, Flattener, OwnedShape, Row, flatten_rows};
use crate::vector::read::part_modes::PART_MODES_FIELD;
use crate::vector::read::{Format, LayerLocation, Source};

const ROWS_PER_TASK: usize = 256;

/// All rows of one layer. They stay in memory so that writing needs no second pass through GDAL.
pub(crate) struct WorkingCopy {
    /// The layer's name, which is unique in its file.
    pub name: String,
    /// The index of the layer's source among those of its file.
    pub source: usize,
    /// The index of the layer in its source's dataset.
    pub index: usize,
    pub rows: Vec<Row>,
    /// The CRS that the file declares, or else the one that the user gave.
    pub crs: Option<Crs>,
    /// False for a plain table, which is not part of the map.
    pub has_geometry: bool,
    /// Why the rows of a plain table are incomplete. An edit does not need them, but a conversion does.
    pub read_error: Option<String>,
    /// For each row, whether its geometry has changed.
    pub is_changed: Vec<bool>,
    /// What became of the paths. It is only kept up while they lose or gain vertices, and only for binary formats.
    pub cuts: Cuts,
    /// For each row, where its vertices came from. It is empty if no editor, field or foreign member needs to know.
    pub lineages: Vec<Lineage>,
    /// The lists in the fields that have a value for each vertex.
    pub vertex_values: VertexValues,
    /// How many decimals the coordinates were rounded to, if they were.
    pub decimals: Option<i32>,
    is_reshaped: bool,
    records_cuts: bool,
    is_tracking: bool,
}

/// The changes that one parallel task of [`WorkingCopy::cut`] has made.
#[derive(Default)]
struct TaskChanges {
    cuts: Cuts,
    /// The index and the lineage of each row that changed.
    lineages: Vec<(usize, Lineage)>,
}

impl WorkingCopy {
    pub fn new(location: LayerLocation, rows: Vec<Row>, crs: Option<Crs>, has_geometry: bool) -> Self {
        Self {
            name: location.name,
            source: location.source,
            index: location.index,
            is_changed: vec![false; rows.len()],
            rows,
            crs,
            has_geometry,
            read_error: None,
            cuts: Cuts::default(),
            lineages: Vec::new(),
            vertex_values: VertexValues::default(),
            decimals: None,
            is_reshaped: false,
            records_cuts: true,
            is_tracking: false,
        }
    }

    /// Records what must be known about the unchanged rows. Call it before any change. Further calls do nothing.
    pub fn start_tracking(&mut self, source: &Source) -> Result<(), Cause> {
        if self.is_tracking {
            return Ok(());
        }
        self.is_tracking = true;
        self.vertex_values = VertexValues::find(Field::all_of(&source.dataset.layer(self.index)?), &self.rows);
        let is_edited_as_text = matches!(
            source.format,
            Format::GeoJson { .. } | Format::Gpx | Format::Kml | Format::Csv | Format::Workbook
        );
        self.records_cuts = !is_edited_as_text;
        if is_edited_as_text || source.is_read_as_geojson() || !self.vertex_fields().is_empty() {
            // The iterator is mutable because rows can be sent to other threads, but not shared between them.
            self.lineages = self.rows.par_iter_mut().map(|row| Lineage::unchanged(&VertexList::all_of(row))).collect();
        }
        Ok(())
    }

    /// The fields that have a value for each vertex or part, and so change with the geometry.
    pub fn vertex_fields(&self) -> &[Field] {
        self.vertex_values.fields()
    }

    pub fn changed_rows(&self) -> impl Iterator<Item = &Row> {
        self.rows.iter().zip(&self.is_changed).filter_map(|(row, is_changed)| is_changed.then_some(row))
    }

    pub fn is_unchanged(&self) -> bool {
        !self.is_changed.contains(&true)
    }

    /// Whether geometries have changed in more ways than [`Cuts`] can describe, so that an editor must replace them.
    pub fn is_reshaped(&self) -> bool {
        self.is_reshaped
    }

    /// Call this before any change that does more than remove or insert vertices.
    pub fn mark_reshaped(&mut self) {
        self.is_reshaped = true;
        self.records_cuts = false;
    }

    /// Whether `source` declares the layer to hold single polygons, and a repair has made a multipolygon of one.
    pub fn needs_multipolygon_type(&self, source: &Source) -> bool {
        let declared_type = source.dataset.layer(self.index).map(|layer| layer.defn().geometry_type());
        self.is_reshaped
            && declared_type.is_ok_and(|declared| geometry_type_flatten(declared) == Wkb::wkbPolygon)
            && self.changed_rows().flat_map(Row::shapes).any(|shape| shape.flat_type() == Wkb::wkbMultiPolygon)
    }

    /// Gives a row a geometry with repaired polygons. Its lines and points must be unchanged.
    pub(super) fn set_repaired_shape(&mut self, row_index: usize, shape: OwnedShape) {
        self.mark_reshaped();
        self.is_changed[row_index] = true;
        let row = &mut self.rows[row_index];
        if self.lineages.is_empty() {
            row.set_shape(shape);
            return;
        }
        let old_lists = VertexList::all_of(row);
        row.set_shape(shape);
        if let Some(field) = self.vertex_values.fields().iter().find(|field| field.name == PART_MODES_FIELD) {
            update_part_modes(row, field, &old_lists);
        }
        let change = Lineage::of_repair(&old_lists, &VertexList::all_of(row));
        self.record(row_index, change);
    }

    /// Adds the latest `change` of a row to its lineage, and updates its lists of vertex values.
    fn record(&mut self, row_index: usize, change: Lineage) {
        self.vertex_values.update_row(&mut self.rows[row_index], &change);
        self.lineages[row_index].append(change);
    }

    /// The current geometry in the layer's own CRS, with features numbered from `first_feature`.
    pub fn paths(&self, first_feature: u32) -> Paths {
        flatten_rows(&self.rows, first_feature)
    }

    /// Reduces each path to the vertices in `kept`. `row_of_path` has the index of each path's row, in rising order.
    pub fn cut(&mut self, kept: &[Vec<Kept>], row_of_path: &[usize]) {
        let records_cuts = self.records_cuts;
        let records_lineage = !self.lineages.is_empty();
        let run_task = |(task, (rows, is_changed)): (usize, (&mut [Row], &mut [bool]))| {
            let mut flattener = Flattener::default();
            let mut changes = TaskChanges::default();
            for ((row, is_changed), row_index) in rows.iter_mut().zip(is_changed).zip(task * ROWS_PER_TASK..) {
                let old_lists = if records_lineage { VertexList::all_of(row) } else { Vec::new() };
                let first_path = row_of_path.partition_point(|&other| other < row_index);
                let mut sources_by_list = Vec::new();
                flattener.cut(row, &kept[first_path..], |old_vertices, sources| {
                    *is_changed = true;
                    let next_list = sources_by_list.last().map_or(0, |(list, _)| list + 1);
                    if let Some(list) = (next_list..old_lists.len()).find(|&list| old_lists[list].equals(old_vertices))
                    {
                        sources_by_list.push((list, sources.clone()));
                    }
                    if records_cuts {
                        changes.cuts.add(old_vertices, sources);
                    }
                });
                if !sources_by_list.is_empty() {
                    changes.lineages.push((row_index, Lineage::of_cut(&old_lists, sources_by_list)));
                }
            }
            changes
        };
        let tasks = self.rows.par_chunks_mut(ROWS_PER_TASK).zip(self.is_changed.par_chunks_mut(ROWS_PER_TASK));
        for changes in tasks.enumerate().map(run_task).collect::<Vec<_>>() {
            self.cuts.merge(changes.cuts);
            for (row_index, change) in changes.lineages {
                self.record(row_index, change);
            }
        }
    }
}
