//! Writes a CSV whose first column is WKT that reads back exactly.

use std::path::Path;

use drape_data::inert_in_spreadsheets;
use gdal_sys::OGRwkbGeometryType as Wkb;

use crate::crs::Proj;
use crate::error::Cause;
use crate::vector::convert::{Table, ensure_one_geometry};
use crate::vector::ogr::row::{FieldKind, exact};
use crate::vector::ogr::shape::Shape;

/// Returns notes of what the file lacks.
pub(crate) fn write(table: &Table, delimiter: u8, path: &Path) -> Result<Vec<String>, Cause> {
    let failed = |error: csv::Error| Cause(error.to_string());
    let mut file = csv::WriterBuilder::new().delimiter(delimiter).from_path(path).map_err(failed)?;
    let mut notes = Vec::new();
    let mut header = vec!["WKT".to_owned()];
    for column in &table.columns {
        let mut name = as_text_cell(column.name.clone());
        if name.eq_ignore_ascii_case("WKT") {
            name += "_2";
        }
        if name != column.name {
            notes.push(format!("calls the field `{}` `{name}`", column.name));
        }
        header.push(name);
    }
    file.write_record(header).map_err(failed)?;
    let mut has_formulas = vec![false; table.columns.len()];
    for (index, row) in table.rows.iter().enumerate() {
        ensure_one_geometry(row)?;
        let mut cells = vec![row.shapes().next().map(wkt).unwrap_or_default()];
        for (column, has_formulas) in table.columns.iter().zip(&mut has_formulas) {
            let text = column.text(index, row).unwrap_or_default();
            cells.push(match column.kind {
                // So that the column is still one of decimal numbers.
                FieldKind::Real if text.parse::<i64>().is_ok() => text + ".0",
                FieldKind::Real if !text.contains('.') => text.replace('e', ".0e"),
                _ => {
                    let length = text.len();
                    let cell = as_text_cell(text);
                    *has_formulas |= cell.len() != length;
                    cell
                }
            });
        }
        file.write_record(cells).map_err(failed)?;
    }
    file.flush()?;
    if let Some(crs) = &table.crs {
        std::fs::write(path.with_extension("prj"), crs.to_prj()?)?;
    }
    for (column, _) in table.columns.iter().zip(has_formulas).filter(|&(_, has_formulas)| has_formulas) {
        notes.push(format!("marks the formulas in `{}` as text by an apostrophe", column.name));
    }
    Ok(notes)
}

/// `text`, with an apostrophe before it if a spreadsheet could run it. A sign alone, as in `+41 44 123` or `-`, is
/// harmless: it takes a call or a reference to do anything.
fn as_text_cell(text: String) -> String {
    let has_call = text.contains(['|', '!']) || (text.contains('(') && text.contains(char::is_alphabetic));
    if text.trim_start().starts_with(['=', '@']) || has_call { inert_in_spreadsheets(&text).into_owned() } else { text }
}

/// A geometry as WKT that reads back exactly.
pub(crate) fn wkt(shape: Shape) -> String {
    let mut text = String::new();
    add_wkt(shape, true, &mut text);
    text
}

pub(crate) fn add_wkt(shape: Shape, is_named: bool, wkt: &mut String) {
    if is_named {
        let axes = [["", " M"], [" Z", " ZM"]][usize::from(shape.has_z())][usize::from(shape.has_m())];
        wkt.extend([&shape.type_name(), axes, " "]);
    }
    if shape.is_empty() {
        return wkt.push_str("EMPTY");
    }
    wkt.push('(');
    if shape.is_leaf() {
        let mut vertices = Vec::new();
        shape.read(&mut vertices);
        let is_used = [true, true, shape.has_z(), shape.has_m()];
        for (index, vertex) in vertices.into_iter().enumerate() {
            let numbers =
                vertex.into_iter().zip(is_used).filter(|&(_, is_used)| is_used).map(|(number, _)| exact(number));
            wkt.extend([if index == 0 { "" } else { "," }, &numbers.collect::<Vec<_>>().join(" ")]);
        }
    }
    for (index, part) in shape.parts().enumerate() {
        let is_curve =
            matches!(part.flat_type(), Wkb::wkbCircularString | Wkb::wkbCompoundCurve | Wkb::wkbCurvePolygon);
        wkt.push_str(if index == 0 { "" } else { "," });
        add_wkt(part, is_curve || shape.flat_type() == Wkb::wkbGeometryCollection, wkt);
    }
    wkt.push(')');
}
