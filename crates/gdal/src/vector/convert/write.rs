//! Fits tables to the output format, and hands them to its writer.

use std::collections::HashMap;
use std::path::Path;

use drape_data::option_names::{CRS, LAYER};
use gdal::{Driver, Metadata};

use super::format::{OutputFormat, zipped_shapefile_name};
use super::grid::Grid;
use super::kml_modes::restore_part_modes;
use super::losses::find_losses;
use super::output_crs::{CrsChange, apply_crs_changes, required_crss};
use super::reproject::RowsWithFields;
use super::table::OutputTable;
use super::winding::wind_with_values;
use super::{csv, driver, geojson, svg, topojson};
use crate::archive;
use crate::crs::fits_degrees;
use crate::error::{Cause, listed};
use crate::library::take_warnings;
use crate::names::UniqueNames;
use crate::vector::ogr::Field;
use crate::vector::read::part_modes::PART_MODES_FIELD;

/// How far an edge may bend out of place, if a layer is reprojected only as it is written.
const MAX_BEND_M: f64 = 0.01;

/// Writes `tables` to `path`, in the format of its extension. Returns notes on what that format has no place for.
pub(crate) fn write(mut tables: Vec<OutputTable>, path: &Path) -> Result<Vec<String>, Cause> {
    let format = OutputFormat::for_path(path)?;
    let mut notes = Vec::new();
    if !format.supports_plain_tables() && tables.iter().any(OutputTable::has_geometry) {
        let plain_tables = tables.extract_if(.., |table| !table.has_geometry());
        notes.extend(plain_tables.map(|table| format!("leaves out `{}`, which has no geometry", table.name)));
    }
    if let Some(OutputTable { name, read_error: Some(error), .. }) =
        tables.iter().find(|table| table.read_error.is_some())
    {
        let remedy = format!("keep the format of the input, or choose another layer with {LAYER}");
        return Err(format!("would lose the rows of `{name}`, which GDAL cannot read; {remedy} ({error})").into());
    }
    ensure_format_fits(&tables, &format)?;
    notes.extend(move_to_output_crs(&mut tables, path)?);
    for table in &mut tables {
        let vertex_columns = std::mem::take(&mut table.vertex_columns);
        if !format.limits_text_length() {
            table.columns.extend(vertex_columns);
        } else if !vertex_columns.is_empty() {
            let names = listed(vertex_columns.iter().map(|column| &column.name));
            notes.push(format!("has no place for the values of each vertex of `{}`: {names}", table.name));
        }
        wind_with_values(table, &format);
        if !format.is_json() {
            table.store_members_as_columns();
        }
    }
    if format.is_json() {
        notes.extend(tables.iter().find_map(geojson::crs_note));
    }
    notes.extend(match (format, &tables[..]) {
        (OutputFormat::Zip, _) => write_zip(tables, path)?,
        (OutputFormat::Gdal(driver), _) => write_and_verify(&driver, &mut tables, path)?,
        (OutputFormat::TopoJson, _) => topojson::write(&tables, path)?,
        (OutputFormat::Svg, _) => svg::write(&tables, path)?,
        (OutputFormat::GeoJson { separator }, [table]) => geojson::write(table, separator, path)?,
        (OutputFormat::Csv { delimiter }, [table]) => csv::write(table, delimiter, path)?,
        _ => return Err("there is no layer to write".into()),
    });
    Ok(notes)
}

/// Fails if `format` cannot hold `tables` at all.
fn ensure_format_fits(tables: &[OutputTable], format: &OutputFormat) -> Result<(), Cause> {
    if tables.len() > 1 && format.is_single_layer() {
        let remedy = format!("write a .gpkg, or choose one with {LAYER}, or in the window by hiding the others");
        return Err(format!("{} holds one layer, and there are {}; {remedy}", format.name(), tables.len()).into());
    }
    let cannot_be_degrees =
        |table: &&OutputTable| table.crs.is_none() && !table.shapes().all(|shape| fits_degrees(shape.bounds()));
    if format.is_driver(&["KML", "LIBKML", "GPX"])
        && let Some(OutputTable { name, .. }) = tables.iter().find(cannot_be_degrees)
    {
        return Err(format!("must be in degrees, and `{name}` has no CRS to convert from; set it with {CRS}").into());
    }
    if format.is_driver(&["XLSX", "ODS"]) {
        return Err("a workbook can only be made from another; write a .csv".into());
    }
    Ok(())
}

/// Reprojects the tables whose CRS the format cannot store, which copies their rows. Returns notes on that.
fn move_to_output_crs(tables: &mut [OutputTable], path: &Path) -> Result<Vec<String>, Cause> {
    let layers: Vec<_> = tables.iter().map(|table| (table.crs.as_ref(), &*table.rows)).collect();
    let new_crss = required_crss(&layers, path)?;
    let mut changes = Vec::new();
    for (table, target) in tables.iter_mut().zip(new_crss) {
        if let (Some(crs), Some(target)) = (&mut table.crs, target) {
            table.decimals = None;
            table.source_grid = None;
            let layer =
                RowsWithFields { rows: table.rows.to_mut(), fields: Field::all_of(&table.layer), lineages: &mut [] };
            changes.push(CrsChange { layer, crs, target });
        }
    }
    Ok(apply_crs_changes(changes, MAX_BEND_M)?.notes)
}

/// Writes with a GDAL driver, again and again, until every value reads back as it was. Returns notes.
fn write_and_verify(driver: &Driver, tables: &mut [OutputTable], path: &Path) -> Result<Vec<String>, Cause> {
    let mut notes = Vec::new();
    let mut grids = Vec::new();
    for table in tables.iter() {
        let grid = Grid::choose(&table.rows, table.crs.as_ref(), table.source_grid.as_ref(), path);
        if let Some(grid) = &grid {
            notes.extend(table.check_grid(grid)?);
        }
        grids.push(grid);
    }
    // GDAL's warnings about fields and about longitudes beyond 180° are dropped. Reading back checks both more exactly.
    let is_relevant =
        |warning: &String| !["field", "longitude"].iter().any(|word| warning.to_lowercase().contains(word));
    // If no storage works for a column, the error describes what happened to it with its own type.
    let mut first_failures = HashMap::new();
    loop {
        take_warnings();
        let stored = driver::write(driver, tables, &grids, path)?;
        if driver.short_name().ends_with("KML") && tables.iter().any(|table| table.has_column(PART_MODES_FIELD)) {
            restore_part_modes(path)?;
        }
        let warnings: Vec<String> = take_warnings().into_iter().filter(is_relevant).collect();
        if driver.metadata_item("DCAP_OPEN", "").is_none() {
            return Ok([notes, warnings, vec!["cannot be read back to see what it lacks".into()]].concat());
        }
        let losses = find_losses(tables, &stored, &grids, path)?;
        if losses.changed.is_empty() {
            return Ok([notes, warnings, losses.notes].concat());
        }
        for changed in losses.changed {
            let description = first_failures.entry((changed.table, changed.column)).or_insert(changed.description);
            let storage = &mut tables[changed.table].columns[changed.column].storage;
            *storage = storage.next().ok_or_else(|| format!("would {description}; write a .gpkg or a .geojson"))?;
        }
    }
}

/// Writes each table as a Shapefile, and packs them all into a zip.
fn write_zip(tables: Vec<OutputTable>, path: &Path) -> Result<Vec<String>, Cause> {
    let folder = tempfile::tempdir()?;
    let has_one_table = tables.len() == 1;
    let mut stems = UniqueNames::default();
    let mut notes = Vec::new();
    for table in tables {
        let stem = stems.take(&table.name.replace(['/', '\\', ':', '.'], "_"));
        let name = if has_one_table { zipped_shapefile_name(path) } else { format!("{stem}.shp").into() };
        notes.extend(write(vec![table], &folder.path().join(name))?);
    }
    archive::pack(folder.path(), path)?;
    Ok(notes)
}
