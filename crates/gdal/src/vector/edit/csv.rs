//! Edits the cells of a CSV, and leaves every other byte.

use std::path::Path;

use drape_data::inert_in_spreadsheets;

use super::cells::{ensure_all_applied, find_edits};
use super::sidecars::copy_sidecars;
use super::text::edit_text;
use crate::address;
use crate::error::Cause;
use crate::vector::changes::{Splices, WorkingCopy};
use crate::vector::read::Source;
use crate::vector::read::spreadsheet::{read_csv, records};

/// Writes an edited copy of the CSV `source` to `path`, with its sidecars.
pub(crate) fn write(source: &Source, layer: &WorkingCopy, path: &Path, notes: &mut Vec<String>) -> Result<(), Cause> {
    let sheet = read_csv(&source.address, source.named_encoding, &mut Vec::new())?;
    let delimiter = sheet.delimiter.unwrap_or(b',');
    let mut edits = find_edits(&sheet, layer)?;
    let edited = edit_text(&address::read(&source.address)?, |text| {
        let mut splices = Splices::new(text);
        let mut first_formula = None;
        for record in records(text, delimiter) {
            let is_formula = |cell: &&str| cell.starts_with(['=', '@']) && inert_in_spreadsheets(cell) != *cell;
            first_formula = first_formula.or_else(|| record.iter().find(is_formula).map(str::to_owned));
            let Some(position) = record.position() else { continue };
            let Some(row_edits) = edits.remove(&(position.record() as usize)) else { continue };
            let cells = raw_cells(text.get(position.byte() as usize..).unwrap_or_default(), delimiter);
            for (column, edit) in row_edits {
                let cell = cells.get(column).ok_or_else(|| edit.not_found())?;
                let cell = cell.trim_matches(|character: char| character <= ' ');
                edit.ensure_replaces(cell)?;
                let needs_quotes = cell.starts_with('"') || edit.text.contains(['"', '\r', '\n', delimiter.into()]);
                let quoted = || format!("\"{}\"", edit.text.replace('"', "\"\""));
                splices.replace(cell, if needs_quotes { quoted() } else { edit.text });
            }
        }
        if let Some(cell) = first_formula {
            notes.push(format!("has `{cell:.40}` as its source does, which a spreadsheet runs as a formula"));
        }
        Ok(splices.finish())
    })?;
    ensure_all_applied(&edits)?;
    std::fs::write(path, edited)?;
    copy_sidecars(&source.address, path)
}

/// The source text of each cell of the record that `text` starts with, including quotes. The `csv` crate does not say
/// where cells are.
fn raw_cells(text: &str, delimiter: u8) -> Vec<&str> {
    let text = text.trim_start_matches(['\r', '\n']);
    let mut cells = Vec::new();
    let mut start = 0;
    let mut is_in_quotes = false;
    for (index, byte) in text.bytes().enumerate() {
        if byte == b'"' && text[start..].starts_with('"') {
            is_in_quotes = !is_in_quotes;
        } else if !is_in_quotes && [delimiter, b'\r', b'\n'].contains(&byte) {
            cells.push(&text[start..index]);
            if byte != delimiter {
                return cells;
            }
            start = index + 1;
        }
    }
    cells.push(&text[start..]);
    cells
}
