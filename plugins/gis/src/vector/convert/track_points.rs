//! The times and other values of the points of GPX and KML tracks, as lists with an item for each vertex.

use std::collections::{HashMap, VecDeque};

use drape_geometry::internal::{Vertex, position};
use gdal::vector::LayerAccess;
use glam::DVec2;
use serde_json::json;

use super::table::{Column, Table};
use crate::error::Cause;
use crate::vector::row::Row;
use crate::vector::shape::Shape;
use crate::vector::source::Source;
use crate::{address, encoding, xml};

/// What converters usually call the list of a track's times.
const TIMES: &str = "coordTimes";

/// A column for each value that the points of the GPX tracks or routes in `table` have.
pub(super) fn of_gpx(table: &Table, source: &Source) -> Result<Vec<Column>, Cause> {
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
        let name = if column.name == "time" { TIMES.to_owned() } else { format!("coord_{}", column.name) };
        columns.push(list_column(name, table, &origins, |index| column.json(index, &rows[index])));
    }
    Ok(columns)
}

/// The times of the `gx:Track` elements that the lines of `table` were read from, if any were.
pub(super) fn of_kml(table: &Table, source: &Source) -> Result<Option<Column>, Cause> {
    if table.decimals.is_some() || table.has_column(TIMES) {
        return Ok(None);
    }
    let text = encoding::decode_xml(&address::read(&source.address)?, source.named_encoding, &mut Vec::new());
    if !text.contains("Track") {
        return Ok(None);
    }
    let mut times = Vec::new();
    // A line keeps its start, so that tells its track. Those that start in one place are in the order of their rows.
    let mut tracks: HashMap<[u64; 2], VecDeque<Vec<(usize, DVec2)>>> = HashMap::new();
    let bits = |start: DVec2| (start + 0.0).to_array().map(f64::to_bits);
    for track in xml::parse(&text)?.descendants().filter(|element| element.name == "Track") {
        let mut points = Vec::new();
        for (when, coord) in track.children_named("when").zip(track.children_named("coord")) {
            let numbers: Vec<f64> = coord.text().split_whitespace().map_while(|number| number.parse().ok()).collect();
            if let [x, y, ..] = numbers[..] {
                points.push((times.len(), DVec2::new(x, y)));
                times.push(json!(when.text().trim()).to_string());
            }
        }
        if let Some(&(_, start)) = points.first() {
            tracks.entry(bits(start)).or_default().push_back(points);
        }
    }
    let mut origins_of_list = |vertices: Vec<Vertex>| {
        let candidates = tracks.get_mut(&bits(position(vertices.first()?)))?;
        let end = position(vertices.last()?);
        let ends_there = |points: &Vec<(usize, DVec2)>| points.last().is_some_and(|&(_, last)| last == end);
        let index = candidates.iter().position(ends_there)?;
        let found = origins(&vertices, &mut &candidates[index][..], 0.0);
        // The last stays, as a file may have the same course both as a plain line and as a track.
        if candidates.iter().filter(|points| ends_there(points)).nth(1).is_some() {
            candidates.remove(index);
        }
        Some(found)
    };
    let mut origins_of_rows = Vec::new();
    for row in table.rows.iter() {
        let lists = row.shapes().flat_map(Shape::lists);
        let parts: Vec<_> = lists.map(|vertices| origins_of_list(vertices).unwrap_or_default()).collect();
        origins_of_rows.push(if parts.iter().all(Vec::is_empty) { Vec::new() } else { parts });
    }
    let has_any = origins_of_rows.iter().any(|parts| !parts.is_empty());
    Ok(has_any.then(|| list_column(TIMES.to_owned(), table, &origins_of_rows, |index| Some(times[index].clone()))))
}

/// `origins` has the point that each vertex of each line of each row was, and `value` gives a point's value as JSON.
fn list_column(
    name: String,
    table: &Table,
    origins: &[Vec<Vec<Option<usize>>>],
    value: impl Fn(usize) -> Option<String>,
) -> Column {
    let item = |origin: &Option<usize>| origin.and_then(&value).unwrap_or("null".into());
    let list = |part: &Vec<Option<usize>>| format!("[{}]", part.iter().map(item).collect::<Vec<_>>().join(","));
    let lists_of_row = |(row, parts): (&Row, &Vec<Vec<Option<usize>>>)| {
        let lists = parts.iter().map(list).collect::<Vec<_>>().join(",");
        let is_one_line = row.shapes().next()?.is_leaf();
        (!parts.is_empty()).then(|| if is_one_line { lists } else { format!("[{lists}]") })
    };
    Column::of_json(name, table.rows.iter().zip(origins).map(lists_of_row).collect())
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
