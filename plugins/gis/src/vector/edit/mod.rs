//! Writes a simplified map in its own format, by changing the coordinates in a copy of its source and nothing else.
//!
//! Going through GDAL's model would lose all that it has no place for: ids, styles, times, comments, the spelling of
//! numbers. Nor does GDAL say where in a file a line came from, and it reorders a Shapefile's rings. So each editor
//! finds the lists of vertices in its format, and looks each one up in [`Cuts`] by its coordinates. Paths with the same
//! coordinates share all their arcs, so they are cut alike. A cut that no list claims is an error, never a silent gap
//! in a border.

mod database;
mod geojson;
mod gpx;
mod kml;
mod shapefile;
mod splice;
mod wkt;

use std::cell::Cell;
use std::path::Path;

use glam::DVec2;
use rustc_hash::FxHashMap;

use super::map_file::Sheet;
use super::row::Vertex;
use super::shapes::{Step, position};
use super::source::{Format, Source};
use crate::address::{self, format_extension};
use crate::error::Cause;
use crate::library::extension;

struct Cut {
    steps: Vec<Step>,
    is_claimed: Cell<bool>,
}

/// What became of the paths of one layer that changed.
#[derive(Default)]
pub(super) struct Cuts {
    by_coordinates: FxHashMap<Vec<[u64; 2]>, Cut>,
    /// The indices of the rows that they are in.
    rows: Vec<usize>,
}

fn key(positions: impl Iterator<Item = DVec2>) -> Vec<[u64; 2]> {
    // Parsers differ in the sign of zero, and in which NaN they give.
    let bits = |number: f64| if number.is_finite() { (number + 0.0).to_bits() } else { u64::MAX };
    positions.map(|position| position.to_array().map(bits)).collect()
}

impl Cuts {
    pub fn add(&mut self, row: usize, vertices: &[Vertex], steps: Vec<Step>) {
        self.by_coordinates.insert(key(vertices.iter().map(position)), Cut { steps, is_claimed: Cell::new(false) });
        if self.rows.last() != Some(&row) {
            self.rows.push(row);
        }
    }

    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    /// What became of the path with these vertices, unless it is unchanged.
    fn claim(&self, positions: impl Iterator<Item = DVec2>) -> Option<&[Step]> {
        let cut = self.by_coordinates.get(&key(positions))?;
        cut.is_claimed.set(true);
        Some(&cut.steps)
    }

    fn holds(&self, positions: impl Iterator<Item = DVec2>) -> bool {
        self.by_coordinates.contains_key(&key(positions))
    }

    fn are_all_claimed(&self) -> bool {
        self.by_coordinates.values().all(|cut| cut.is_claimed.get())
    }
}

/// Whether a file called `name` can be made by editing `source`.
pub(super) fn is_possible(source: &Source, sheets: &[Sheet], name: &Path) -> bool {
    let is_any = |extensions: &[&str]| extensions.contains(&extension(name).as_str());
    let is_same = extension(name) == format_extension(&source.address);
    match source.format {
        Format::GeoJson { is_sequence: false } => is_same || is_any(&["geojson", "json"]),
        Format::Shapefile(_) => is_same && shapefile::is_editable(&source.address),
        Format::GeoPackage | Format::Sqlite => is_same && !database::are_only_views(source, sheets),
        // GDAL derives layers of points from the lines of a GPX file.
        Format::Gpx => is_same && !sheets.iter().any(|sheet| sheet.layer.name.ends_with("_points")),
        Format::GeoJson { .. } | Format::Kml | Format::Csv(_) | Format::Workbook => is_same,
        Format::Other => false,
    }
}

/// Writes `source` to `to`, with `sheets` simplified. Its other layers go, unless it `keeps_others`. Returns notes.
pub(super) fn write(source: &Source, sheets: &[&Sheet], keeps_others: bool, to: &Path) -> Result<Vec<String>, Cause> {
    let mut notes = Vec::new();
    let bytes = || address::read(&source.address);
    match source.format {
        Format::GeoJson { .. } => std::fs::write(to, geojson::edited(source, &sheets[0].cuts, &mut notes)?)?,
        Format::Gpx => std::fs::write(to, gpx::edited(&bytes()?, source, sheets, keeps_others)?)?,
        Format::Kml => std::fs::write(to, kml::edited(&bytes()?, sheets, keeps_others)?)?,
        Format::Csv(column) => wkt::write_csv(source, column, sheets[0], to, &mut notes)?,
        Format::Workbook => wkt::write_workbook(source, sheets, to)?,
        Format::Shapefile(encoding) => shapefile::write(source, sheets[0], encoding, to)?,
        Format::GeoPackage | Format::Sqlite => {
            return database::write(source, sheets, keeps_others, to).map(|()| notes);
        }
        Format::Other => return Err("this format cannot be edited".into()),
    }
    match sheets.iter().find(|sheet| !sheet.cuts.are_all_claimed()) {
        Some(sheet) => Err(format!(
            "some lines of `{}` are written in a way that cannot be edited in place; write a .gpkg instead",
            sheet.layer.name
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
