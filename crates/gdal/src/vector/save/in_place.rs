//! Precautions for an output that replaces a file which the input is read from.

use std::path::PathBuf;

use drape_data::output::{Output, dataset_files, files_under, is_same_file};
use drape_data::sidecars::{SidecarRole, role_of};

use crate::address::extension;
use crate::error::Cause;
use crate::library;
use crate::output::{file_on_disk, would_replace};
use crate::vector::changes::InputFile;
use crate::vector::read::Source;

/// Fails if `output` would replace a file that `input` reads indirectly, such as the source of a VRT.
pub(super) fn ensure_independent(input: &InputFile, output: &Output) -> Result<(), Cause> {
    if dataset_files(output.destination()).is_empty() {
        return Ok(());
    }
    let target = output.target();
    let is_replaced = |file: &PathBuf| file_on_disk(file).ancestors().any(|ancestor| is_same_file(ancestor, target));
    for (index, source) in input.sources.iter().enumerate() {
        let is_used = input.layers.iter().any(|layer| layer.source == index);
        if is_used && (would_replace(target, &source.address) || files_read_for(source).iter().any(is_replaced)) {
            let input = source.address.display();
            return Err(format!("is read through {input}, which may not show all of it; choose another name").into());
        }
    }
    Ok(())
}

/// The files that GDAL reads for `source`.
fn files_read_for(source: &Source) -> Vec<PathBuf> {
    // SAFETY: the dataset is open. The list is ours to destroy, and has as many names as `CSLCount` says.
    library::quietly(|| unsafe {
        let list = gdal_sys::GDALGetFileList(source.dataset.c_dataset());
        let count = gdal_sys::CSLCount(list) as usize;
        let files = (0..count).map(|index| library::text(*list.add(index)).into()).collect();
        gdal_sys::CSLDestroy(list);
        files
    })
}

/// Copies the old sidecars that are still valid and that the draft lacks, such as attribute indexes, so that the swap
/// keeps them.
pub(super) fn keep_sidecars(output: &Output) -> Result<(), Cause> {
    let draft = output.draft();
    let written: Vec<String> = files_under(&draft.with_file_name("")).iter().map(|file| extension(file)).collect();
    for old in dataset_files(output.destination()) {
        if old.is_file() && role_of(&old) != Some(SidecarRole::Derived) && !written.contains(&extension(&old)) {
            std::fs::copy(&old, draft.with_file_name(old.file_name().unwrap_or_default()))?;
        }
    }
    Ok(())
}
