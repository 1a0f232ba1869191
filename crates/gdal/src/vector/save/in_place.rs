//! Guards the only copy of a map, where the output replaces its own input.
//!
//! A format that has an editor loses nothing. Any other is written anew from the rows that GDAL read, and GDAL does not
//! say what else the file held: blocks, styles, schemas, coded values and so on. So such a file is replaced only if it is
//! shown to hold nothing else.

use std::path::{Path, PathBuf};

use drape_data::output::{Output, dataset_files, files_under, is_same_file};
use drape_data::sidecars::{SidecarRole, role_of};

use crate::address::extension;
use crate::error::Cause;
use crate::output::{file_on_disk, would_replace};
use crate::vector::changes::input_file::Input;
use crate::vector::changes::working_copy::LoadedLayer;
use crate::vector::convert;
use crate::vector::read::source::{Source, VectorOptions};
use crate::vector::save::{Saver, flatgeobuf, is_rewritten_whole, table};
use crate::{address, library};

impl Saver<'_> {
    /// Writes `layers` to `draft` in the format of their source. Fails if that could lose anything of the source.
    pub(crate) fn rewrite_without_loss(&self, layers: &[&LoadedLayer], draft: &Path) -> Result<Vec<String>, Cause> {
        let refusal = |reason: &str| format!("cannot be changed in place, as {reason}; write to another file").into();
        let source = &self.sources[layers[0].source];
        if !is_rewritten_whole(source) || source.dataset.layer_count() != layers.len() {
            return Err(refusal("it would lose more than vertices"));
        }
        if let Some(loss) = self.convert(layers, draft)?.first() {
            return Err(refusal(&format!("the new file {loss}")));
        }
        let keeps_header = source.dataset.driver().short_name() == "FlatGeobuf"
            && flatgeobuf::keeps_header(&source.address, draft) == Some(true);
        if keeps_header || library::quietly(|| is_reproducible(&source.address)).unwrap_or(false) {
            return Ok(Vec::new());
        }
        Err(refusal("it may hold styles, blocks, a schema or metadata that a new file would lack"))
    }
}

/// Whether reading the file at `address` and writing it again gives the very same bytes.
fn is_reproducible(address: &Path) -> Result<bool, Cause> {
    let (original, _) = Input::open(address, &VectorOptions::default(), 0, &mut Vec::new())?;
    let folder = tempfile::tempdir()?;
    let tables = original.layers.iter().map(|layer| table(layer, &original.sources, &layer.name));
    let copy = folder.path().join(address.file_name().unwrap_or_default());
    convert::write(tables.collect::<Result<_, _>>()?, &copy)?;
    for file in files_under(folder.path()) {
        if address::read(&address.with_file_name(&file))? != std::fs::read(folder.path().join(&file))? {
            return Ok(false);
        }
    }
    Ok(copy.exists())
}

/// Fails if the output would replace a file that `layers` are read from indirectly, as through a VRT.
pub(crate) fn ensure_independent(layers: &[LoadedLayer], sources: &[Source], output: &Output) -> Result<(), Cause> {
    if dataset_files(output.destination()).is_empty() {
        return Ok(());
    }
    let is_replaced = |file: &PathBuf| file_on_disk(file).ancestors().any(|up| is_same_file(up, output.target()));
    for (index, source) in sources.iter().enumerate() {
        let is_used = layers.iter().any(|layer| layer.source == index);
        if is_used && (would_replace(output.target(), &source.address) || files_of(source).iter().any(is_replaced)) {
            let input = source.address.display();
            return Err(format!("is read through {input}, which may not show all of it; choose another name").into());
        }
    }
    Ok(())
}

/// The files that GDAL reads for `source`.
fn files_of(source: &Source) -> Vec<PathBuf> {
    // SAFETY: the dataset is open. The list is ours to destroy, and has as many names as it counts.
    library::quietly(|| unsafe {
        let list = gdal_sys::GDALGetFileList(source.dataset.c_dataset());
        let count = gdal_sys::CSLCount(list) as usize;
        let files = (0..count).map(|index| library::text(*list.add(index)).into()).collect();
        gdal_sys::CSLDestroy(list);
        files
    })
}

/// Copies the old sidecars that the draft has no successor for, such as attribute indexes, so that the swap keeps them.
pub(crate) fn keep_sidecars(output: &Output) -> Result<(), Cause> {
    let draft = output.draft();
    let written: Vec<String> = files_under(&draft.with_file_name("")).iter().map(|file| extension(file)).collect();
    for old in dataset_files(output.destination()) {
        if old.is_file() && role_of(&old) != Some(SidecarRole::Derived) && !written.contains(&extension(&old)) {
            std::fs::copy(&old, draft.with_file_name(old.file_name().unwrap_or_default()))?;
        }
    }
    Ok(())
}
