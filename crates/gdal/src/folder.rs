//! Lists the datasets that a user means by naming a folder.

use std::path::{Path, PathBuf};

use crate::address::extension;

/// The extensions of maps and rasters. Tables are left out, because those in a folder are seldom maps.
const DATASET_EXTENSIONS: [&str; 17] = [
    "shp", "gpkg", "fgb", "gml", "geojson", "topojson", "kml", "kmz", "gpx", "osm", "pbf", "tif", "tiff", "asc", "hgt",
    "nc", "zip",
];

/// The maps and rasters directly in `folder`, sorted by name.
///
/// Returns `None` if the path is best opened as one dataset: if it is a file, a File Geodatabase, or a folder that
/// holds only Shapefiles.
pub fn datasets_in(folder: &Path) -> Option<Vec<PathBuf>> {
    let is_dataset = |file: &PathBuf| {
        let is_hidden = file.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
        DATASET_EXTENSIONS.contains(&extension(file).as_str()) && !is_hidden
    };
    let entries = folder.read_dir().ok()?.flatten();
    let mut files: Vec<PathBuf> = entries.map(|entry| entry.path()).filter(is_dataset).collect();
    if files.iter().all(|file| extension(file) == "shp") {
        return None;
    }
    files.sort();
    Some(files)
}
