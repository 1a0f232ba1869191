//! Writes a simplified map in its own format, by changing the coordinates in a copy of its source and nothing else.
//!
//! Going through GDAL's model would lose all that it has no place for: ids, styles, times, comments, the spelling of
//! numbers. Nor does GDAL say where in a file a line came from, and it reorders a Shapefile's rings. So each editor
//! finds the lists of vertices in its format, and looks each one up in [`Cuts`] by its coordinates. Paths with the same
//! coordinates share all their arcs, so they are cut alike. A cut that no list claims is an error, never a silent gap
//! in a border.
//!
//! Cleaning and rounding do more than cut, so they replace whole geometries. That takes a format whose rows can be
//! found by their numbers: a database, a Shapefile or GeoJSON.

mod cuts;
mod database;
mod geojson;
mod gpx;
mod kml;
mod record;
mod shapefile;
mod splice;
mod wkt;

use std::path::Path;

pub(super) use self::cuts::Cuts;
use super::loaded_layer::LoadedLayer;
use super::source::{Format, Source};
use crate::address::{self, format_extension};
use crate::error::Cause;
use crate::library::extension;

/// Whether a file called `name` can be made by editing `source`, which all of `layers` are from.
pub(super) fn is_possible(source: &Source, layers: &[&LoadedLayer], name: &Path) -> bool {
    let is_any = |extensions: &[&str]| extensions.contains(&extension(name).as_str());
    let is_same = extension(name) == format_extension(&source.address);
    let has_new_shapes = layers.iter().any(|layer| layer.has_new_shapes());
    match source.format {
        Format::Gpx | Format::Kml | Format::Csv(_) | Format::Workbook if has_new_shapes => false,
        Format::GeoJson { is_sequence: false } => is_same || is_any(&["geojson", "json"]),
        Format::Shapefile(_) => is_same && shapefile::is_editable(&source.address),
        Format::GeoPackage | Format::Sqlite => is_same && !database::are_only_views(source, layers),
        // GDAL derives layers of points from the lines of a GPX file.
        Format::Gpx => is_same && !layers.iter().any(|layer| layer.name.ends_with("_points")),
        Format::GeoJson { .. } | Format::Kml | Format::Csv(_) | Format::Workbook => is_same,
        Format::Other => false,
    }
}

/// Writes `source` to `to`, with `layers` simplified. Its other layers go, unless it `keeps_others`. Returns notes.
pub(super) fn write(
    source: &Source,
    layers: &[&LoadedLayer],
    keeps_others: bool,
    to: &Path,
) -> Result<Vec<String>, Cause> {
    let mut notes = Vec::new();
    let bytes = || address::read(&source.address);
    match source.format {
        Format::GeoJson { .. } => std::fs::write(to, geojson::edited(source, layers[0], &mut notes)?)?,
        Format::Gpx => std::fs::write(to, gpx::edited(&bytes()?, source, layers, keeps_others)?)?,
        Format::Kml => std::fs::write(to, kml::edited(&bytes()?, layers, keeps_others)?)?,
        Format::Csv(column) => wkt::write_csv(source, column, layers[0], to, &mut notes)?,
        Format::Workbook => wkt::write_workbook(source, layers, to)?,
        Format::Shapefile(encoding) => shapefile::write(source, layers[0], encoding, to)?,
        Format::GeoPackage | Format::Sqlite => {
            return database::write(source, layers, keeps_others, to).map(|()| notes);
        }
        Format::Other => return Err("this format cannot be edited".into()),
    }
    match layers.iter().find(|layer| !layer.cuts.are_all_claimed()) {
        Some(layer) => Err(format!(
            "some lines of `{}` are written in a way that cannot be edited in place; write a .gpkg instead",
            layer.name
        )
        .into()),
        None => Ok(notes),
    }
}

/// Copies those sidecars of `from` that it has, to beside `to`.
fn copy_sidecars(from: &Path, extensions: &[&str], to: &Path) -> Result<(), Cause> {
    for extension in extensions {
        if let Some(sidecar) = address::find_sidecar(from, extension) {
            std::io::copy(&mut address::reader(&sidecar)?, &mut std::fs::File::create(sidecar_path(to, extension))?)?;
        }
    }
    Ok(())
}

/// A sidecar's extension is in the case of its main file's.
fn sidecar_path(main: &Path, sidecar_extension: &str) -> std::path::PathBuf {
    let is_upper_case = main.extension().is_some_and(|own| own == extension(main).to_uppercase().as_str());
    main.with_extension(if is_upper_case { sidecar_extension.to_uppercase() } else { sidecar_extension.to_owned() })
}
