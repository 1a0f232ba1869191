//! Builds cache keys that change whenever the files of a dataset do.

use std::fs::{self, Metadata};
use std::path::{Path, PathBuf};

use drape_data::cache::Key;

use crate::address::{self, extension};
use crate::library::gdal_version;
use crate::vector::read::VectorOptions;

/// The version of the cached data. Raise it with any change to what is stored, or to how that is computed.
const CACHE_FORMAT: u32 = 4;

/// GDAL does not report every file that it reads, and has more formats than the table of sidecars. So every file with
/// the dataset's stem is watched, unless it has one of these extensions.
const IGNORED_EXTENSIONS: [&str; 14] =
    ["png", "jpg", "tif", "svg", "mp4", "pdf", "md", "log", "toml", "qml", "qgs", "qgz", "gpkg-shm", "sqlite-shm"];
/// Formats that are a single file, apart from SQLite's logs.
const SINGLE_FILE_FORMATS: [&str; 6] = ["gpkg", "sqlite", "fgb", "geojson", "parquet", "zip"];

/// The inode and its time of change. Unlike the modification time, a program cannot set those back.
#[cfg(unix)]
fn change_stamp(metadata: &Metadata) -> String {
    use std::os::unix::fs::MetadataExt;

    format!("{} {} {}", metadata.ino(), metadata.ctime(), metadata.ctime_nsec())
}

#[cfg(not(unix))]
fn change_stamp(metadata: &Metadata) -> String {
    format!("{:?}", metadata.created().ok())
}

/// The files that may be read for `dataset`: all that are in it if it is a folder, and otherwise those with its stem.
fn watched_files(dataset: &Path) -> Option<Vec<PathBuf>> {
    let list = |folder: &Path| Some(fs::read_dir(folder).ok()?.flatten().map(|entry| entry.path()).collect::<Vec<_>>());
    if dataset.is_dir() {
        return list(dataset);
    }
    let prefix = if SINGLE_FILE_FORMATS.contains(&extension(dataset).as_str()) {
        dataset.file_name()?.to_string_lossy().to_lowercase() + "-"
    } else {
        address::stem(dataset).to_lowercase() + "."
    };
    let may_be_sidecar = |file: &PathBuf| {
        let name = file.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        name.starts_with(&prefix) && !IGNORED_EXTENSIONS.contains(&extension(file).as_str()) && file != dataset
    };
    Some(list(dataset.parent()?)?.into_iter().filter(may_be_sidecar).chain([dataset.to_owned()]).collect())
}

/// Describes the current state of the dataset at `address`, and the versions of the programs that read it. Returns
/// `None` if it is not a file or folder on disk.
pub(super) fn version_of(address: &Path) -> Option<String> {
    let dataset = std::path::absolute(address::file_of(address)).ok().filter(|dataset| dataset.exists())?;
    // Behind a symbolic link, SQLite keeps its log beside the target.
    let mut files = [watched_files(&dataset)?, watched_files(&dataset.canonicalize().ok()?)?].concat();
    files.sort();
    files.dedup();
    let mut version = format!("format {CACHE_FORMAT}, drape {}, GDAL {}\n", env!("CARGO_PKG_VERSION"), gdal_version());
    for file in files {
        // Empty files do not count, since SQLite leaves an empty log beside a file that it only reads.
        if let Some(metadata) = file.metadata().ok().filter(|metadata| metadata.len() > 0) {
            version +=
                &format!("{file:?} {} {:?} {}\n", metadata.len(), metadata.modified().ok(), change_stamp(&metadata));
        }
    }
    Some(version)
}

/// `address` as an absolute path, if it can be made one.
pub(super) fn absolute(address: &Path) -> PathBuf {
    std::path::absolute(address).unwrap_or(address.to_owned())
}

/// The cache key for a `product` of the dataset at `address`. The product names what the entry holds.
/// `version` is from [`version_of`].
pub(super) fn cache_key(product: &str, address: &Path, options: &VectorOptions, version: String) -> Key {
    Key { subject: format!("{product}\n{:?}\n{options:?}", absolute(address)), version }
}
