//! Applies the changes of each layer to its sheet.

use std::path::Path;

use super::package::Package;
use super::{ods, ods_sheet, xlsx, xlsx_sheet};
use crate::address::format_extension;
use crate::error::Cause;
use crate::vector::changes::WorkingCopy;
use crate::vector::edit::cells::find_edits;
use crate::vector::read::Source;
use crate::vector::read::spreadsheet::read_workbook;

/// Writes an edited copy of the workbook `source` to `path`. Unless it `keeps_other_layers`, there must be a single
/// layer, and the copy has only its sheet.
pub(crate) fn write(
    source: &Source,
    layers: &[&WorkingCopy],
    keeps_other_layers: bool,
    path: &Path,
) -> Result<(), Cause> {
    let is_ods = format_extension(&source.address) == "ods";
    let edit_cells = if is_ods { ods::edit_cells } else { xlsx::edit_cells };
    let keep_only = if is_ods { ods_sheet::keep_only } else { xlsx_sheet::keep_only };
    let sheets = read_workbook(&source.address, &mut Vec::new())?;
    let mut package = Package::open(&source.address)?;
    for layer in layers {
        let sheet = sheets.get(layer.index).ok_or("its source has changed since it was read")?;
        let edits = find_edits(sheet, layer)?;
        if !edits.is_empty() {
            edit_cells(&mut package, &sheet.name, edits).map_err(|cause| format!("sheet `{}`: {cause}", sheet.name))?;
        }
        if !keeps_other_layers {
            keep_only(&mut package, &sheet.name)?;
        }
    }
    if !is_ods && package.is_changed() {
        xlsx::blank_unused_strings(&mut package)?;
    }
    package.write(&source.address, path)
}
