//! Writes layers in another format than they came in, with every id, value and vertex that the format can hold.
//!
//! What one of GDAL's formats changes depends on the values, and on the version of GDAL. So it is not predicted from a
//! table: the output is read back, and compared with what went in. A column that has changed is written again as text.
//! If that does not help, or the map has moved, the conversion fails. Only what the format has no place for gets a note.

pub(crate) mod csv;
pub(crate) mod flat;
pub(crate) mod flatbuffer;
pub(crate) mod flatgeobuf;
pub(crate) mod geojson;
pub(crate) mod grid;
pub(crate) mod longitudes;
pub(crate) mod losses;
pub(crate) mod ogr;
pub(crate) mod ogr_fields;
pub(crate) mod output_crs;
pub(crate) mod recovered;
pub(crate) mod reproject;
pub(crate) mod svg;
pub(crate) mod table;
pub(crate) mod topojson;
pub(crate) mod track_points;
pub(crate) mod vertex_losses;

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use gdal::{Driver, DriverManager, DriverType, Metadata};

use crate::address;
use crate::address::extension;
use crate::archive;
use crate::crs::fits_degrees;
use crate::error::Cause;
use crate::error::listed;
use crate::library::take_warnings;
use crate::names::UniqueNames;
use crate::vector::convert::grid::Grid;
use crate::vector::convert::output_crs::Move;
use crate::vector::convert::reproject::Rows;
pub(crate) use crate::vector::convert::table::Table;
use crate::vector::ogr::row::Field;
use crate::vector::ogr::row::Row;

const ONE_GEOMETRY: &str = "this format holds one geometry in a row, and the map has more; write a .sqlite";
/// How far an edge may bend out of its place where a layer is reprojected as it is written.
const MAX_BEND_M: f64 = 0.01;

/// A format that maps can be written in.
pub(crate) enum Target {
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
pub(crate) fn zipped_shapefile_name(zip: &Path) -> PathBuf {
    format!("{}.shp", address::stem(zip).trim_end_matches(".shp")).into()
}

/// Writes `tables` to `path`. Returns notes of what the format has no place for.
pub(crate) fn write(mut tables: Vec<Table>, path: &Path) -> Result<Vec<String>, Cause> {
    let (target, mut notes) = (Target::of(path)?, Vec::new());
    let format = target.name();
    if !["GPKG", "SQLite", "OpenFileGDB"].contains(&format.as_str()) && tables.iter().any(Table::has_geometry) {
        let plain_tables = tables.extract_if(.., |table| !table.has_geometry());
        notes.extend(plain_tables.map(|table| format!("leaves out `{}`, which has no geometry", table.name)));
    }
    ensure_fit(&tables, &format)?;
    notes.extend(move_to_output_crs(&mut tables, path)?);
    // A Shapefile or a MapInfo table cuts text at 254 characters.
    let has_long_text = !["ESRI Shapefile", "A zip", "MapInfo File"].contains(&format.as_str());
    for table in &mut tables {
        let lists = std::mem::take(&mut table.vertex_lists);
        if has_long_text {
            table.columns.extend(lists);
        } else if !lists.is_empty() {
            let names = listed(lists.iter().map(|list| &list.name));
            notes.push(format!("has no place for the values of each vertex of `{}`: {names}", table.name));
        }
    }
    let has_members = matches!(target, Target::GeoJson { .. } | Target::TopoJson);
    if has_members {
        notes.extend(tables.iter().find_map(geojson::crs_note));
    } else {
        for table in &mut tables {
            table.store_members_as_columns();
        }
    }
    notes.extend(match (target, &tables[..]) {
        (Target::Zip, _) => write_zip(tables, path)?,
        (Target::Gdal(driver), _) => write_and_verify(&driver, &mut tables, path)?,
        // These are our own writers, which change no value and know what they leave out.
        (Target::TopoJson, _) => topojson::write(&tables, path)?,
        (Target::Svg, _) => svg::write(&tables, path)?,
        (Target::GeoJson { separator }, [table]) => geojson::write(table, separator, path)?,
        (Target::Csv { delimiter }, [table]) => csv::write(table, delimiter, path)?,
        _ => return Err("there is no layer to write".into()),
    });
    Ok(notes)
}

/// Reprojects copies of the rows of the tables whose CRS the format cannot name. Returns notes of that.
fn move_to_output_crs(tables: &mut [Table], path: &Path) -> Result<Vec<String>, Cause> {
    let layers: Vec<_> = tables.iter().map(|table| (table.crs.as_ref(), &*table.rows)).collect();
    let needed = output_crs::needed(&layers, path)?;
    let mut moves = Vec::new();
    for (table, target) in tables.iter_mut().zip(needed) {
        if let (Some(crs), Some(target)) = (&mut table.crs, target) {
            table.decimals = None;
            table.source_grid = None;
            let layer = Rows { rows: table.rows.to_mut(), fields: Field::all_of(&table.layer) };
            moves.push(Move { layer, crs, target });
        }
    }
    Ok(output_crs::apply(moves, MAX_BEND_M)?.notes)
}

/// Writes with one of GDAL's drivers until every value reads back as it was. Returns notes.
fn write_and_verify(driver: &Driver, tables: &mut [Table], path: &Path) -> Result<Vec<String>, Cause> {
    let (mut grids, mut notes) = (Vec::new(), Vec::new());
    for table in tables.iter() {
        let grid = Grid::choose(&table.rows, table.crs.as_ref(), table.source_grid.as_ref(), path);
        if let Some(grid) = &grid {
            notes.extend(grid.check(table)?);
        }
        grids.push(grid);
    }
    let mut first_descriptions = HashMap::new();
    loop {
        take_warnings();
        let stored = ogr::write(driver, tables, &grids, path)?;
        // Reading back tells of fields more exactly, and shows that a longitude beyond 180° is still the same one.
        let is_news =
            |warning: &String| !["field", "longitude"].iter().any(|word| warning.to_lowercase().contains(word));
        let warnings: Vec<String> = take_warnings().into_iter().filter(is_news).collect();
        if driver.metadata_item("DCAP_OPEN", "").is_none() {
            return Ok([notes, warnings, vec!["cannot be read back to see what it lacks".into()]].concat());
        }
        let losses = losses::find(tables, &stored, &grids, path)?;
        if losses.changed.is_empty() {
            return Ok([notes, warnings, losses.notes].concat());
        }
        for changed in losses.changed {
            let description = first_descriptions.entry((changed.table, changed.column)).or_insert(changed.description);
            let storage = &mut tables[changed.table].columns[changed.column].storage;
            *storage = storage.next().ok_or_else(|| format!("would {description}; write a .gpkg or a .geojson"))?;
        }
    }
}

/// Fails if `format` cannot hold `tables` at all.
fn ensure_fit(tables: &[Table], format: &str) -> Result<(), Cause> {
    if tables.len() > 1 && ["ESRI Shapefile", "GeoJSON", "FlatGeobuf", "CSV", "MapInfo File"].contains(&format) {
        let remedy = "write a .gpkg, or choose one with --layer, or in the window by hiding the others";
        return Err(format!("{format} holds one layer, and there are {}; {remedy}", tables.len()).into());
    }
    let is_beyond_degrees =
        |table: &&Table| table.crs.is_none() && !table.shapes().all(|shape| fits_degrees(shape.bounds()));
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
