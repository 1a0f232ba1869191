//! Edits the cells of a workbook, which is a zip of XML in the format of Excel or of OpenDocument.

pub(crate) mod formula;
pub(crate) mod ods;
pub(crate) mod ods_sheet;
pub(crate) mod package;
pub(crate) mod xlsx;
pub(crate) mod xlsx_sheet;

use std::path::Path;

use crate::address::format_extension;
use crate::error::Cause;
use crate::vector::changes::working_copy::LoadedLayer;
use crate::vector::edit::cells::edits_of;
use crate::vector::edit::workbook::package::Package;
use crate::vector::read::source::Source;
use crate::vector::read::spreadsheet::workbook_tables;

/// Unless it `keeps_others`, the result has nothing but the sheet of the only one of `layers`.
pub(crate) fn write(source: &Source, layers: &[&LoadedLayer], keeps_others: bool, to: &Path) -> Result<(), Cause> {
    let is_ods = format_extension(&source.address) == "ods";
    let tables = workbook_tables(&source.address, &mut Vec::new())?;
    let mut package = Package::open(&source.address)?;
    for layer in layers {
        let table = tables.get(layer.index).ok_or("its source has changed since it was read")?;
        let edits = edits_of(table, layer)?;
        let edit_cells = if is_ods { ods::edit_cells } else { xlsx::edit_cells };
        if !edits.is_empty() {
            edit_cells(&mut package, &table.name, edits).map_err(|cause| format!("sheet `{}`: {cause}", table.name))?;
        }
        if !keeps_others {
            let keep_only = if is_ods { ods_sheet::keep_only } else { xlsx_sheet::keep_only };
            keep_only(&mut package, &table.name)?;
        }
    }
    if !is_ods && package.is_changed() {
        xlsx::blank_unused_strings(&mut package)?;
    }
    package.write(&source.address, to)
}

/// The error for a cell that is to change, but is computed. It would get its old value back.
fn formula_error(row: usize) -> Cause {
    let remedy = "paste the geometry as values, or write a .csv or a .gpkg";
    format!("row {} gets its geometry from a formula, which would undo the change; {remedy}", row + 1).into()
}

/// The text in some XML, without its tags.
fn without_tags(xml: &str) -> String {
    let pieces = xml.split('<').map(|piece| piece.split_once('>').map_or(piece, |(_, text)| text));
    drape_data::xml::unescape(&pieces.collect::<String>()).into_owned()
}
