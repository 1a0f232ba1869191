//! Reads the cells of an Excel or OpenDocument workbook as text, through GDAL.

use std::path::Path;

use csv::StringRecord;
use gdal::GdalOpenFlags;
use gdal::vector::LayerAccess;
use tempfile::TempPath;

use super::header::Header;
use super::sheet::{Sheet, has_content};
use crate::archive::{ArchiveCopy, Change};
use crate::error::Cause;
use crate::vector::ogr::{Field, Row};
use crate::{address, dataset, library};

/// The settings that stop GDAL from guessing headers and types.
const RAW_CELLS: [(&str, &str); 4] = [
    ("OGR_XLSX_HEADERS", "DISABLE"),
    ("OGR_XLSX_FIELD_TYPES", "STRING"),
    ("OGR_ODS_HEADERS", "DISABLE"),
    ("OGR_ODS_FIELD_TYPES", "STRING"),
];

/// Reads each sheet that has geometry columns. Any other sheet that is not empty gets a note in `conversion_notes`.
pub(crate) fn read_workbook(address: &Path, conversion_notes: &mut Vec<String>) -> Result<Vec<Sheet>, Cause> {
    let copy = if address::format_extension(address) == "ods" { Some(copy_without_comments(address)?) } else { None };
    library::with_settings(&RAW_CELLS, || {
        let dataset = dataset::open(copy.as_deref().unwrap_or(address), GdalOpenFlags::GDAL_OF_VECTOR)?;
        let mut sheets = Vec::new();
        for mut layer in dataset.layers() {
            let name = layer.name();
            let rows = read_rows(&mut layer);
            match Header::find(rows.iter().cloned()) {
                Some(header) => sheets.push(Sheet {
                    name,
                    rows: header.data_rows(rows.into_iter()),
                    header,
                    delimiter: None,
                    is_declared_text: Vec::new(),
                    declared_crs: None,
                }),
                None if rows.is_empty() => {}
                None => conversion_notes.push(format!("leaves out the sheet `{name}`")),
            }
        }
        Ok(sheets)
    })
}

/// The rows of a sheet that are not empty, with their cells trimmed. Each has its row number as its position.
fn read_rows(sheet: &mut impl LayerAccess) -> Vec<StringRecord> {
    let fields = Field::all_of(sheet);
    let to_record = |row: Row| {
        let mut cells: StringRecord = fields.iter().map(|field| row.text(field)).collect();
        cells.trim();
        let number = row.id().max(1) as u64;
        cells.set_position(Some(csv::Position::new().set_line(number).set_record(number - 1).clone()));
        cells
    };
    sheet.features().map(Row::from).map(to_record).filter(has_content).collect()
}

/// Copies an OpenDocument spreadsheet without the comments on its cells, which GDAL would read in place of their text.
fn copy_without_comments(workbook: &Path) -> Result<TempPath, Cause> {
    const OPENING_TAG: &str = "<office:annotation";
    const CLOSING_TAG: &str = "</office:annotation>";
    let path = tempfile::Builder::new().suffix(".ods").tempfile()?.into_temp_path();
    let mut copy = ArchiveCopy::new(workbook, &path)?;
    copy.members(|name, read| {
        if name != "content.xml" {
            return Ok(Change::Keep);
        }
        let bytes = read()?;
        let content = String::from_utf8_lossy(&bytes);
        let Some((start, rest)) = content.split_once(OPENING_TAG) else { return Ok(Change::Keep) };
        let mut stripped = start.to_owned();
        for piece in rest.split(OPENING_TAG) {
            // An empty element has no closing tag.
            if let Some((_, after_comment)) = piece.split_once(CLOSING_TAG).or(piece.split_once('>')) {
                stripped += after_comment;
            }
        }
        Ok(Change::Replace(stripped.into_bytes()))
    })?;
    copy.finish_with(&path, &[])?;
    Ok(path)
}
