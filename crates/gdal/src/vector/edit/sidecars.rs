//! Copies the sidecars that an edit leaves unchanged.

use std::fs::File;
use std::path::{Path, PathBuf};

use drape_data::sidecars::{SidecarRole, suffixes};

use crate::address::{self, extension};
use crate::error::Cause;

/// Copies the sidecars that hold the attributes and the CRS of the dataset `from` to beside `to`.
pub(super) fn copy_sidecars(from: &Path, to: &Path) -> Result<(), Cause> {
    // A `.shx` is written anew with its shapes.
    for suffix in suffixes(to, &[SidecarRole::Content]).iter().filter(|&suffix| suffix != "shx") {
        if let Some(sidecar) = address::find_sidecar(from, suffix) {
            std::io::copy(&mut address::reader(&sidecar)?, &mut File::create(sidecar_path(to, suffix))?)?;
        }
    }
    Ok(())
}

/// The path of a sidecar of `main_file`. Its extension is in upper case if that of the main file is.
pub(super) fn sidecar_path(main_file: &Path, suffix: &str) -> PathBuf {
    let is_upper_case =
        main_file.extension().is_some_and(|found| found == extension(main_file).to_uppercase().as_str());
    main_file.with_extension(if is_upper_case { suffix.to_uppercase() } else { suffix.to_owned() })
}
