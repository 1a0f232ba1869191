//! Finds the cells of a CSV or a workbook that change with the geometry, and what they become.

use std::collections::BTreeMap;

use super::wkt;
use crate::error::Cause;
use crate::json;
use crate::vector::changes::WorkingCopy;
use crate::vector::read::spreadsheet::{GeometryColumns, Sheet};

/// A change to one cell.
pub(super) struct CellEdit {
    /// The cell as it was read.
    old: String,
    /// The new text of the cell, which is ASCII.
    pub text: String,
    /// The value of `text`, if it is a number.
    pub number: Option<f64>,
}

impl CellEdit {
    /// Fails unless `found` is the cell that was read. Only digits are compared, since formats differ in how they
    /// escape and space text.
    pub fn ensure_replaces(&self, found: &str) -> Result<(), Cause> {
        let digits = |text: &str| text.bytes().filter(u8::is_ascii_digit).collect::<Vec<u8>>();
        let is_same_number = self.old.parse::<f64>().is_ok_and(|old| found.parse() == Ok(old));
        if is_same_number || digits(&self.old) == digits(found) { Ok(()) } else { Err(self.not_found()) }
    }

    /// The error for a cell that is not where it was read.
    pub fn not_found(&self) -> Cause {
        format!("the cell `{:.40}` is written in a way that cannot be edited; write a .gpkg instead", self.old).into()
    }
}

/// The changes to one row, by column, counted from 0.
pub(super) type RowEdits = BTreeMap<usize, CellEdit>;
/// The changes to one sheet, by the index of the record in a CSV or of the row in a workbook.
pub(super) type SheetEdits = BTreeMap<usize, RowEdits>;

/// Fails if any edit is left in `edits`. An editor removes those that it has applied.
pub(super) fn ensure_all_applied(edits: &SheetEdits) -> Result<(), Cause> {
    edits.values().flat_map(RowEdits::values).next().map_or(Ok(()), |edit| Err(edit.not_found()))
}

/// The edits that bring `sheet` in line with `layer`, which was read from it.
pub(super) fn find_edits(sheet: &Sheet, layer: &WorkingCopy) -> Result<SheetEdits, Cause> {
    if sheet.rows.len() != layer.rows.len() {
        return Err("its source has changed since it was read".into());
    }
    let mark = sheet.decimal_mark(&mut Vec::new());
    let field_columns = sheet.field_columns();
    let mut edits = SheetEdits::new();
    for (index, (cells, row)) in sheet.rows.iter().zip(&layer.rows).enumerate() {
        if !layer.is_changed[index] {
            continue;
        }
        let row_edits = edits.entry(cells.position().map_or(0, |position| position.record() as usize)).or_default();
        let mut set = |column: usize, text: String, number: Option<f64>| {
            if let Some(old) = cells.get(column).filter(|&old| old != text) {
                row_edits.insert(column, CellEdit { old: old.to_owned(), text, number });
            }
        };
        match sheet.header.geometry {
            GeometryColumns::Wkt(column) => {
                set(column, wkt::edited(cells.get(column).unwrap_or_default(), layer, index)?, None)
            }
            GeometryColumns::Xy { x, y, .. } => {
                let new_position = row.shapes().find_map(|shape| shape.first_position());
                let Some((old, new)) = sheet.position(cells, mark).zip(new_position) else { continue };
                for (column, old, new) in [(x, old.x, new.x), (y, old.y, new.y)] {
                    if old != new {
                        set(column, sheet.format_coordinate(new, &cells[column], mark), Some(new));
                    }
                }
            }
        }
        for field in layer.vertex_fields() {
            if let Some(((column, _), list)) = field_columns.get(field.index).zip(row.exact_text(field))
                && cells.get(*column) != Some(&list)
            {
                set(*column, json::to_ascii(&list), None);
            }
        }
    }
    Ok(edits)
}
