//! Writes layers in another format than they came in, and names all that is lost on the way.
//!
//! What a format loses depends on the values, and on the version of GDAL. So losses are not predicted from a table:
//! the output is read back, and compared with what went in.

pub(super) mod csv;
mod flat;
pub(super) mod geojson;
mod losses;
mod ogr;
mod svg;
mod topojson;

use std::path::{Path, PathBuf};

use gdal::vector::Layer;
use gdal::{Driver, DriverManager, DriverType};

use super::row::{Field, Row};
use crate::crs::fits_degrees;
use crate::error::Cause;
use crate::library::{extension, take_warnings};
use crate::names::UniqueNames;
use crate::{Crs, address, archive};

const ONE_GEOMETRY: &str = "this format holds one geometry in a row, and the map has more; write a .sqlite";

/// A layer to write.
pub(super) struct Table<'a> {
    name: &'a str,
    /// Describes the rows.
    layer: Layer<'a>,
    fields: Vec<Field>,
    rows: &'a [Row],
    crs: Option<&'a Crs>,
    /// What its coordinates were rounded to.
    decimals: Option<i32>,
}

impl<'a> Table<'a> {
    pub fn new(name: &'a str, layer: Layer<'a>, rows: &'a [Row], crs: Option<&'a Crs>) -> Self {
        Self { name, fields: Field::all_of(&layer), layer, rows, crs, decimals: None }
    }

    pub fn rounded_to(self, decimals: Option<i32>) -> Self {
        Self { decimals, ..self }
    }

    fn has_field(&self, name: &str) -> bool {
        self.fields.iter().any(|field| field.name.eq_ignore_ascii_case(name))
    }

    fn has_geometry(&self) -> bool {
        self.rows.iter().any(|row| row.shapes().next().is_some())
    }
}

/// A format that maps can be written in.
pub(super) enum Target {
    /// GDAL's writers of these two round coordinates, whatever they are told.
    GeoJson {
        /// What goes before each feature, if it is a sequence.
        separator: Option<&'static str>,
    },
    Csv {
        delimiter: u8,
    },
    TopoJson,
    Svg,
    /// A Shapefile for each layer.
    Zip,
    Gdal(Driver),
}

impl Target {
    pub fn of(path: &Path) -> Result<Self, Cause> {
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

    fn name(&self) -> String {
        match self {
            Self::GeoJson { .. } => "GeoJSON".into(),
            Self::Csv { .. } => "CSV".into(),
            Self::TopoJson => "TopoJSON".into(),
            Self::Svg => "SVG".into(),
            Self::Zip => "A zip".into(),
            Self::Gdal(driver) => driver.short_name(),
        }
    }
}

/// What the only Shapefile in `roads.zip` or `roads.shp.zip` is called.
pub(super) fn zipped_shapefile_name(zip: &Path) -> PathBuf {
    format!("{}.shp", address::stem(zip).trim_end_matches(".shp")).into()
}

/// Writes `tables` to `path`. Returns notes of all that the file lacks.
pub(super) fn write(mut tables: Vec<Table>, path: &Path) -> Result<Vec<String>, Cause> {
    let (target, mut notes) = (Target::of(path)?, Vec::new());
    let format = target.name();
    if !["GPKG", "SQLite", "OpenFileGDB"].contains(&format.as_str()) && tables.iter().any(Table::has_geometry) {
        let plain_tables = tables.extract_if(.., |table| !table.has_geometry());
        notes.extend(plain_tables.map(|table| format!("leaves out `{}`, which has no geometry", table.name)));
    }
    ensure_fit(&tables, &format)?;
    if format == "GeoJSON" && tables.iter().any(|table| table.crs.is_none()) {
        notes.push("names no CRS, so most programs will take it for degrees; --crs sets one".into());
    }
    take_warnings();
    let field_names = match (target, &tables[..]) {
        (Target::Zip, _) => return write_zip(tables, path).map(|more| [notes, more].concat()),
        // These two name their own losses, since no reader gives their vertices back in order.
        (Target::TopoJson, _) => return topojson::write(&tables, path).map(|more| [notes, more].concat()),
        (Target::Svg, _) => return svg::write(&tables, path).map(|more| [notes, more].concat()),
        (Target::Gdal(driver), _) => ogr::write(&driver, &tables, path)?,
        (Target::GeoJson { separator }, [table]) => {
            vec![geojson::write(table, separator, path)?]
        }
        (Target::Csv { delimiter }, [table]) => vec![csv::write(table, delimiter, path)?],
        _ => return Err("there is no layer to write".into()),
    };
    // Reading back tells of fields more exactly.
    notes.extend(take_warnings().into_iter().filter(|warning| !warning.to_lowercase().contains("field")));
    notes.extend(losses::find(&tables, &field_names, path));
    Ok(notes)
}

/// Fails if `format` cannot hold `tables` at all.
fn ensure_fit(tables: &[Table], format: &str) -> Result<(), Cause> {
    if tables.len() > 1 && ["ESRI Shapefile", "GeoJSON", "FlatGeobuf", "CSV", "MapInfo File"].contains(&format) {
        let remedy = "write a .gpkg, or choose one with --layer, or in the window by hiding the others";
        return Err(format!("{format} holds one layer, and there are {}; {remedy}", tables.len()).into());
    }
    let is_beyond_degrees = |table: &&Table| {
        table.crs.is_none() && !table.rows.iter().flat_map(Row::shapes).all(|shape| fits_degrees(shape.bounds()))
    };
    if ["KML", "LIBKML", "GPX"].contains(&format)
        && let Some(Table { name, .. }) = tables.iter().find(is_beyond_degrees)
    {
        return Err(format!("must be in degrees, and `{name}` has no CRS to convert from; set it with --crs").into());
    }
    if ["XLSX", "ODS"].contains(&format) {
        return Err("a workbook can only be made from another; write a .csv".into());
    }
    Ok(())
}

/// Fails if `row` has several geometries.
fn ensure_one_geometry(row: &Row) -> Result<(), Cause> {
    if row.shapes().count() > 1 { Err(ONE_GEOMETRY.into()) } else { Ok(()) }
}

fn write_zip(tables: Vec<Table>, path: &Path) -> Result<Vec<String>, Cause> {
    let (folder, is_alone, mut notes) = (tempfile::tempdir()?, tables.len() == 1, Vec::new());
    let mut stems = UniqueNames::default();
    for table in tables {
        let stem = table.name.replace(['/', '\\', ':', '.'], "_");
        let stem = stems.take(&stem);
        let name = if is_alone { zipped_shapefile_name(path) } else { format!("{stem}.shp").into() };
        notes.extend(write(vec![table], &folder.path().join(name))?);
    }
    archive::pack(folder.path(), path).map(|()| notes)
}
