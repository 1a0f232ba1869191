//! Gives rings the winding order that a format requires, and reverses the values of their vertices with them.
//!
//! Each writer winds its rings itself, which is cheaper than copying every row. But a writer knows nothing of arrays
//! with an item for each vertex. So the rows that have such arrays are wound here first, and the writer finds nothing
//! to do.

use drape_geometry::antimeridian::Wrap;
use drape_geometry::plane::signed_area;
use drape_geometry::vertices::{VertexSource, position};
use glam::DVec2;

use super::column::Values;
use super::format::OutputFormat;
use super::table::OutputTable;
use crate::vector::changes::{Lineage, VertexList, VertexValues};
use crate::vector::ogr::{Field, Row};

/// Whether `ring` runs the other way than is wanted. An edge across 180° goes the short way, and a ring with no area
/// runs neither way.
pub(super) fn is_backwards(
    ring: impl IntoIterator<Item = DVec2>,
    wrap: Option<Wrap>,
    wants_anticlockwise: bool,
) -> bool {
    let mut ring: Vec<DVec2> = ring.into_iter().collect();
    if let Some(wrap) = wrap {
        wrap.unwrap(&mut ring, true);
    }
    let area = signed_area(&ring);
    area != 0.0 && (area > 0.0) != wants_anticlockwise
}

/// Winds the rings of the rows that have values for their vertices, as `format` requires, and reverses those values
/// with them. It also sets [`OutputTable::has_vertex_values`].
pub(super) fn wind_with_values(table: &mut OutputTable, format: &OutputFormat) {
    let is_outer_anticlockwise = matches!(format, OutputFormat::GeoJson { .. });
    if !format.is_json() && !format.is_driver(&["ESRI Shapefile", "OpenFileGDB"]) {
        return;
    }
    let vertex_values = VertexValues::find(Field::all_of(&table.layer), &table.rows);
    table.has_vertex_values = find_rows_with_values(table, &vertex_values);
    let wrap = table.crs.as_ref().and_then(|crs| Wrap::for_metric(crs.metric));
    for index in (0..table.rows.len()).filter(|&index| table.has_vertex_values[index]) {
        let row = &mut table.rows.to_mut()[index];
        let old_lists = VertexList::all_of(row);
        for shape in row.shapes() {
            if format.is_json() {
                shape.rewind(&|ring, is_outer| {
                    is_backwards(ring.iter().map(position), wrap, is_outer == is_outer_anticlockwise)
                });
            } else {
                shape.wind_for_shapefile();
            }
        }
        let change = lineage_of_reversal(&old_lists, row);
        vertex_values.update_row(row, &change);
        for column in table.members.iter_mut().chain(&mut table.columns) {
            column.follow_change(index, row, &change, &vertex_values);
        }
    }
}

/// For each row, whether any of its values has an item for each vertex.
fn find_rows_with_values(table: &OutputTable, vertex_values: &VertexValues) -> Vec<bool> {
    let mut has_values = vec![false; table.rows.len()];
    for column in table.members.iter().chain(&table.columns) {
        let is_vertex_field = |field: &Field| vertex_values.fields().iter().any(|other| other.index == field.index);
        if !matches!(column.values, Values::Json(_)) && !column.field().is_some_and(is_vertex_field) {
            continue;
        }
        for ((row, text), has_values) in table.rows.iter().zip(table.texts(column)).zip(&mut has_values) {
            *has_values =
                *has_values || text.is_some_and(|text| vertex_values.describes_vertices(&column.name, &text, row));
        }
    }
    has_values
}

/// The lineage of `row`, which had `old_lists` until some of them were reversed.
fn lineage_of_reversal(old_lists: &[VertexList], row: &Row) -> Lineage {
    let mut reversed = Vec::new();
    for (index, (old, new)) in old_lists.iter().zip(VertexList::all_of(row)).enumerate() {
        if !old.equals(&new.vertices) {
            reversed.push((index, (0..old.vertices.len()).rev().map(VertexSource::Original).collect()));
        }
    }
    Lineage::of_cut(old_lists, reversed)
}
