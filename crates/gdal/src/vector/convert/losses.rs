//! Reads a converted file back, and says how it differs from what was written.
//!
//! What the format has no place for gets a note. A value that has changed is reported so that its column can be stored
//! in another way. A map that has moved is an error.

use std::path::Path;

use drape_data::{Crs, format_count};
use gdal::vector::LayerAccess;

use super::column::Column;
use super::driver::StoredAs;
use super::grid::Grid;
use super::output_crs;
use super::table::OutputTable;
use super::vertex_losses::{compare_vertices, format_row_count};
use crate::address::extension;
use crate::crs::Proj;
use crate::error::{Cause, listed};
use crate::library;
use crate::vector::ogr::{Field, FieldKind, Row};
use crate::vector::read::{Source, VectorOptions, list_layers, open_sources};

/// A layer of the output, as it is read back.
struct WrittenTable {
    name: String,
    fields: Vec<Field>,
    rows: Vec<Row>,
    crs: Option<Crs>,
}

/// How the output differs from the tables.
#[derive(Default)]
pub(super) struct Losses {
    /// Notes on what the format has no place for.
    pub notes: Vec<String>,
    pub changed: Vec<ChangedColumn>,
}

/// A column whose values do not all read back as they were.
pub(super) struct ChangedColumn {
    pub table: usize,
    pub column: usize,
    /// A phrase that says how the values changed, with an example. It follows the word "would".
    pub description: String,
}

/// A row as it was given to the writer, and as it is read back.
struct RowPair<'a> {
    /// The index of `before` in its table.
    index: usize,
    before: &'a Row,
    after: &'a Row,
}

/// Compares `tables` with the file at `path`. `stored` says what the writer made of the columns of each.
pub(super) fn find_losses(
    tables: &[OutputTable],
    stored: &[Vec<StoredAs>],
    grids: &[Option<Grid>],
    path: &Path,
) -> Result<Losses, Cause> {
    let mut losses = Losses::default();
    if tables.iter().all(|table| table.rows.is_empty()) {
        return Ok(losses);
    }
    let unreadable = |cause: Cause| format!("cannot be read back to see that nothing is lost; write a .gpkg ({cause})");
    let sources = library::quietly(|| open_sources(path, &VectorOptions::default())).map_err(unreadable)?;
    let mut layers = library::quietly(|| read_tables(&sources, path)).map_err(unreadable)?;
    for (index, table) in tables.iter().enumerate().filter(|(_, table)| !table.rows.is_empty()) {
        // GPX has its own names and order for layers, and a format of one layer names it after the file.
        let by_name = layers.iter().position(|layer| layer.name.eq_ignore_ascii_case(&table.name));
        let by_size = || layers.iter().position(|layer| layer.rows.len() == table.rows.len());
        let mut notes = Vec::new();
        match by_name.or_else(by_size).or((tables.len() == 1 && !layers.is_empty()).then_some(0)) {
            Some(position) => {
                let written = layers.remove(position);
                notes.extend(check_crs(table, &written)?);
                let pairs = pair_rows(table, &written, &mut notes)?;
                let groups: Vec<[&[Row]; 2]> = if pairs.is_empty() {
                    // Rows that were split can only be compared all together.
                    vec![[&table.rows, &written.rows]]
                } else {
                    pairs.iter().map(|pair| [pair.before, pair.after].map(std::slice::from_ref)).collect()
                };
                notes.extend(compare_vertices(&groups, table, grids[index].as_ref())?);
                let changed = compare_columns(table, &stored[index], &written, &pairs, path, &mut notes);
                let in_table = |(column, description)| ChangedColumn { table: index, column, description };
                losses.changed.extend(changed.into_iter().map(in_table));
            }
            None if layers.is_empty() && tables.len() == 1 && table.has_geometry() => {
                return Err(format!("would hold none of the rows of `{}`; write a .gpkg", table.name).into());
            }
            None => notes.push("does not keep the layer apart from the others".into()),
        }
        let layer = if tables.len() > 1 { format!("in `{}`, ", table.name) } else { String::new() };
        losses.notes.extend(notes.into_iter().map(|note| format!("{layer}{note}")));
    }
    Ok(losses)
}

/// Reads the layers of the output that have any rows.
fn read_tables(sources: &[Source], path: &Path) -> Result<Vec<WrittenTable>, Cause> {
    let mut layers = Vec::new();
    for found in list_layers(sources, path) {
        let mut layer = sources[found.source].dataset.layer(found.index)?;
        let fields = Field::all_of(&layer);
        let crs = layer.spatial_ref().as_ref().and_then(Crs::of);
        layers.push(WrittenTable { name: found.name, fields, crs, rows: layer.features().map(Row::from).collect() });
    }
    layers.retain(|layer| !layer.rows.is_empty());
    Ok(layers)
}

/// Fails if the file's CRS puts the map in another place. Returns a note if the file has none.
fn check_crs(table: &OutputTable, written: &WrittenTable) -> Result<Option<String>, Cause> {
    let Some(crs) = &table.crs else { return Ok(None) };
    let Some(read) = &written.crs else { return Ok(Some("has no CRS".into())) };
    if crs.is_same(read) || output_crs::is_same_place(crs, read, &output_crs::sample_positions(&table.rows)) {
        return Ok(None);
    }
    Err(format!("cannot name {}, and as {} the map would be out of place; write a .gpkg", crs.name, read.name).into())
}

/// Pairs each row with the one that it became. There are no pairs if the format splits rows, as DXF does with
/// multi-geometries.
fn pair_rows<'a>(
    table: &'a OutputTable,
    written: &'a WrittenTable,
    notes: &mut Vec<String>,
) -> Result<Vec<RowPair<'a>>, Cause> {
    let [before, after] =
        [&*table.rows, &written.rows].map(|rows| rows.iter().filter(|row| row.has_vertices()).count());
    let counts = || format!("{} with geometry instead of {}", format_row_count(after), format_count(before));
    if after < before {
        return Err(format!("would have {} in `{}`; write a .gpkg", counts(), table.name).into());
    }
    let mut rows: Vec<(usize, &Row)> = table.rows.iter().enumerate().collect();
    if written.rows.len() - after < table.rows.len() - before {
        rows.retain(|(_, row)| row.has_vertices());
        notes.push(format!("leaves out {} with no geometry", format_row_count(table.rows.len() - before)));
    }
    if rows.len() != written.rows.len() {
        notes.push(format!("has no multi-geometries, and so has {}", counts()));
        return Ok(Vec::new());
    }
    Ok(rows.into_iter().zip(&written.rows).map(|((index, before), after)| RowPair { index, before, after }).collect())
}

/// Returns the index and a description of each column whose values have changed. Renamed, retyped and dropped columns
/// get notes.
fn compare_columns(
    table: &OutputTable,
    stored: &[StoredAs],
    written: &WrittenTable,
    pairs: &[RowPair],
    path: &Path,
    notes: &mut Vec<String>,
) -> Vec<(usize, String)> {
    let mut changed = Vec::new();
    let mut missing = Vec::new();
    // Older versions of GDAL take every time in a geodatabase for UTC.
    let appends_utc_zone = extension(path) == "gdb";
    for (index, (column, stored)) in table.columns.iter().zip(stored).enumerate() {
        let has_values = || table.texts(column).flatten().any(|text| !text.trim().is_empty());
        let field = match stored {
            StoredAs::Field(name) => find_field(name, &written.fields),
            StoredAs::Key => continue,
            StoredAs::Nowhere => {
                missing.push(&column.name);
                continue;
            }
        };
        let Some(field) = field else {
            if has_values() {
                changed.push((index, format!("leave out the field `{}`", column.name)));
            } else {
                missing.push(&column.name);
            }
            continue;
        };
        if field.name != column.name {
            notes.push(format!("calls the field `{}` `{}`", column.name, field.name));
        }
        if field.kind != column.kind && has_values() {
            notes.push(format!("holds `{}` as {}, not as {}", column.name, field.kind, column.kind));
        }
        changed.extend(
            compare_values(column, field, pairs, appends_utc_zone, notes).map(|description| (index, description)),
        );
    }
    if !missing.is_empty() {
        let plural = if missing.len() > 1 { "s" } else { "" };
        notes.push(format!("leaves out the field{plural} {}", listed(&missing)));
    }
    changed
}

/// Finds the field that was created as `name`. The drivers of XML formats change names once more as they write them.
fn find_field<'a>(name: &str, fields: &'a [Field]) -> Option<&'a Field> {
    let normalize = |name: &str| {
        name.trim_start_matches("ogr_").to_lowercase().replace(|character: char| !character.is_alphanumeric(), "")
    };
    let alike = || fields.iter().find(|field| !name.is_empty() && normalize(&field.name) == normalize(name));
    fields.iter().find(|field| field.name == name).or_else(alike)
}

/// Describes how the values of `column` have changed in `field`, if they have.
fn compare_values(
    column: &Column,
    field: &Field,
    pairs: &[RowPair],
    appends_utc_zone: bool,
    notes: &mut Vec<String>,
) -> Option<String> {
    let mut first_change = None;
    let mut change_count = 0;
    let mut blank_count = 0;
    for pair in pairs {
        let values = [column.text(pair.index, pair.before), pair.after.exact_text(field)];
        // Many formats do not tell an empty text from none.
        let [before, after] = values.each_ref().map(|value| value.as_deref().unwrap_or_default());
        if is_same_value(column, before, after, appends_utc_zone) {
            continue;
        }
        if before.trim().is_empty() && after.trim().is_empty() {
            blank_count += 1;
        } else {
            change_count += 1;
            first_change.get_or_insert(values);
        }
    }
    if blank_count > 0 {
        notes.push(format!(
            "does not tell blanks from no value, in `{}` of {}",
            column.name,
            format_row_count(blank_count)
        ));
    }
    let [before, after] = first_change?.map(|value| value.map_or("nothing".into(), |text| quote_shortened(&text)));
    Some(format!("change `{}` in {}, such as {before} to {after}", column.name, format_row_count(change_count)))
}

/// Whether two texts of a value of `column` mean the same.
fn is_same_value(column: &Column, before: &str, after: &str, appends_utc_zone: bool) -> bool {
    let as_json = |text: &str| serde_json::from_str::<serde_json::Value>(text).ok();
    let added = after.strip_prefix(before);
    before == after
        || match column.kind {
            FieldKind::Real if column.field().is_some_and(Field::is_single_precision) => {
                before.parse::<f32>().is_ok_and(|number| after.parse() == Ok(number))
            }
            FieldKind::Real => before.parse::<f64>().is_ok_and(|number| after.parse() == Ok(number)),
            FieldKind::Date => matches!(added, Some("T00:00:00" | "T00:00:00Z")) && !before.is_empty(),
            FieldKind::DateAndTime => appends_utc_zone && added == Some("Z"),
            FieldKind::Json | FieldKind::List => as_json(before).is_some_and(|value| Some(value) == as_json(after)),
            _ => false,
        }
}

/// Quotes `text` for a message, on one line and shortened if it is long.
fn quote_shortened(text: &str) -> String {
    const MAX_CHARACTERS: usize = 40;
    let shown: String = text
        .chars()
        .take(MAX_CHARACTERS)
        .map(|character| if character.is_control() { ' ' } else { character })
        .collect();
    match text.chars().count() {
        0 => "an empty text".into(),
        1..=MAX_CHARACTERS => format!("`{shown}`"),
        count => format!("`{shown}…` ({count} characters)"),
    }
}
