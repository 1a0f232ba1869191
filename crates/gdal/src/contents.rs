//! What a file holds. Every reader asks here, so that all agree.
//!
//! A file has *parts*: a GeoPackage may hold a DEM, an image and maps, and a zip any number of files. Maps are only
//! recognised here, never parsed, since that can take long.

use std::path::{Path, PathBuf};

use drape_data::sidecars::is_sidecar;
use drape_data::source::PartKind;
use drape_data::unit_in_metres;
use gdal::raster::{ColorInterpretation, GdalDataType};
use gdal::{Dataset, Driver, GdalOpenFlags, Metadata};

use crate::address::{self, Subdataset, format_extension};
use crate::error::{Cause, FileError, in_file};
use crate::kml::GroundOverlay;
use crate::library::{self, extension};
use crate::names::UniqueNames;
use crate::raster::sounds_like_terrain;

/// Maps whose text we decode ourselves, so GDAL need not recognise them as they are.
const TEXT_MAPS: [&str; 9] = ["csv", "tsv", "xlsx", "xlsm", "ods", "kml", "gpx", "geojson", "topojson"];
/// In an archive, a file with one of these extensions is surely meant as data. If it does not open, that is an error.
const SURELY_DATA: [&str; 10] = ["shp", "gpkg", "fgb", "gml", "tif", "tiff", "asc", "hgt", "nc", "zip"];
/// Documents that come with data. GDAL would open some of them as datasets.
const DOCUMENTS: [&str; 2] = ["svg", "html"];
/// How the names end of the grids that come with a DEM to tell its sources and flaws.
const QUALITY_GRIDS: [&str; 8] = ["num", "qa", "msk", "mask", "stk", "flm", "edm", "wbm"];
/// Formats of scientific grids, whose bands are times or levels and never colours.
const GRID_FORMATS: [&str; 6] = ["netCDF", "GRIB", "HDF5", "HDF5Image", "Zarr", "BAG"];

/// One raster, or the layers of one dataset.
#[derive(Clone, Debug)]
pub struct Part {
    /// Where it is.
    pub address: PathBuf,
    /// What it holds.
    pub kind: PartKind,
    /// Tells it from the other parts of its file.
    pub name: String,
    /// What was assumed in choosing it.
    pub notes: Vec<String>,
    /// Where a KML file puts it.
    pub(crate) overlay: Option<GroundOverlay>,
}

impl Part {
    fn new(address: &Path, kind: PartKind) -> Self {
        let name = Subdataset::parse(address).map_or_else(|| address::stem(address), |subdataset| subdataset.name);
        Self { address: address.to_owned(), kind, name, notes: Vec::new(), overlay: None }
    }
}

/// The parts of a file.
#[derive(Clone, Debug, Default)]
pub struct Contents {
    /// In the file's order.
    pub parts: Vec<Part>,
    /// The pictures in an archive that have no place on the ground.
    pub skipped: Vec<FileError>,
}

impl Contents {
    /// Looks into a file.
    pub fn of(address: &Path) -> Result<Self, FileError> {
        in_file(address, || Self::find(address))
    }

    /// The parts of one kind.
    pub fn of_kind(&self, kind: PartKind) -> impl Iterator<Item = &Part> {
        self.parts.iter().filter(move |part| part.kind == kind)
    }

    pub(crate) fn find(address: &Path) -> Result<Self, Cause> {
        crate::network::screen(address)?;
        address::ensure_present(address)?;
        let mut contents = Self::default();
        contents.add(address, 0)?;
        let mut names = UniqueNames::default();
        for raster in contents.parts.iter_mut().filter(|part| part.kind != PartKind::Vector) {
            raster.name = names.take(&raster.name);
        }
        Ok(contents)
    }

    /// `depth` counts the archives round `address`.
    fn add(&mut self, address: &Path, depth: usize) -> Result<(), Cause> {
        const MOST_NESTED_ARCHIVES: usize = 4;
        let known = self.parts.len();
        for member in if depth < MOST_NESTED_ARCHIVES { members(address) } else { Vec::new() } {
            let added = library::quietly(|| self.add_member(&address.join(&member), depth + 1));
            if SURELY_DATA.contains(&extension(&member).as_str()) || format_extension(&member) == "kml" {
                added.map_err(|cause| format!("{}: {cause}", member.display()))?;
            }
        }
        if self.parts.len() == known {
            self.parts.extend(parts_of_dataset(address)?);
        }
        Ok(())
    }

    fn add_member(&mut self, address: &Path, depth: usize) -> Result<(), Cause> {
        if address::is_archive(address) {
            return self.add(address, depth);
        }
        for mut part in parts_of_dataset(address)? {
            if part.address == address {
                // With its extension, a raster cannot be taken for a layer of the map beside it.
                part.name = address.file_name().unwrap_or_default().to_string_lossy().into_owned();
            }
            let last_word =
                part.name.to_lowercase().rsplit(['_', '-']).next().map(|word| address::stem(Path::new(word)));
            if part.kind == PartKind::Grey && last_word.is_some_and(|word| QUALITY_GRIDS.contains(&word.as_str())) {
                self.skipped.push(FileError::new(
                    address,
                    "looks like a grid of quality flags, so it is left out; name it to see it",
                ));
            } else if part.kind == PartKind::Vector || part.overlay.is_some() || crate::raster::is_placed(&part.address)
            {
                self.parts.push(part);
            } else if !self.parts.iter().any(|other| format_extension(&other.address) == "kml") {
                self.skipped.push(FileError::new(address, "is not georeferenced, so it is left out"));
            }
        }
        Ok(())
    }
}

/// The paths within an archive, or a folder of Shapefiles, of all that may be a dataset.
fn members(address: &Path) -> Vec<PathBuf> {
    let is_archive = address::is_archive(address);
    let listing = match address {
        _ if is_archive => library::quietly(|| gdal::vsi::read_dir(address::inside(address), true)),
        _ if address.is_dir() => library::quietly(|| gdal::vsi::read_dir(address, false)),
        _ => return Vec::new(),
    };
    let is_hidden = |member: &Path| {
        member.iter().any(|step| step == "__MACOSX" || (step != "." && step.to_string_lossy().starts_with('.')))
    };
    let is_wanted = |member: &Path| match extension(member).as_str() {
        own if !is_archive => own == "shp",
        own if extension(address) == "kmz" => own == "kml",
        "adf" => address::stem(member).eq_ignore_ascii_case("hdr"),
        own => !own.is_empty() && !DOCUMENTS.contains(&own) && !is_sidecar(member),
    };
    // A file geodatabase is a folder.
    let dataset_of = |file: PathBuf| {
        file.ancestors().find(|folder| extension(folder) == "gdb").unwrap_or(&file).components().collect::<PathBuf>()
    };
    let mut members: Vec<PathBuf> = listing.unwrap_or_default().into_iter().map(dataset_of).collect();
    members.retain(|member| !is_hidden(member) && is_wanted(member));
    // KML comes first, since it tells whether loose pictures are its icons and overlays.
    members.sort_by_key(|member| (extension(member) != "kml", member.components().count(), member.clone()));
    members.dedup();
    members
}

fn parts_of_dataset(address: &Path) -> Result<Vec<Part>, Cause> {
    let maps = Part::new(address, PartKind::Vector);
    match format_extension(address).as_str() {
        "kml" => return parts_of_kml(maps),
        own if TEXT_MAPS.contains(&own) => return Ok(vec![maps]),
        _ => {}
    }
    let driver = identify(address);
    let can_hold = |kind: &str| driver.as_ref().is_some_and(|driver| driver.metadata_item(kind, "").is_some());
    let may_hold_maps = can_hold("DCAP_VECTOR") && Subdataset::parse(address).is_none();
    if (may_hold_maps && !can_hold("DCAP_RASTER")) || (driver.is_none() && is_text_map(address)) {
        return Ok(vec![maps]);
    }
    let dataset = match library::quietly(|| library::open(address, GdalOpenFlags::GDAL_OF_RASTER)) {
        Ok(dataset) => dataset,
        Err(_) if may_hold_maps => return Ok(vec![maps]),
        Err(_) if driver.is_none() => return library::open(address, GdalOpenFlags::GDAL_OF_VECTOR).map(|_| vec![maps]),
        Err(cause) => return Err(cause),
    };
    let mut parts = match dataset.raster_count() {
        0 => subdatasets(address, &dataset)?,
        _ => {
            let part = Part::new(address, kind_of_raster(&dataset)?);
            let table = dataset.metadata_item("IDENTIFIER", "").filter(|_| may_hold_maps);
            vec![Part { name: table.unwrap_or(part.name.clone()), ..part }]
        }
    };
    if parts.is_empty() || (may_hold_maps && has_geometry(address)) {
        parts.push(maps);
    }
    Ok(parts)
}

fn parts_of_kml(maps: Part) -> Result<Vec<Part>, Cause> {
    let as_part = |overlay: GroundOverlay| {
        let image = Part::new(&overlay.image, PartKind::Image);
        Part { name: overlay.name.clone(), overlay: Some(overlay), ..image }
    };
    let overlays = GroundOverlay::all_in(&maps.address)?;
    Ok(std::iter::once(maps).chain(overlays.into_iter().map(as_part)).collect())
}

fn identify(address: &Path) -> Option<Driver> {
    library::silence_hdf5(address);
    let name = library::c_path(&address::for_gdal(address));
    // SAFETY: the name ends in a NUL byte, the list is optional, and a driver lives as long as the process.
    library::quietly(|| unsafe {
        let driver = gdal_sys::GDALIdentifyDriver(name.as_ptr(), std::ptr::null_mut());
        (!driver.is_null()).then(|| Driver::from_c_driver(driver))
    })
}

/// Whether it is a table saved as `.txt`, or JSON in UTF-16. GDAL recognises neither.
fn is_text_map(address: &Path) -> bool {
    if format_extension(address) == "txt" {
        return crate::vector::is_table(address);
    }
    let mut head = [0; 4];
    crate::vector::is_json(address)
        && address::reader(address).is_ok_and(|mut reader| reader.read_exact(&mut head).is_ok())
        && crate::encoding::marked(&head).is_some()
}

fn has_geometry(address: &Path) -> bool {
    use gdal::vector::LayerAccess;
    let opened = library::quietly(|| library::open(address, GdalOpenFlags::GDAL_OF_VECTOR));
    opened.is_ok_and(|dataset| dataset.layers().any(|layer| layer.defn().geom_fields().count() > 0))
}

fn kind_of_raster(dataset: &Dataset) -> Result<PartKind, Cause> {
    let first = dataset.rasterband(1)?;
    let is_grid = GRID_FORMATS.contains(&dataset.driver().short_name().as_str());
    Ok(match first.band_type() {
        _ if first.color_interpretation() == ColorInterpretation::PaletteIndex => PartKind::Image,
        GdalDataType::UInt8 if dataset.raster_count() >= 3 => PartKind::Image,
        GdalDataType::UInt8 => PartKind::Grey,
        _ if dataset.raster_count() >= 3 && !is_grid => PartKind::Image,
        _ => PartKind::Dem,
    })
}

/// Each raster table of a GeoPackage, or the one variable of a scientific file that is likeliest to be heights.
fn subdatasets(address: &Path, dataset: &Dataset) -> Result<Vec<Part>, Cause> {
    let entries = dataset.metadata_domain("SUBDATASETS").unwrap_or_default();
    let names = entries.iter().filter_map(|entry| Some(entry.split_once("_NAME=")?.1));
    let respelt = |name: &str| Subdataset::parse(Path::new(name)).map_or(name.into(), |own| own.at(address));
    let part = |address: &PathBuf| {
        Ok::<_, Cause>(Part::new(address, kind_of_raster(&library::open(address, GdalOpenFlags::GDAL_OF_RASTER)?)?))
    };
    let mut addresses: Vec<PathBuf> = names.map(respelt).collect();
    if dataset.driver().short_name() == "GPKG" {
        // One that does not open is an error only to those who want it.
        let or_broken =
            |address: &PathBuf| library::quietly(|| part(address)).unwrap_or(Part::new(address, PartKind::Image));
        return Ok(addresses.iter().map(or_broken).collect());
    }
    let name = |address: &PathBuf| Part::new(address, PartKind::Dem).name;
    let is_axis = |name: &str| ["lat", "lon", "latitude", "longitude"].contains(&name) || name.ends_with("_bnds");
    addresses.retain(|address| !is_axis(&name(address).to_lowercase()));
    addresses.sort_by_cached_key(|address| std::cmp::Reverse(likelihood_of_heights(address, &name(address))));
    let Some((chosen, others)) = addresses.split_first() else { return Ok(Vec::new()) };
    let mut chosen = part(chosen)?;
    if let Some(example) = others.first() {
        let others: Vec<String> = others.iter().map(name).collect();
        chosen.notes.push(format!(
            "holds several grids, so `{}` is read and not {}; name another like '{}'",
            chosen.name,
            crate::error::listed(&others),
            example.display()
        ));
    }
    Ok(vec![chosen])
}

/// How much a variable's name, description and unit suggest heights.
fn likelihood_of_heights(address: &Path, name: &str) -> i8 {
    let by_attributes = || {
        let dataset = library::open(address, GdalOpenFlags::GDAL_OF_RASTER).ok()?;
        let band = dataset.rasterband(1).ok()?;
        let description = ["standard_name", "long_name"].map(|key| band.metadata_item(key, "").unwrap_or_default());
        Some(sounds_like_terrain(&description.join(" ")) + i8::from(unit_in_metres(&band.unit()).is_some()))
    };
    sounds_like_terrain(name) + library::quietly(by_attributes).unwrap_or(0)
}
