//! Copies the styles and metadata files that lie beside a dataset.

use std::path::Path;

use drape_data::sidecars::{SidecarRole, suffixes};

use super::other_layers::has_several_layers;
use crate::address;
use crate::error::Cause;
use crate::vector::read::Source;

/// Copies the style and the metadata beside `source` to beside `draft`, unless `destination` has such files already.
///
/// If the source has several layers, these files may be about any of them. So they are left behind if the draft
/// `is_one_layer`.
pub(super) fn copy_descriptions(
    source: &Source,
    is_one_layer: bool,
    draft: &Path,
    destination: &Path,
) -> Result<(), Cause> {
    let mut descriptions = Vec::new();
    for suffix in suffixes(&source.address, &[SidecarRole::Annotation]) {
        if !destination.with_extension(&suffix).exists()
            && let Some(bytes) = address::sidecar(&source.address, &suffix)
        {
            descriptions.push((suffix, bytes));
        }
    }
    if descriptions.is_empty() || (is_one_layer && has_several_layers(&source.address)) {
        return Ok(());
    }
    for (suffix, bytes) in descriptions {
        std::fs::write(draft.with_extension(suffix), bytes)?;
    }
    Ok(())
}
