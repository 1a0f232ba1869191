//! Finds the cells of a CSV or a workbook that change with the geometry, and what they become.

use std::collections::BTreeMap;

use crate::error::Cause;
use crate::json;
use crate::vector::changes::working_copy::LoadedLayer;
use crate::vector::edit::wkt;
use crate::vector::read::spreadsheet::{Layout, Table};

/// A change to one cell.
pub(crate) struct CellEdit {
    /// The cell as it was read.
    old: String,
    /// The cell as it is to be typed. It is ASCII.
    pub text: String,
    /// The value of `text`, if it is a number.
    pub number: Option<f64>,
}

impl CellEdit {
    /// Fails unless `found` is the cell that was read. Only digits count, since formats escape and space text variously.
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
pub(crate) type RowEdits = BTreeMap<usize, CellEdit>;
/// The changes to one table, by the record of a CSV or the row of a sheet, counted from 0.
pub(crate) type TableEdits = BTreeMap<usize, RowEdits>;

/// Fails if any of `edits` is left.
pub(crate) fn ensure_all_done(edits: &TableEdits) -> Result<(), Cause> {
    edits.values().flat_map(RowEdits::values).next().map_or(Ok(()), |edit| Err(edit.not_found()))
}

/// The changes to `table`, from which `layer` was read.
pub(crate) fn edits_of(table: &Table, layer: &LoadedLayer) -> Result<TableEdits, Cause> {
    if table.rows.len() != layer.rows.len() {
        return Err("its source has changed since it was read".into());
    }
    let decimal = table.decimal_mark(&mut Vec::new());
    let field_columns = table.field_columns();
    let mut edits = TableEdits::new();
    for (index, (cells, row)) in table.rows.iter().zip(&layer.rows).enumerate() {
        if !layer.is_changed[index] {
            continue;
        }
        let row_edits = edits.entry(cells.position().map_or(0, |position| position.record() as usize)).or_default();
        let mut set = |column: usize, text: String, number: Option<f64>| {
            if let Some(old) = cells.get(column).filter(|&old| old != text) {
                row_edits.insert(column, CellEdit { old: old.to_owned(), text, number });
            }
        };
        match table.header.layout {
            Layout::Wkt(column) => set(column, wkt::edited(cells.get(column).unwrap_or_default(), layer, index)?, None),
            Layout::Axes { x, y, .. } => {
                let new_position = row.shapes().find_map(|shape| shape.first_position());
                let Some((old, new)) = table.position(cells, decimal).zip(new_position) else { continue };
                for (column, old, new) in [(x, old.x, new.x), (y, old.y, new.y)] {
                    if old != new {
                        set(column, table.spell_coordinate(new, &cells[column], decimal), Some(new));
                    }
                }
            }
        }
        for field in layer.vertex_fields() {
            if let Some(((column, _), list)) = field_columns.get(field.index).zip(row.exact_text(field))
                && cells.get(*column) != Some(&list)
            {
                set(*column, json::in_ascii(&list), None);
            }
        }
    }
    Ok(edits)
}
