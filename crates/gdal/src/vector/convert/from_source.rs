//! Builds the table for a layer of a source file, with the ids and values that GDAL's fields lack or have changed.

use std::collections::{BTreeMap, HashMap, HashSet};

use gdal::vector::LayerAccess;
use serde_json::json;

use super::column::Column;
use super::grid::Grid;
use super::table::OutputTable;
use super::track_points::track_columns;
use crate::error::Cause;
use crate::json;
use crate::json::{member, unquoted};
use crate::library::quietly;
use crate::vector::changes::WorkingCopy;
use crate::vector::database::{query, quote_name};
use crate::vector::ogr::{FieldKind, Row, fits_f64, key_column};
use crate::vector::read::{Format, Source};

/// The members of a GeoJSON feature that describe its structure. Any other member is a value that must be kept.
const STRUCTURAL_MEMBERS: [&str; 7] = ["type", "properties", "geometry", "bbox", "crs", "coordinates", "geometries"];

/// The first digits of both the highest and the lowest 64-bit integer. They show that GDAL has clamped a number.
const CLAMPED_DIGITS: &str = "922337203685477580";

/// The table that has everything which `source` holds for the rows of `layer`.
pub(crate) fn table_from_source<'a>(layer: &'a WorkingCopy, source: &'a Source) -> Result<OutputTable<'a>, Cause> {
    let mut table = OutputTable::new(&layer.name, source.dataset.layer(layer.index)?, &layer.rows, layer.crs.as_ref());
    table.read_error.clone_from(&layer.read_error);
    table.decimals = layer.decimals;
    table.has_geojson_measures = source.is_read_as_geojson();
    table.source_grid = Grid::for_source(source, layer);
    recover_columns(&mut table, source)?;
    // The recovered values are those of the file, and so belong to the old vertices.
    for column in table.members.iter_mut().chain(&mut table.columns) {
        for (index, (row, lineage)) in layer.rows.iter().zip(&layer.lineages).enumerate() {
            column.follow_change(index, row, lineage, &layer.vertex_values);
        }
    }
    table.vertex_columns = track_columns(&table, layer, source)?;
    Ok(table)
}

/// Adds to `table` the columns that only its `source` has, and replaces those that GDAL has read inexactly.
fn recover_columns(table: &mut OutputTable, source: &Source) -> Result<(), Cause> {
    if source.is_read_as_geojson() {
        return recover_from_geojson(table, &source.json_text()?);
    }
    let key = key_column(&table.layer);
    if key.is_empty() {
        return Ok(());
    }
    if matches!(source.format, Format::GeoPackage | Format::Sqlite) {
        recover_precise_times(table, source, &key);
    }
    // A key such as `fid` that only counts 1, 2, 3 is not data. Any other key becomes a column.
    let only_counts_rows = table.rows.iter().zip(1..).all(|(row, number)| row.id() == number);
    let has_usual_name = ["fid", "ogc_fid", "objectid", "rowid"].contains(&key.to_lowercase().as_str());
    if !(table.has_column(&key) || (only_counts_rows && has_usual_name)) {
        table.columns.insert(0, Column::from_key(key));
    }
    Ok(())
}

/// Replaces each column of a database whose times have more than milliseconds, which GDAL would round, with their text.
fn recover_precise_times(table: &mut OutputTable, source: &Source, key: &str) {
    let [layer, key] = [table.layer.name().as_str(), key].map(quote_name);
    for column in table.columns.iter_mut().filter(|column| column.kind == FieldKind::DateAndTime) {
        let name = quote_name(&column.name);
        let is_precise = format!("{name} GLOB '*.[0-9][0-9][0-9][0-9]*' AND {name} NOT GLOB '*.[0-9][0-9][0-9]000*'");
        let statement = format!("SELECT {key} || ' ' || {name} FROM {layer} WHERE {is_precise}");
        // The query fails for a layer that is not a table, which then has nothing to recover.
        let result = quietly(|| query(&source.dataset, &statement)).unwrap_or_default();
        let precise_times: HashMap<i64, &str> = result
            .iter()
            .filter_map(|line| line.split_once(' '))
            .filter_map(|(id, time)| Some((id.parse().ok()?, time)))
            .collect();
        if precise_times.is_empty() {
            continue;
        }
        let value = |(index, row): (usize, &Row)| match precise_times.get(&row.id()) {
            Some(time) => Some(json!(time).to_string()),
            None => column.json(index, row),
        };
        *column = Column::from_json(column.name.clone(), table.rows.iter().enumerate().map(value).collect());
    }
}

/// The members of a JSON object that are not null, with their names decoded.
fn non_null_members(object: &str) -> impl Iterator<Item = (String, &str)> {
    json::members(object)
        .filter(|(_, value)| *value != "null")
        .map(|(name, value)| (unquoted(&format!("\"{name}\"")), value))
}

/// What one GeoJSON feature has beside its geometry, as JSON text.
#[derive(Default)]
struct FeatureText<'a> {
    properties: &'a str,
    /// The `id` and the foreign members.
    members: Vec<(String, &'a str)>,
}

impl<'a> FeatureText<'a> {
    fn new(object: &'a str) -> Self {
        let mut feature = Self::default();
        for (name, value) in non_null_members(object) {
            if name == "properties" {
                feature.properties = value;
            } else if !STRUCTURAL_MEMBERS.contains(&name.to_lowercase().as_str()) {
                feature.members.push((name, value));
            }
        }
        feature
    }

    fn integer_id(&self) -> Option<i64> {
        self.members.iter().find(|(name, _)| name == "id")?.1.parse().ok()
    }
}

/// Finds the feature in `text` for each row of `table`, which may have only some of its layer's rows. Returns `None` if
/// they cannot be matched, but have no ids to lose either.
fn match_features<'a>(text: &'a str, table: &mut OutputTable) -> Result<Option<Vec<FeatureText<'a>>>, Cause> {
    let objects = json::values(text).flat_map(|value| match member(value, "features") {
        Some(features) => json::items(features).collect(),
        None => vec![value],
    });
    let mut features: Vec<FeatureText> =
        objects.filter(|object| object.starts_with('{')).map(FeatureText::new).collect();
    let row_ids: Vec<i64> = if features.len() == table.rows.len() {
        table.rows.iter().map(Row::id).collect()
    } else {
        table.layer.features().map(|feature| Row::from(feature).id()).collect()
    };
    if row_ids.len() != features.len() {
        if features.iter().all(|feature| feature.members.is_empty()) {
            return Ok(None);
        }
        return Err(
            format!("would lose the ids of `{}`, as some of its features are not valid GeoJSON", table.name).into()
        );
    }
    // Where GDAL reads a file whole, it sorts the rows by their ids.
    let row_of_id: HashMap<i64, usize> = row_ids.iter().enumerate().map(|(index, &id)| (id, index)).collect();
    let row_of = |feature: &FeatureText| row_of_id.get(&feature.integer_id()?).copied();
    if features.iter().filter_map(row_of).collect::<HashSet<_>>().len() == features.len() {
        features.sort_by_cached_key(row_of);
    }
    let mut wanted = table.rows.iter().map(Row::id).peekable();
    let chosen = features.into_iter().zip(row_ids).filter(|(_, id)| wanted.next_if_eq(id).is_some());
    let features: Vec<FeatureText> = chosen.map(|(feature, _)| feature).collect();
    Ok((features.len() == table.rows.len()).then_some(features))
}

/// Adds the ids and foreign members in the GeoJSON `text` to `table`, and replaces the columns that GDAL has read
/// inexactly.
fn recover_from_geojson(table: &mut OutputTable, text: &str) -> Result<(), Cause> {
    let Some(features) = match_features(text, table)? else { return Ok(()) };
    let mut members: BTreeMap<&str, Vec<Option<String>>> = BTreeMap::new();
    for (index, feature) in features.iter().enumerate() {
        for (name, value) in &feature.members {
            members.entry(name).or_insert_with(|| vec![None; features.len()])[index] = Some((*value).to_owned());
        }
    }
    table.members = members.into_iter().map(|(name, values)| Column::from_json(name.to_owned(), values)).collect();
    table.members.sort_by_key(|member| member.name != "id");

    let mut inexact = inexact_columns(table, &features);
    // GDAL puts the ids that are not whole numbers into a field `id`, among the values of any property of that name.
    let has_ids = table.members.iter().any(|member| member.name == "id");
    if has_ids && features.iter().all(|feature| member(feature.properties, "id").is_none()) {
        table.columns.retain(|column| column.name != "id");
    } else if has_ids && table.columns.iter().any(|column| column.name == "id" && column.kind != FieldKind::Real) {
        inexact.insert("id".to_owned());
    }
    for column in table.columns.iter_mut().filter(|column| inexact.contains(&column.name)) {
        let value = |feature: &FeatureText| {
            non_null_members(feature.properties)
                .find(|(name, _)| *name == column.name)
                .map(|(_, value)| value.to_owned())
        };
        *column = Column::from_json(column.name.clone(), features.iter().map(value).collect());
    }
    add_unread_properties(table, &features);
    Ok(())
}

/// Adds a column for each property that GDAL has made no field for. It ignores those of a feature whose `type` is not
/// exactly `Feature`, although it reads the geometry.
fn add_unread_properties(table: &mut OutputTable, features: &[FeatureText]) {
    let known: HashSet<&str> = table.columns.iter().map(|column| column.name.as_str()).collect();
    let mut unread: BTreeMap<String, Vec<Option<String>>> = BTreeMap::new();
    for (index, feature) in features.iter().enumerate() {
        for (name, value) in non_null_members(feature.properties).filter(|(name, _)| !known.contains(name.as_str())) {
            unread.entry(name).or_insert_with(|| vec![None; features.len()])[index] = Some(value.to_owned());
        }
    }
    table.columns.extend(unread.into_iter().map(|(name, values)| Column::from_json(name, values)));
}

/// The names of the columns in which GDAL has changed a value to give them one type.
fn inexact_columns(table: &OutputTable, features: &[FeatureText]) -> HashSet<String> {
    let columns: HashMap<&str, &Column> = table.columns.iter().map(|column| (column.name.as_str(), column)).collect();
    let mut inexact = HashSet::new();
    for (index, (feature, row)) in features.iter().zip(table.rows.iter()).enumerate() {
        for (name, written) in non_null_members(feature.properties) {
            let Some(column) = columns.get(name.as_str()) else { continue };
            if !column.json(index, row).is_some_and(|read| is_read_exactly(written, &read, column.kind)) {
                inexact.insert(name);
            }
        }
    }
    inexact
}

/// Whether the JSON text `read`, from a field of this `kind`, has the value that is `written` in the file.
///
/// An array with an item for each vertex is shortened with its line. So strings, arrays and objects are compared only
/// by type.
fn is_read_exactly(written: &str, read: &str, kind: FieldKind) -> bool {
    match json_type(written) {
        // In a JSON field, GDAL stores the string `"1"` without its quotes, just like the number.
        b'"' => kind == FieldKind::Text && !written.contains("\\u0000"),
        _ if written == read => true,
        // GDAL clamps a whole number that is beyond 64 bits.
        _ if read.contains(CLAMPED_DIGITS) && !written.contains(CLAMPED_DIGITS) => false,
        other if other != json_type(read) => written.parse::<f64>().is_ok_and(|number| !number.is_finite()),
        b'[' if kind == FieldKind::List => {
            let item_type = json::items(read).next().map(json_type);
            json::items(written).all(|item| Some(json_type(item)) == item_type)
        }
        b'[' | b'{' => true,
        _ => {
            let is_whole = !written.contains(['.', 'e', 'E']);
            let has_too_many_digits = is_whole && !written.parse().is_ok_and(fits_f64);
            !has_too_many_digits && written.parse::<f64>().is_ok_and(|number| read.parse() == Ok(number))
        }
    }
}

/// A tag for the type of a JSON value: `"` for a string, `[` for an array, `{` for an object, `n` for null, `t` for
/// either Boolean, and `0` for a number.
fn json_type(value: &str) -> u8 {
    match value.bytes().next() {
        Some(opener @ (b'"' | b'[' | b'{' | b'n')) => opener,
        Some(b't' | b'f') => b't',
        _ => b'0',
    }
}
