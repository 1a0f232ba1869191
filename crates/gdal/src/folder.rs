//! The datasets that a user means by a folder, or by all of its files.

use std::path::{Path, PathBuf};

use crate::library::extension;

/// Tables are not among them, since a folder's are seldom maps.
const DATA: [&str; 17] = [
    "shp", "gpkg", "fgb", "gml", "geojson", "topojson", "kml", "kmz", "gpx", "osm", "pbf", "tif", "tiff", "asc", "hgt",
    "nc", "zip",
];

/// The maps and rasters in a folder, unless it is itself a dataset or holds only Shapefiles.
pub fn datasets_in(folder: &Path) -> Option<Vec<PathBuf>> {
    let is_data = |file: &PathBuf| {
        let is_hidden = file.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
        DATA.contains(&extension(file).as_str()) && !is_hidden
    };
    let mut files: Vec<PathBuf> = folder.read_dir().ok()?.flatten().map(|entry| entry.path()).filter(is_data).collect();
    files.sort();
    files.iter().any(|file| extension(file) != "shp").then_some(files)
}
