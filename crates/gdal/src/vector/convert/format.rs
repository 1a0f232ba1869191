//! Chooses the output format from a file's extension.

use std::path::{Path, PathBuf};

use gdal::{Driver, DriverManager, DriverType};

use crate::address::{self, extension};
use crate::error::Cause;

/// A format that maps can be written in.
pub(crate) enum OutputFormat {
    /// GDAL's writer is not used, since it rounds coordinates whatever its options say. The same goes for CSV.
    GeoJson {
        /// For a sequence of features, the text before each. `None` for a feature collection.
        separator: Option<&'static str>,
    },
    Csv {
        delimiter: u8,
    },
    TopoJson,
    Svg,
    /// A zip with a Shapefile for each layer.
    Zip,
    Gdal(Driver),
}

impl OutputFormat {
    pub fn for_path(path: &Path) -> Result<Self, Cause> {
        const UNKNOWN: &str =
            "its extension names no vector format that GDAL writes; try .gpkg, .shp, .geojson, .topojson, .svg or .fgb";
        Ok(match extension(path).as_str() {
            "json" | "geojson" => Self::GeoJson { separator: None },
            "geojsonl" | "jsonl" | "ndjson" => Self::GeoJson { separator: Some("") },
            "geojsons" => Self::GeoJson { separator: Some("\u{1e}") },
            "csv" => Self::Csv { delimiter: b',' },
            "tsv" | "txt" => Self::Csv { delimiter: b'\t' },
            "topojson" => Self::TopoJson,
            "svg" => Self::Svg,
            "zip" => Self::Zip,
            "dbf" => return Err("is the table of a Shapefile; name its .shp".into()),
            _ => {
                Self::Gdal(DriverManager::get_output_driver_for_dataset_name(path, DriverType::Vector).ok_or(UNKNOWN)?)
            }
        })
    }

    /// The name of the format at the start of a message. For one of GDAL's formats, it is the short name of the driver.
    pub(super) fn name(&self) -> String {
        match self {
            Self::GeoJson { .. } => "GeoJSON".into(),
            Self::Csv { .. } => "CSV".into(),
            Self::TopoJson => "TopoJSON".into(),
            Self::Svg => "SVG".into(),
            Self::Zip => "A zip".into(),
            Self::Gdal(driver) => driver.short_name(),
        }
    }

    /// Whether this is a GDAL format, and its driver has one of these short `names`.
    pub(super) fn is_driver(&self, names: &[&str]) -> bool {
        matches!(self, Self::Gdal(driver) if names.contains(&driver.short_name().as_str()))
    }

    /// Whether the format has tables without geometry.
    pub(super) fn supports_plain_tables(&self) -> bool {
        self.is_driver(&["GPKG", "SQLite", "OpenFileGDB"])
    }

    /// Whether a file can hold only one layer.
    pub(super) fn is_single_layer(&self) -> bool {
        matches!(self, Self::GeoJson { .. } | Self::Csv { .. })
            || self.is_driver(&["ESRI Shapefile", "FlatGeobuf", "MapInfo File"])
    }

    /// Whether the format limits a text to 254 bytes.
    pub(super) fn limits_text_length(&self) -> bool {
        matches!(self, Self::Zip) || self.is_driver(&["ESRI Shapefile", "MapInfo File"])
    }

    /// Whether this is GeoJSON or TopoJSON, whose features have members beside their properties, and whose Z is in
    /// metres.
    pub(super) fn is_json(&self) -> bool {
        matches!(self, Self::GeoJson { .. } | Self::TopoJson)
    }
}

/// The name of the only Shapefile in a zip: `roads.shp`, for both `roads.zip` and `roads.shp.zip`.
pub(crate) fn zipped_shapefile_name(zip: &Path) -> PathBuf {
    format!("{}.shp", address::stem(zip).trim_end_matches(".shp")).into()
}
