//! Finds the parts of a single dataset, as opposed to an archive of several.

use std::cmp::Reverse;
use std::io::Read;
use std::path::{Path, PathBuf};

use drape_data::source::PartKind;
use drape_data::unit_in_metres;
use encoding_rs::Encoding;
use gdal::raster::{ColorInterpretation, GdalDataType};
use gdal::vector::LayerAccess;
use gdal::{Dataset, GdalOpenFlags, Metadata};

use crate::address::{self, Subdataset, format_extension};
use crate::dataset;
use crate::error::{Cause, listed};
use crate::kml::GroundOverlay;
use crate::library::quietly;
use crate::part::Part;
use crate::raster::NameHint;
use crate::vector::is_table;

/// The extensions of vector formats whose text we decode ourselves, so that GDAL need not recognise the file as it is.
const TEXT_FORMATS: [&str; 9] = ["csv", "tsv", "xlsx", "xlsm", "ods", "kml", "gpx", "geojson", "topojson"];

/// The drivers of scientific grids, whose bands are times or levels and never colours.
const SCIENTIFIC_DRIVERS: [&str; 6] = ["netCDF", "GRIB", "HDF5", "HDF5Image", "Zarr", "BAG"];

/// The rasters at `address`, followed by one part for its vector layers if it has any.
pub(super) fn parts_of_dataset(address: &Path) -> Result<Vec<Part>, Cause> {
    let vector_part = Part::new(address, PartKind::Vector);
    let extension = format_extension(address);
    if extension == "kml" {
        return parts_of_kml(vector_part);
    }
    if TEXT_FORMATS.contains(&extension.as_str()) {
        return Ok(vec![vector_part]);
    }

    let driver = dataset::identify_driver(address);
    let supports = |capability| driver.as_ref().is_some_and(|driver| driver.metadata_item(capability, "").is_some());
    let may_hold_vectors = supports("DCAP_VECTOR") && Subdataset::parse(address).is_none();
    if (may_hold_vectors && !supports("DCAP_RASTER")) || (driver.is_none() && is_unrecognised_text_map(address)) {
        return Ok(vec![vector_part]);
    }

    let raster = match quietly(|| open_raster(address)) {
        Ok(raster) => raster,
        Err(_) if may_hold_vectors => return Ok(vec![vector_part]),
        // Some drivers recognise a file only by opening it.
        Err(_) if driver.is_none() => {
            dataset::open(address, GdalOpenFlags::GDAL_OF_VECTOR)?;
            return Ok(vec![vector_part]);
        }
        Err(cause) => return Err(cause),
    };
    let mut parts = if raster.raster_count() == 0 {
        subdataset_parts(address, &raster)?
    } else {
        let mut part = Part::new(address, kind_of_raster(&raster)?);
        // A GeoPackage with a single raster opens as that raster, and gives its table's name here.
        if may_hold_vectors && let Some(table) = raster.metadata_item("IDENTIFIER", "") {
            part.name = table;
        }
        vec![part]
    };
    if parts.is_empty() || (may_hold_vectors && has_geometry(address)) {
        parts.push(vector_part);
    }
    Ok(parts)
}

fn open_raster(address: &Path) -> Result<Dataset, Cause> {
    dataset::open(address, GdalOpenFlags::GDAL_OF_RASTER)
}

/// The placemarks of a KML file, followed by an image for each of its ground overlays.
fn parts_of_kml(placemarks: Part) -> Result<Vec<Part>, Cause> {
    let overlays = GroundOverlay::all_in(&placemarks.address)?;
    let mut parts = vec![placemarks];
    for overlay in overlays {
        let image = Part::new(&overlay.image, PartKind::Image);
        parts.push(Part { name: overlay.name.clone(), overlay: Some(overlay), ..image });
    }
    Ok(parts)
}

/// Whether the file is a table saved as `.txt`, or JSON with a byte-order mark. GDAL recognises neither.
fn is_unrecognised_text_map(address: &Path) -> bool {
    if format_extension(address) == "txt" {
        return is_table(address);
    }
    let mut head = [0; 4];
    address::is_json(address)
        && address::reader(address).is_ok_and(|mut reader| reader.read_exact(&mut head).is_ok())
        && Encoding::for_bom(&head).is_some()
}

/// Whether any vector layer at `address` has a geometry column.
fn has_geometry(address: &Path) -> bool {
    let opened = quietly(|| dataset::open(address, GdalOpenFlags::GDAL_OF_VECTOR));
    opened.is_ok_and(|dataset| dataset.layers().any(|layer| layer.defn().geom_fields().count() > 0))
}

fn kind_of_raster(raster: &Dataset) -> Result<PartKind, Cause> {
    let first_band = raster.rasterband(1)?;
    let has_palette = first_band.color_interpretation() == ColorInterpretation::PaletteIndex;
    let holds_bytes = first_band.band_type() == GdalDataType::UInt8;
    let is_scientific = SCIENTIFIC_DRIVERS.contains(&raster.driver().short_name().as_str());
    Ok(if has_palette || (raster.raster_count() >= 3 && (holds_bytes || !is_scientific)) {
        PartKind::Image
    } else if holds_bytes {
        PartKind::Grey
    } else {
        PartKind::Dem
    })
}

fn raster_part(address: &Path) -> Result<Part, Cause> {
    Ok(Part::new(address, kind_of_raster(&open_raster(address)?)?))
}

/// Every raster table of a GeoPackage, or the one variable of a scientific file that most likely holds heights.
fn subdataset_parts(address: &Path, container: &Dataset) -> Result<Vec<Part>, Cause> {
    let mut subdatasets = Vec::new();
    for entry in container.metadata_domain("SUBDATASETS").unwrap_or_default() {
        let Some((_, name)) = entry.split_once("_NAME=") else { continue };
        // GDAL's name for a subdataset contains GDAL's spelling of the file, not the user's.
        subdatasets.push(match Subdataset::parse(Path::new(name)) {
            Some(subdataset) => subdataset.address_in(address),
            None => name.into(),
        });
    }
    if container.driver().short_name() != "GPKG" {
        return Ok(choose_variable(subdatasets)?.into_iter().collect());
    }
    // A table that does not open is still listed. It becomes an error only if it is read.
    let table_part = |table: &PathBuf| quietly(|| raster_part(table)).unwrap_or(Part::new(table, PartKind::Image));
    Ok(subdatasets.iter().map(table_part).collect())
}

/// The variable that most likely holds heights, with a note that names the others.
fn choose_variable(mut variables: Vec<PathBuf>) -> Result<Option<Part>, Cause> {
    let name_of = |address: &PathBuf| Part::new(address, PartKind::Dem).name;
    let is_axis = |name: &str| ["lat", "lon", "latitude", "longitude"].contains(&name) || name.ends_with("_bnds");
    variables.retain(|address| !is_axis(&name_of(address).to_lowercase()));
    variables.sort_by_cached_key(|address| Reverse(height_score(address, &name_of(address))));

    let Some((best, others)) = variables.split_first() else { return Ok(None) };
    let mut part = raster_part(best)?;
    if let Some(example) = others.first() {
        part.notes.push(format!(
            "holds several grids, so `{}` is read and not {}; name another like '{}'",
            part.name,
            listed(others.iter().map(name_of)),
            example.display()
        ));
    }
    Ok(Some(part))
}

/// A score that is higher the more a variable's name, description and unit suggest heights.
fn height_score(address: &Path, name: &str) -> i8 {
    let score_attributes = || {
        let raster = open_raster(address).ok()?;
        let band = raster.rasterband(1).ok()?;
        let description = ["standard_name", "long_name"].map(|key| band.metadata_item(key, "").unwrap_or_default());
        let has_unit_of_length = unit_in_metres(&band.unit()).is_some();
        Some(NameHint::of(&description.join(" ")).score() + i8::from(has_unit_of_length))
    };
    NameHint::of(name).score() + quietly(score_attributes).unwrap_or(0)
}
