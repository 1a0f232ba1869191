//! Writes a simplified map in its own format, by changing the coordinates in a copy of its source and nothing else.
//!
//! Going through GDAL's model would lose all that it has no place for: ids, styles, times, comments, the spelling of
//! numbers. So each format has an editor of its own:
//!
//! - The editor of a text (GeoJSON, KML, GPX, CSV, a workbook) finds each geometry in it, and follows the [`Lineage`] of
//!   its row. That tells where each vertex came from, so all that belongs to a vertex stays with it.
//! - GDAL reorders the rings of a Shapefile, so that editor looks each ring up in [`Cuts`] by its coordinates. After
//!   cleaning or rounding, it replaces whole geometries.
//! - A database is given the geometries of the rows that changed.
//!
//! A change that no editor finds a place for is an error, never a silent gap in a border.

pub(crate) mod bounding_box;
pub(crate) mod cells;
pub(crate) mod change;
pub(crate) mod csv;
pub(crate) mod database;
pub(crate) mod geojson;
pub(crate) mod gpx;
pub(crate) mod kml;
pub(crate) mod kml_extract;
pub(crate) mod kml_files;
pub(crate) mod shapefile;
pub(crate) mod shapefile_record;
pub(crate) mod wkt;
pub(crate) mod workbook;

use std::path::Path;

use crate::address;
use crate::address::extension;
use crate::address::format_extension;
use crate::error::Cause;
pub(crate) use crate::vector::changes::cuts::Cuts;
pub(crate) use crate::vector::changes::lineage::Lineage;
pub(crate) use crate::vector::changes::lineage::VertexList;
pub(crate) use crate::vector::changes::vertex_values::VertexValues;
use crate::vector::changes::working_copy::LoadedLayer;
pub(crate) use crate::vector::edit::kml::track_values;
pub(crate) use crate::vector::edit::kml_files::kml_dependencies;
use crate::vector::read::source::Format;
use crate::vector::read::source::Source;

/// Whether files of this format are edited as text, by the [`Lineage`] of their rows.
pub(crate) fn is_text(format: &Format) -> bool {
    matches!(format, Format::GeoJson { .. } | Format::Gpx | Format::Kml | Format::Csv | Format::Workbook)
}

/// Whether a file called `name` can be made by editing `source`, which all of `layers` are from.
pub(crate) fn is_possible(source: &Source, layers: &[&LoadedLayer], name: &Path) -> bool {
    let is_any = |extensions: &[&str]| extensions.contains(&extension(name).as_str());
    let is_same = extension(name) == format_extension(&source.address);
    match source.format {
        Format::GeoJson { is_sequence: false } => is_same || is_any(&["geojson", "json"]),
        Format::Shapefile(_) => {
            is_same && shapefile::is_editable(&source.address, layers.iter().any(|layer| !layer.is_unchanged()))
        }
        Format::GeoPackage | Format::Sqlite => is_same && !database::are_only_views(source, layers),
        // GDAL derives layers of points from the lines of a GPX file.
        Format::Gpx => is_same && !layers.iter().any(|layer| layer.name.ends_with("_points")),
        Format::GeoJson { .. } | Format::Kml | Format::Csv | Format::Workbook => is_same,
        Format::Other => false,
    }
}

/// Writes `source` to `to`, with `layers` simplified. Its other layers go, unless it `keeps_others`. The result
/// `is_in_place` if it will replace the source. Returns notes.
pub(crate) fn write(
    source: &Source,
    layers: &[&LoadedLayer],
    keeps_others: bool,
    is_in_place: bool,
    to: &Path,
) -> Result<Vec<String>, Cause> {
    let mut notes = Vec::new();
    let bytes = || address::read(&source.address);
    match source.format {
        Format::GeoJson { .. } => std::fs::write(to, geojson::edited(source, layers[0], &mut notes)?)?,
        Format::Gpx => std::fs::write(to, gpx::edited(&bytes()?, source, layers, keeps_others)?)?,
        Format::Kml => std::fs::write(to, kml::edited(&bytes()?, layers, keeps_others)?)?,
        Format::Csv => csv::write(source, layers[0], to, &mut notes)?,
        Format::Workbook => workbook::write(source, layers, keeps_others, to)?,
        Format::Shapefile(encoding) => shapefile::write(source, layers[0], encoding, is_in_place, to)?,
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
