//! Finds out what a file holds. Every reader asks here, so that they all agree.
//!
//! A file has [`Part`]s: a GeoPackage may hold a DEM, an image and vector layers, and a zip may hold any number of
//! files. Vector data is only recognised here and never parsed, since parsing can take long.

mod dataset_parts;
mod members;

use std::path::Path;

use drape_data::FileError;
use drape_data::source::PartKind;

use self::dataset_parts::parts_of_dataset;
use self::members::candidate_members;
use crate::address::{self, extension, format_extension};
use crate::error::{Cause, in_file};
use crate::library::quietly;
use crate::names::UniqueNames;
use crate::part::Part;
use crate::raster::is_georeferenced;

const MAX_NESTED_ARCHIVES: usize = 4;

/// A member of an archive with one of these extensions is certainly meant as data, so failing to open it is an error.
/// Other members that do not open are ignored.
const DATA_EXTENSIONS: [&str; 10] = ["shp", "gpkg", "fgb", "gml", "tif", "tiff", "asc", "hgt", "nc", "zip"];

/// The last word in the names of the grids that come with a DEM to describe its sources and flaws.
const QUALITY_GRID_SUFFIXES: [&str; 8] = ["num", "qa", "msk", "mask", "stk", "flm", "edm", "wbm"];

/// The parts of a file, an archive, or a folder of Shapefiles.
#[derive(Clone, Debug, Default)]
pub struct Contents {
    /// The parts, in the file's order.
    pub parts: Vec<Part>,
    /// The rasters of an archive that were left out, each with the reason.
    pub skipped: Vec<FileError>,
}

impl Contents {
    /// Lists what is at `address`.
    pub fn of(address: &Path) -> Result<Self, FileError> {
        in_file(address, || Self::find(address))
    }

    /// The parts of one kind, in the file's order.
    pub fn of_kind(&self, kind: PartKind) -> impl Iterator<Item = &Part> {
        self.parts.iter().filter(move |part| part.kind == kind)
    }

    /// Like [`Contents::of`], for callers that are already inside [`in_file`].
    pub(crate) fn find(address: &Path) -> Result<Self, Cause> {
        address::check_readable(address)?;
        let mut contents = Self::default();
        contents.add(address, 0)?;
        let mut names = UniqueNames::default();
        for raster in contents.parts.iter_mut().filter(|part| part.kind != PartKind::Vector) {
            raster.name = names.take(&raster.name);
        }
        Ok(contents)
    }

    /// Adds the parts at `address`, which lies inside `depth` archives.
    fn add(&mut self, address: &Path, depth: usize) -> Result<(), Cause> {
        let count_before = self.parts.len();
        if depth < MAX_NESTED_ARCHIVES {
            for member in candidate_members(address) {
                let result = quietly(|| self.add_member(&address.join(&member), depth + 1));
                if DATA_EXTENSIONS.contains(&extension(&member).as_str()) || format_extension(&member) == "kml" {
                    result.map_err(|cause| format!("{}: {cause}", member.display()))?;
                }
            }
        }
        // An ordinary file has no members. Some archives and folders are also a dataset only as a whole.
        if self.parts.len() == count_before {
            self.parts.extend(parts_of_dataset(address)?);
        }
        Ok(())
    }

    /// Adds the parts of one member of an archive. Rasters that the user would not want to see are skipped.
    fn add_member(&mut self, address: &Path, depth: usize) -> Result<(), Cause> {
        if address::is_archive(address) {
            return self.add(address, depth);
        }
        for mut part in parts_of_dataset(address)? {
            if part.address == address {
                // The extension keeps a raster's name apart from that of a vector layer beside it.
                part.name = address.file_name().unwrap_or_default().to_string_lossy().into_owned();
            }
            if is_quality_grid(&part) {
                let reason = "looks like a grid of quality flags, so it is left out; name it to see it";
                self.skipped.push(FileError::new(address, reason));
            } else if part.kind == PartKind::Vector || part.overlay.is_some() || is_georeferenced(&part.address) {
                self.parts.push(part);
            } else if !self.has_kml() {
                // Beside a KML file, such pictures are its icons and overlays, and need no note.
                self.skipped.push(FileError::new(address, "is not georeferenced, so it is left out"));
            }
        }
        Ok(())
    }

    fn has_kml(&self) -> bool {
        self.parts.iter().any(|part| format_extension(&part.address) == "kml")
    }
}

/// Whether a part is one band of bytes with a name like `ASTGTM_N46E007_num.tif`.
fn is_quality_grid(part: &Part) -> bool {
    let name = part.name.to_lowercase();
    let last_word = address::stem(Path::new(name.rsplit(['_', '-']).next().unwrap_or_default()));
    part.kind == PartKind::Grey && QUALITY_GRID_SUFFIXES.contains(&last_word.as_str())
}
