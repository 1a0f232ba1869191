//! Writes a CSV whose first column is the geometry as WKT.

use std::path::Path;

use drape_data::inert_in_spreadsheets;

use super::table::OutputTable;
use crate::crs::Proj;
use crate::error::Cause;
use crate::vector::ogr::{FieldKind, to_wkt};

/// Writes `table`, and a `.prj` if it has a CRS. Returns notes on names and values that had to be changed.
pub(super) fn write(table: &OutputTable, delimiter: u8, path: &Path) -> Result<Vec<String>, Cause> {
    table.ensure_one_geometry_per_row()?;
    let to_cause = |error: csv::Error| Cause(error.to_string());
    let mut file = csv::WriterBuilder::new().delimiter(delimiter).from_path(path).map_err(to_cause)?;
    let mut notes = Vec::new();
    let mut header = vec!["WKT".to_owned()];
    for column in &table.columns {
        let mut name = escape_formula(column.name.clone());
        if name.eq_ignore_ascii_case("WKT") {
            name += "_2";
        }
        if name != column.name {
            notes.push(format!("calls the field `{}` `{name}`", column.name));
        }
        header.push(name);
    }
    file.write_record(header).map_err(to_cause)?;

    let mut column_has_formulas = vec![false; table.columns.len()];
    for (index, row) in table.rows.iter().enumerate() {
        let mut cells = vec![row.shapes().next().map(to_wkt).unwrap_or_default()];
        for (column, has_formulas) in table.columns.iter().zip(&mut column_has_formulas) {
            let text = column.text(index, row).unwrap_or_default();
            cells.push(match column.kind {
                // Every real gets a decimal point, so that the column is read back as reals.
                FieldKind::Real if text.parse::<i64>().is_ok() => text + ".0",
                FieldKind::Real if !text.contains('.') => text.replace('e', ".0e"),
                _ => {
                    let length = text.len();
                    let cell = escape_formula(text);
                    *has_formulas |= cell.len() != length;
                    cell
                }
            });
        }
        file.write_record(cells).map_err(to_cause)?;
    }
    file.flush()?;
    if let Some(crs) = &table.crs {
        std::fs::write(path.with_extension("prj"), crs.to_prj()?)?;
    }
    for (column, has_formulas) in table.columns.iter().zip(column_has_formulas) {
        if has_formulas {
            notes.push(format!("marks the formulas in `{}` as text by an apostrophe", column.name));
        }
    }
    Ok(notes)
}

/// Puts an apostrophe before `text` if a spreadsheet could run it as a formula.
///
/// A sign alone, as in `+41 44 123` or `-`, is harmless: it takes a call or a reference to do anything.
fn escape_formula(text: String) -> String {
    let has_call = text.contains(['|', '!']) || (text.contains('(') && text.contains(char::is_alphabetic));
    if text.trim_start().starts_with(['=', '@']) || has_call { inert_in_spreadsheets(&text).into_owned() } else { text }
}
