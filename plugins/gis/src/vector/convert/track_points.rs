//! The times and other values of the points of GPX tracks and routes, as lists with an item for each vertex.

use std::collections::HashMap;

use drape_geometry::internal::{Vertex, position};
use gdal::vector::LayerAccess;
use gdal_sys::OGRwkbGeometryType as Wkb;
use glam::DVec2;

use super::table::{Column, Table};
use crate::error::Cause;
use crate::vector::row::Row;
use crate::vector::shape::Shape;
use crate::vector::source::Source;

/// A column for each value that the points of the lines in `table` have. Times are `coordTimes`, as is usual.
pub(super) fn columns(table: &Table, source: &Source) -> Result<Vec<Column>, Cause> {
    let (layer, line_field) = match table.layer.name().as_str() {
        "tracks" => ("track_points", "track_fid"),
        "routes" => ("route_points", "route_fid"),
        _ => return Ok(Vec::new()),
    };
    let mut layer = source.dataset.layer_by_name(layer)?;
    let rows: Vec<Row> = layer.features().map(Row::from).collect();
    let points = Table::new(table.name, layer, &rows, None);
    let Some(line_field) = points.columns.iter().filter_map(Column::field).find(|field| field.name == line_field)
    else {
        return Ok(Vec::new());
    };
    let mut points_of_lines: HashMap<i64, Vec<(usize, DVec2)>> = HashMap::new();
    for (index, row) in rows.iter().enumerate() {
        if let Some(place) = row.shapes().next().and_then(Shape::first_position) {
            points_of_lines.entry(row.integer(line_field)).or_default().push((index, place));
        }
    }
    let reach = table.decimals.map_or(0.0, |decimals| 0.501 * 10.0_f64.powi(-decimals));
    let origins_of_row = |row: &Row| {
        let mut remaining = points_of_lines.get(&row.id()).map_or(&[][..], Vec::as_slice);
        let lists = row.shapes().flat_map(Shape::lists);
        lists.map(|vertices| origins(&vertices, &mut remaining, reach)).collect::<Vec<_>>()
    };
    let origins: Vec<_> = table.rows.iter().map(origins_of_row).collect();

    let mut columns = Vec::new();
    for column in &points.columns {
        let is_derived = column.name == "ele" || column.name.starts_with("track_") || column.name.starts_with("route_");
        if is_derived || points.texts(column).all(|text| text.is_none()) {
            continue;
        }
        let item =
            |origin: &Option<usize>| origin.and_then(|index| column.json(index, &rows[index])).unwrap_or("null".into());
        let list = |part: &Vec<Option<usize>>| format!("[{}]", part.iter().map(item).collect::<Vec<_>>().join(","));
        let value = |(row, parts): (&Row, &Vec<Vec<Option<usize>>>)| {
            let lists = parts.iter().map(list).collect::<Vec<_>>().join(",");
            let is_multiple = row.shapes().next()?.flat_type() == Wkb::wkbMultiLineString;
            (!parts.is_empty()).then(|| if is_multiple { format!("[{lists}]") } else { lists })
        };
        let name = if column.name == "time" { "coordTimes".to_owned() } else { format!("coord_{}", column.name) };
        columns.push(Column::of_json(name, table.rows.iter().zip(&origins).map(value).collect()));
    }
    Ok(columns)
}

/// For each of `vertices`, the index of the point that it was, unless it is new. Takes those points off `remaining`.
fn origins(vertices: &[Vertex], remaining: &mut &[(usize, DVec2)], reach: f64) -> Vec<Option<usize>> {
    let origin = |vertex: &Vertex| {
        let skipped = remaining.iter().position(|(_, place)| place.abs_diff_eq(position(vertex), reach))?;
        let (index, _) = remaining[skipped];
        *remaining = &remaining[skipped + 1..];
        Some(index)
    };
    vertices.iter().map(origin).collect()
}
