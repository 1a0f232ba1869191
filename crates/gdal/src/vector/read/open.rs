//! Opens the datasets in a file, each with the reader for its format.

use std::path::Path;

use drape_data::Crs;
use drape_data::source::PartKind;
use encoding_rs::Encoding;
use gdal::GdalOpenFlags;

use super::source::{Format, Source, VectorOptions};
use super::{guessed_types, kml, shapefile, spreadsheet, topojson};
use crate::address::{self, format_extension};
use crate::contents::Contents;
use crate::error::Cause;
use crate::memory_folder::MemoryFolder;
use crate::{dataset, encoding, library};

const TABLE_EXTENSIONS: [&str; 6] = ["csv", "tsv", "txt", "xlsx", "xlsm", "ods"];

/// Opens every vector dataset in the file, archive or folder at `address`.
pub(crate) fn open_sources(address: &Path, options: &VectorOptions) -> Result<Vec<Source>, Cause> {
    let contents = Contents::find(address)?;
    if contents.of_kind(PartKind::Vector).next().is_none() {
        return Err("is a raster, and a map is needed".into());
    }
    let mut sources = Vec::new();
    let mut skipped_tables = Vec::new();
    for part in contents.of_kind(PartKind::Vector) {
        let member = part.address.strip_prefix(address).unwrap_or(&part.address).display();
        let is_table = TABLE_EXTENSIONS.contains(&format_extension(&part.address).as_str());
        match open_dataset(&part.address, options) {
            Ok(opened) => sources.extend(opened),
            Err(cause) if part.address == address => return Err(cause),
            // An archive may well hold a plain table beside its maps.
            Err(cause) if cause.0 == spreadsheet::NO_GEOMETRY_COLUMNS => {}
            Err(cause) if is_table && contents.parts.len() > 1 => {
                skipped_tables.push(format!("{member} is left out: {cause}"));
            }
            Err(cause) => return Err(format!("{member}: {cause}").into()),
        }
    }
    if let Some(first) = sources.first_mut() {
        first.notes.extend(skipped_tables);
    } else if let Some(failure) = skipped_tables.first()
        && contents.parts.iter().all(|part| part.kind == PartKind::Vector)
    {
        return Err(failure.as_str().into());
    }
    Ok(sources)
}

/// Opens one file. It gives one source, except that TopoJSON gives one for each layer.
fn open_dataset(address: &Path, options: &VectorOptions) -> Result<Vec<Source>, Cause> {
    let named_encoding = options.encoding.as_deref().map(encoding::by_name).transpose()?;
    let named_crs = options.crs.as_ref();
    let mut source = match format_extension(address).as_str() {
        "csv" | "tsv" | "txt" => spreadsheet::open_csv(address, named_encoding, named_crs)?,
        "xlsx" | "xlsm" | "ods" => spreadsheet::open_workbook(address, named_crs)?,
        "kml" => kml::open(address, named_encoding)?,
        "shp" => shapefile::open(address, named_encoding)?,
        "gpx" => open_gpx(address, named_encoding)?,
        _ if address::is_json(address) => open_json(address, named_encoding)?,
        _ => open_with_gdal(address, address)?,
    };
    source.named_encoding = named_encoding;
    if source.driver_name() == "TopoJSON" { split_topojson(&source, named_crs) } else { Ok(vec![source]) }
}

/// Opens each layer of a TopoJSON source as a GeoJSON dataset in memory.
fn split_topojson(source: &Source, named_crs: Option<&Crs>) -> Result<Vec<Source>, Cause> {
    let mut layers = Vec::new();
    for text in topojson::to_geojson(&source.json_text()?, named_crs)? {
        let copy = MemoryFolder::new();
        let layer = open_with_gdal(&source.address, &copy.put("layer.geojson", text)?)?;
        layers.push(Source { format: Format::Other, notes: source.notes.clone(), copy: Some(copy), ..layer });
    }
    Ok(layers)
}

/// Opens `file`, which is the dataset at `address` or a copy of it.
fn open_with_gdal(address: &Path, file: &Path) -> Result<Source, Cause> {
    let open = || dataset::open_with(file, GdalOpenFlags::GDAL_OF_VECTOR, &guessed_types::GML_OPTIONS);
    let mut dataset = library::with_settings(&[("OGR_GEOJSON_DATE_AS_STRING", "YES")], open)?;
    let driver = dataset.driver().short_name();
    match driver.as_str() {
        "GML" => dataset = guessed_types::keep_gml_codes(dataset, file)?,
        "GPX" | "GeoRSS" => guessed_types::keep_extension_codes(&dataset),
        _ => {}
    }
    let format = match driver.as_str() {
        "GeoJSON" => Format::GeoJson { is_sequence: false },
        "GeoJSONSeq" => Format::GeoJson { is_sequence: true },
        "GPX" => Format::Gpx,
        "GPKG" => Format::GeoPackage,
        "SQLite" => Format::Sqlite,
        _ => Format::Other,
    };
    Ok(Source::new(address, format, dataset))
}

/// Opens `text`, which is the file at `address` decoded to UTF-8.
fn open_decoded(address: &Path, text: String, notes: Vec<String>) -> Result<Source, Cause> {
    let copy = MemoryFolder::new();
    let name = format!("{}.{}", address::stem(address), format_extension(address));
    let source = open_with_gdal(address, &copy.put(&name, text.into_bytes())?)?;
    Ok(Source { notes, copy: Some(copy), ..source })
}

fn open_json(address: &Path, named_encoding: Option<&'static Encoding>) -> Result<Source, Cause> {
    if encoding::is_plain_utf8(address::reader(address)?)? {
        return open_with_gdal(address, address);
    }
    let mut notes = Vec::new();
    let text = encoding::decode(&address::read(address)?, named_encoding, &mut notes)?;
    open_decoded(address, text, notes)
}

fn open_gpx(address: &Path, named_encoding: Option<&'static Encoding>) -> Result<Source, Cause> {
    let mut notes = Vec::new();
    let text = encoding::decode_xml(&address::read(address)?, named_encoding, &mut notes)?;
    let has_heights = if text.contains("<ele>") { "YES" } else { "NO" };
    library::with_settings(&[("GPX_ELE_AS_25D", has_heights)], || open_decoded(address, text, notes))
}
