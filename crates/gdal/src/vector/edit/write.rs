//! Chooses the editor for a format.

use std::path::Path;

use super::{csv, database, geojson, gpx, kml, shapefile, workbook};
use crate::address::{self, extension, format_extension};
use crate::error::Cause;
use crate::vector::changes::WorkingCopy;
use crate::vector::read::{Format, Source};

/// What the edited copy is for.
#[derive(Clone, Copy)]
pub(crate) struct EditOptions {
    /// Whether the copy will replace its source.
    pub is_in_place: bool,
    /// Whether the copy also has the layers that were not chosen, and everything else in the source.
    pub keeps_other_layers: bool,
}

/// Whether a file called `name` can be made by editing `source`, which all of `layers` are from.
pub(crate) fn is_possible(source: &Source, layers: &[&WorkingCopy], name: &Path) -> bool {
    let is_same_format = extension(name) == format_extension(&source.address);
    match source.format {
        Format::GeoJson { is_sequence: false } => {
            is_same_format || ["geojson", "json"].contains(&extension(name).as_str())
        }
        Format::Shapefile(_) => {
            is_same_format && shapefile::is_editable(&source.address, layers.iter().any(|layer| !layer.is_unchanged()))
        }
        Format::GeoPackage | Format::Sqlite => is_same_format && !database::are_only_views(source, layers),
        // GDAL derives the layers of points from the tracks and routes, so they are not in the text.
        Format::Gpx => is_same_format && !layers.iter().any(|layer| layer.name.ends_with("_points")),
        Format::GeoJson { .. } | Format::Kml | Format::Csv | Format::Workbook => is_same_format,
        Format::Other => false,
    }
}

/// Writes a copy of `source` to `path`, with the changes that were made to `layers`. Returns notes.
pub(crate) fn write(
    source: &Source,
    layers: &[&WorkingCopy],
    options: EditOptions,
    path: &Path,
) -> Result<Vec<String>, Cause> {
    let EditOptions { is_in_place, keeps_other_layers } = options;
    let read_source = || address::read(&source.address);
    let mut notes = Vec::new();
    match source.format {
        Format::GeoJson { .. } => std::fs::write(path, geojson::edited(source, layers[0], is_in_place, &mut notes)?)?,
        Format::Gpx => std::fs::write(path, gpx::edited(&read_source()?, source, layers, keeps_other_layers)?)?,
        Format::Kml => std::fs::write(path, kml::edited(&read_source()?, layers, keeps_other_layers)?)?,
        Format::Csv => csv::write(source, layers[0], path, &mut notes)?,
        Format::Workbook => workbook::write(source, layers, keeps_other_layers, path)?,
        Format::Shapefile(encoding) => shapefile::write(source, layers[0], encoding, is_in_place, path)?,
        Format::GeoPackage | Format::Sqlite => database::write(source, layers, keeps_other_layers, path)?,
        Format::Other => return Err("this format cannot be edited".into()),
    }
    Ok(notes)
}
