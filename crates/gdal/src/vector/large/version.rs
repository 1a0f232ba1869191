//! Tells whether the files of a dataset are still as they were.

use std::fs::{self, Metadata};
use std::path::{Path, PathBuf};

use drape_data::cache::Key;

use crate::vector::VectorOptions;
use crate::{address, gdal_version};

/// It must rise with any change to what is stored, or to how it is worked out.
const FORMAT: u32 = 4;

/// GDAL does not tell all that it reads, so any file of the same stem counts as a sidecar, unless it ends like this.
const NO_SIDECARS: [&str; 14] =
    ["png", "jpg", "tif", "svg", "mp4", "pdf", "md", "log", "toml", "qml", "qgs", "qgz", "gpkg-shm", "sqlite-shm"];
/// These have no sidecars, but for the logs of SQLite.
const WHOLE_FORMATS: [&str; 6] = ["gpkg", "sqlite", "fgb", "geojson", "parquet", "zip"];

/// The time of the last change is there too, since that of the last write can be set back.
#[cfg(unix)]
fn identity(metadata: &Metadata) -> String {
    use std::os::unix::fs::MetadataExt;
    format!("{} {} {}", metadata.ino(), metadata.ctime(), metadata.ctime_nsec())
}

#[cfg(not(unix))]
fn identity(metadata: &Metadata) -> String {
    format!("{:?}", metadata.created().ok())
}

/// All that is in a folder, or a file with its namesakes.
fn files_of(dataset: &Path) -> Option<Vec<PathBuf>> {
    let list = |folder: &Path| Some(fs::read_dir(folder).ok()?.flatten().map(|file| file.path()).collect::<Vec<_>>());
    if dataset.is_dir() {
        return list(dataset);
    }
    let prefix = match WHOLE_FORMATS.contains(&crate::address::extension(dataset).as_str()) {
        true => dataset.file_name()?.to_string_lossy().to_lowercase() + "-",
        false => address::stem(dataset).to_lowercase() + ".",
    };
    let is_sidecar = |file: &PathBuf| {
        let name = file.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        name.starts_with(&prefix) && !NO_SIDECARS.contains(&crate::address::extension(file).as_str()) && file != dataset
    };
    Some(list(dataset.parent()?)?.into_iter().filter(is_sidecar).chain([dataset.to_owned()]).collect())
}

/// The state of all that is read from `address`. None if that is no file or folder on disk.
pub(crate) fn version_of(address: &Path) -> Option<String> {
    let dataset = std::path::absolute(address::file_of(address)).ok().filter(|dataset| dataset.exists())?;
    // Behind a link, SQLite keeps its log beside the target.
    let mut files = [files_of(&dataset)?, files_of(&dataset.canonicalize().ok()?)?].concat();
    files.sort();
    files.dedup();
    // SQLite leaves an empty log beside a file that it only reads.
    let stamp = |file: &PathBuf| {
        let metadata = file.metadata().ok().filter(|metadata| metadata.len() > 0)?;
        Some(format!("{file:?} {} {:?} {}\n", metadata.len(), metadata.modified().ok(), identity(&metadata)))
    };
    let stamps: String = files.iter().filter_map(stamp).collect();
    Some(format!("format {FORMAT}, drape {}, GDAL {}\n{stamps}", env!("CARGO_PKG_VERSION"), gdal_version()))
}

pub(crate) fn absolute(address: &Path) -> PathBuf {
    std::path::absolute(address).unwrap_or(address.to_owned())
}

/// The key of `what`, as made from a dataset that has this version.
pub(crate) fn key(what: &str, address: &Path, options: &VectorOptions, version: String) -> Key {
    Key { subject: format!("{what}\n{:?}\n{options:?}", absolute(address)), version }
}
