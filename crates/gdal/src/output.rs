//! The parts of writing an [`Output`] that need GDAL, or its ways to spell a path.

use std::fs;
use std::path::{Path, PathBuf};

use drape_data::output::{self, Output, SharedPrj, Sibling, dataset_files, find_prj, is_same_file, siblings};
use drape_data::{Crs, FileError};
use gdal::GdalOpenFlags;

use crate::address::extension;
use crate::crs::Proj;
use crate::{address, library};

/// Starts an output for a map. Unlike [`Output::new`], it first recovers a database that a crashed program had open.
pub fn create_output(target: &Path, overwrite: bool) -> Result<Output, FileError> {
    Output::with_log_recovery(target, overwrite, |database| {
        library::start();
        let flags = GdalOpenFlags::GDAL_OF_VECTOR | GdalOpenFlags::GDAL_OF_RASTER | GdalOpenFlags::GDAL_OF_UPDATE;
        library::quietly(|| drop(crate::dataset::open(database, flags)));
    })
}

/// Whether writing `target` would replace the file that holds the dataset at `address`, however either is spelt.
pub fn would_replace(target: &Path, address: &Path) -> bool {
    let Ok(file) = file_on_disk(address).canonicalize() else { return false };
    // A geodatabase is replaced with all the files in its folder.
    file.ancestors().any(|ancestor| is_same_file(ancestor, target))
        || dataset_files(target).iter().any(|old| is_same_file(old, &file))
}

/// The file on disk that holds `address`, even if that is in GDAL's spelling, such as `/vsizip/a.zip/roads.shp`.
pub(crate) fn file_on_disk(address: &Path) -> PathBuf {
    let spelling = address.to_string_lossy();
    match spelling.strip_prefix("/vsi").and_then(|rest| rest.split_once('/')) {
        Some((_, inner)) => file_on_disk(Path::new(&inner.replace(['{', '}'], ""))),
        None => address::file_of(address),
    }
}

/// Gives the files of `draft` the case of the extension that was asked for. GDAL always writes lower case.
pub(crate) fn match_extension_case(draft: &Path) -> std::io::Result<()> {
    let format = extension(draft);
    if draft.exists() || !draft.with_extension(&format).exists() {
        return Ok(());
    }
    let wants_upper_case = draft.extension().is_some_and(|requested| requested == format.to_uppercase().as_str());
    for Sibling { path, suffix } in siblings(draft) {
        if suffix == format {
            fs::rename(&path, draft)?;
        } else if wants_upper_case && suffix == extension(&path) {
            fs::rename(&path, path.with_extension(suffix.to_uppercase()))?;
        }
    }
    Ok(())
}

/// If the output will share an existing `.prj` with another dataset and both have the same CRS, gives the draft a copy
/// of that file. [`Output::finish`] refuses a draft whose `.prj` differs from a shared one by a single byte.
pub(crate) fn adopt_shared_prj(output: &Output) -> std::io::Result<()> {
    let Some(shared) = SharedPrj::find(output.destination()) else { return Ok(()) };
    let read_crs = |path: &Path| Crs::parse(&fs::read_to_string(path).ok()?).ok();
    let draft_prj = find_prj(&output.draft());
    let is_compatible = match (&draft_prj, read_crs(&shared.path)) {
        (Some(prj), Some(shared_crs)) => read_crs(prj).is_some_and(|crs| crs.is_same(&shared_crs)),
        (None, None) => true,
        _ => false,
    };
    if is_compatible {
        fs::write(draft_prj.unwrap_or_else(|| output.draft().with_extension("prj")), fs::read(&shared.path)?)?;
    }
    Ok(())
}

/// Ends the process at once, and leaves no draft behind. A swap in progress is finished first.
pub fn abandon_outputs(exit_code: i32) -> ! {
    unsafe extern "C" {
        fn _exit(code: std::ffi::c_int) -> !;
    }

    output::abandon_all();
    // SAFETY: `_exit` has no preconditions. Unlike `exit`, it does not tear GDAL down under running threads.
    unsafe { _exit(exit_code) }
}
