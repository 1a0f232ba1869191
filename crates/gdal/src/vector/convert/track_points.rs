//! Turns the times and other values of the points of GPX and KML tracks into arrays with an item for each vertex.

use std::collections::{BTreeMap, HashMap};

use drape_data::xml;
use gdal::vector::LayerAccess;
use serde_json::json;

use super::column::Column;
use super::table::OutputTable;
use crate::error::Cause;
use crate::kml::{self, Placemark};
use crate::vector::changes::{Lineage, VertexList, VertexValues, WorkingCopy};
use crate::vector::ogr::{Row, Shape};
use crate::vector::read::{Format, Source};

/// What converters usually call the list of a track's times.
const TIMES_COLUMN: &str = "coordTimes";

/// The index of each row that has values, with the JSON value of each vertex that it has in its file.
type ValuesByRow = Vec<(usize, Vec<Option<String>>)>;

/// A column for each kind of value that the points of the tracks or routes in `layer` have. `table` is made from that
/// layer.
pub(super) fn track_columns(table: &OutputTable, layer: &WorkingCopy, source: &Source) -> Result<Vec<Column>, Cause> {
    let (values_by_name, source_name_of_times) = match source.format {
        Format::Gpx => (read_gpx_values(table, source)?, "time"),
        Format::Kml => (read_kml_values(layer, source)?, "when"),
        _ => return Ok(Vec::new()),
    };
    let mut columns = Vec::new();
    for (name, values_by_row) in values_by_name {
        let name = if name == source_name_of_times { TIMES_COLUMN.to_owned() } else { format!("coord_{name}") };
        if table.has_column(&name) {
            continue;
        }
        let mut lists = vec![None; layer.rows.len()];
        for (index, values) in values_by_row.iter().filter(|(_, values)| values.iter().any(Option::is_some)) {
            let row = &layer.rows[*index];
            let list = match layer.lineages.get(*index) {
                Some(lineage) => VertexValues::build_array(&name, values, row, lineage),
                None => VertexValues::build_array(&name, values, row, &Lineage::unchanged(&VertexList::all_of(row))),
            };
            let error = || format!("would lose `{name}` of `{}` in another CRS; write a .gpkg", table.name);
            lists[*index] = Some(list.ok_or_else(error)?);
        }
        if lists.iter().any(Option::is_some) {
            columns.push(Column::from_json(name, lists));
        }
    }
    Ok(columns)
}

/// Reads the values of the points of GPX tracks or routes, which GDAL gives as a separate layer.
fn read_gpx_values(table: &OutputTable, source: &Source) -> Result<Vec<(String, ValuesByRow)>, Cause> {
    let (layer, line_field) = match table.layer.name().as_str() {
        "tracks" => ("track_points", "track_fid"),
        "routes" => ("route_points", "route_fid"),
        _ => return Ok(Vec::new()),
    };
    let mut layer = source.dataset.layer_by_name(layer)?;
    let rows: Vec<Row> = layer.features().map(Row::from).collect();
    let points = OutputTable::new(&table.name, layer, &rows, None);
    let Some(line_field) = points.columns.iter().filter_map(Column::field).find(|field| field.name == line_field)
    else {
        return Ok(Vec::new());
    };
    let mut points_by_line: HashMap<i64, Vec<usize>> = HashMap::new();
    for (index, row) in rows.iter().enumerate() {
        if row.shapes().next().and_then(Shape::first_position).is_some() {
            points_by_line.entry(row.integer(line_field)).or_default().push(index);
        }
    }

    let mut values_by_name = Vec::new();
    for column in &points.columns {
        let is_height_or_index =
            column.name == "ele" || column.name.starts_with("track_") || column.name.starts_with("route_");
        if is_height_or_index || points.texts(column).all(|text| text.is_none()) {
            continue;
        }
        let values_of_line = |(index, line): (usize, &Row)| {
            let points = points_by_line.get(&line.id())?;
            Some((index, points.iter().map(|&point| column.json(point, &rows[point])).collect()))
        };
        values_by_name.push((column.name.clone(), table.rows.iter().enumerate().filter_map(values_of_line).collect()));
    }
    Ok(values_by_name)
}

/// The values of the `gx:Track` elements that the lines of `layer` were read from.
fn read_kml_values(layer: &WorkingCopy, source: &Source) -> Result<Vec<(String, ValuesByRow)>, Cause> {
    let text = source.xml_text()?;
    if !text.contains("Track") {
        return Ok(Vec::new());
    }
    let root = xml::parse(&text)?;
    let folders = kml::folders(&root, "");
    let mut values_by_name: BTreeMap<String, ValuesByRow> = BTreeMap::new();
    for (index, row) in layer.rows.iter().enumerate() {
        // The id of a row is the index of its placemark, even if the layer has only some of the rows.
        let placemark = folders.get(layer.index).and_then(|folder| folder.placemarks.get(row.id() as usize));
        for (name, texts) in Placemark::new(placemark.ok_or("its source has changed since it was read")?).track_values()
        {
            values_by_name
                .entry(name)
                .or_default()
                .push((index, texts.into_iter().map(|text| text.map(to_json)).collect()));
        }
    }
    Ok(values_by_name.into_iter().collect())
}

/// `text` itself if it is a JSON number, and otherwise `text` as a JSON string.
fn to_json(text: String) -> String {
    if text.parse::<serde_json::Number>().is_ok() { text } else { json!(text).to_string() }
}
