//! Turns sheets into the layers of a dataset in memory.

use std::path::Path;

use csv::StringRecord;
use drape_data::option_names::CRS;
use drape_data::{Crs, format_count};
use encoding_rs::Encoding;
use gdal::vector::{Feature, Geometry, LayerAccess, LayerOptions, OGRwkbGeometryType as Wkb};
use glam::DVec2;

use super::column_type::is_missing;
use super::columns::infer_fields;
use super::delimited::read_csv;
use super::header::{GeometryColumns, NO_GEOMETRY_COLUMNS};
use super::numbers::DecimalMark;
use super::sheet::{Sheet, could_be_lon_lat};
use super::totals::{PointTable, is_total_without_position};
use super::workbook::read_workbook;
use crate::crs::Proj;
use crate::error::Cause;
use crate::vector::read::source::{Format, Source};
use crate::{dataset, library};

/// Opens a CSV as one layer. `fallback_crs` is the user's CRS, for a file that has none.
pub(crate) fn open_csv(
    address: &Path,
    named_encoding: Option<&'static Encoding>,
    fallback_crs: Option<&Crs>,
) -> Result<Source, Cause> {
    let mut source = Source::new(address, Format::Csv, dataset::in_memory()?);
    let sheet = read_csv(address, named_encoding, &mut source.notes)?;
    add_layer(&mut source, &sheet, fallback_crs)?;
    Ok(source)
}

/// Opens a workbook, with a layer for each sheet that has geometry columns.
pub(crate) fn open_workbook(address: &Path, fallback_crs: Option<&Crs>) -> Result<Source, Cause> {
    let mut source = Source::new(address, Format::Workbook, dataset::in_memory()?);
    for sheet in read_workbook(address, &mut source.conversion_notes)? {
        add_layer(&mut source, &sheet, fallback_crs).map_err(|cause| format!("sheet `{}`: {cause}", sheet.name))?;
    }
    if source.dataset.layer_count() == 0 {
        return Err(library::take_failure().unwrap_or(NO_GEOMETRY_COLUMNS.into()).into());
    }
    Ok(source)
}

fn add_layer(source: &mut Source, sheet: &Sheet, fallback_crs: Option<&Crs>) -> Result<(), Cause> {
    let decimal_mark = sheet.decimal_mark(&mut source.notes);
    let crs = crs_of(sheet, decimal_mark, fallback_crs)?;
    let is_total = find_totals(sheet, decimal_mark, crs.as_ref().or(fallback_crs).is_some_and(Crs::is_geographic));
    let fields = infer_fields(sheet, decimal_mark, &is_total, &mut source.notes);
    for field in &fields {
        source.conversion_notes.extend(field.lost_digits_note(sheet));
        source.conversion_notes.extend(field.missing_values_note(sheet));
    }
    if sheet.header.title_rows > 0 {
        source.conversion_notes.push("leaves out the rows above the header".into());
    }

    let has_points = matches!(sheet.header.geometry, GeometryColumns::Xy { .. });
    let reference = crs.as_ref().map(Crs::spatial_ref).transpose()?;
    let layer = source.dataset.create_layer(LayerOptions {
        name: &sheet.name,
        srs: reference.as_ref(),
        ty: if has_points { Wkb::wkbPoint } else { Wkb::wkbUnknown },
        options: None,
    })?;
    for field in &fields {
        layer.create_defn_fields(&[(&field.name, field.column_type.field_type())])?;
    }
    let is_geographic = crs.as_ref().is_some_and(Crs::is_geographic);
    let mut rows_without_geometry = 0;
    for (row, &is_total) in sheet.rows.iter().zip(&is_total) {
        let add_line_number = |cause: Cause| {
            let line = row.position().map_or(0, csv::Position::line);
            format!("{} {line}: {cause}", if sheet.delimiter.is_some() { "line" } else { "row" })
        };
        ensure_fits_header(sheet, row).map_err(add_line_number)?;
        let mut feature = Feature::new(layer.defn())?;
        if !is_total {
            match read_geometry(sheet, row, decimal_mark, is_geographic).map_err(add_line_number)? {
                Some(geometry) => feature.set_geometry(geometry)?,
                None => rows_without_geometry += 1,
            }
        }
        for (index, field) in fields.iter().enumerate() {
            field.set(&mut feature, index, row, is_total)?;
        }
        feature.create(&layer)?;
    }

    match is_total.iter().filter(|&&is_total| is_total).count() {
        0 => {}
        1 => source.notes.push("has a row of totals, which is given no position".into()),
        count => source.notes.push(format!("has {} rows of totals, which are given no position", format_count(count))),
    }
    if has_points && rows_without_geometry > 0 {
        source.notes.push(format!("has no coordinates in {} of its rows", format_count(rows_without_geometry)));
    }
    Ok(())
}

/// For each row, whether it totals or averages other rows.
fn find_totals(sheet: &Sheet, decimal_mark: DecimalMark, is_geographic: bool) -> Vec<bool> {
    match sheet.header.geometry {
        GeometryColumns::Wkt(column) => {
            let has_wkt = |row: &StringRecord| row.get(column).is_some_and(|cell| cell.ends_with(')'));
            sheet
                .rows
                .iter()
                .map(|row| !has_wkt(row) && is_total_without_position(row, &[column], decimal_mark))
                .collect()
        }
        GeometryColumns::Xy { x, y, .. } => {
            let finite_position = |row| sheet.position(row, decimal_mark).filter(|position| position.is_finite());
            let table = PointTable {
                rows: &sheet.rows,
                positions: sheet.rows.iter().map(finite_position).collect(),
                axes: [x, y],
                mark: decimal_mark,
                is_possible: &|position| !is_geographic || could_be_lon_lat(position),
            };
            table.find_totals()
        }
    }
}

/// The CRS that the sheet itself implies. Columns called longitude and latitude imply degrees if their values allow it.
fn crs_of(sheet: &Sheet, decimal_mark: DecimalMark, fallback_crs: Option<&Crs>) -> Result<Option<Crs>, Cause> {
    if sheet.header.geometry.is_lon_lat() {
        let given = sheet.declared_crs.as_ref().or(fallback_crs);
        if given.is_some_and(Crs::is_geographic) {
            return Ok(given.cloned());
        }
        if given.is_none() || sheet.positions(decimal_mark).any(could_be_lon_lat) {
            return Crs::wgs84().map(Some);
        }
    }
    match sheet.header.geometry {
        GeometryColumns::Wkt(column) if sheet.declared_crs.is_none() => {
            let mut srids = sheet.column(column).filter_map(|cell| split_srid(cell).0).filter(|&srid| srid != "0");
            let Some(first) = srids.next() else { return Ok(None) };
            match srids.find(|&srid| srid != first) {
                Some(second) => Err(format!("mixes SRID {first} with {second}").into()),
                None => Ok(Crs::parse(&format!("EPSG:{first}")).ok()),
            }
        }
        _ => Ok(sheet.declared_crs.clone()),
    }
}

/// Fails if a row of a CSV has values beyond the last column, since its other cells are then likely to be shifted.
fn ensure_fits_header(sheet: &Sheet, row: &StringRecord) -> Result<(), Cause> {
    let column_count = sheet.header.names.len();
    if let Some(delimiter) = sheet.delimiter
        && row.iter().skip(column_count).any(|cell| !cell.is_empty())
    {
        let remedy = format!("put quotes round text that holds `{}`", delimiter as char);
        return Err(format!("it has {} cells, but the header has {column_count}; {remedy}", row.len()).into());
    }
    Ok(())
}

/// Parses the geometry of `row`. Returns `None` if its cells say that it has none.
fn read_geometry(
    sheet: &Sheet,
    row: &StringRecord,
    decimal_mark: DecimalMark,
    is_geographic: bool,
) -> Result<Option<Geometry>, Cause> {
    let cell = |column: usize| row.get(column).ok_or("the row ends before its coordinates; is the file cut short?");
    match sheet.header.geometry {
        GeometryColumns::Wkt(column) if is_missing(cell(column)?) => Ok(None),
        GeometryColumns::Wkt(column) => {
            let (_, wkt) = split_srid(cell(column)?);
            Ok(Some(Geometry::from_wkt(wkt).map_err(|_| format!("`{wkt:.40}` is not WKT"))?))
        }
        GeometryColumns::Xy { x, y, .. } if is_missing(cell(x)?) || is_missing(cell(y)?) => Ok(None),
        GeometryColumns::Xy { x, y, .. } => {
            let parse = |cell: &str| {
                sheet.parse_coordinate(cell, decimal_mark).ok_or_else(|| format!("`{cell}` is not a coordinate"))
            };
            let x = parse(cell(x)?)?;
            let y = parse(cell(y)?)?;
            if is_geographic && !could_be_lon_lat(DVec2::new(x, y)) {
                let remedy = format!("remove the row, or set the CRS with {CRS}");
                return Err(format!("{x}, {y} is no longitude and latitude; {remedy}").into());
            }
            let mut point = Geometry::empty(Wkb::wkbPoint)?;
            point.set_point_2d(0, (x, y));
            Ok(Some(point))
        }
    }
}

/// Splits PostGIS's `SRID=4326;POINT (9 47)` into the SRID, if there is one, and the WKT.
fn split_srid(cell: &str) -> (Option<&str>, &str) {
    match cell.strip_prefix("SRID=").and_then(|rest| rest.split_once(';')) {
        Some((srid, wkt)) => (Some(srid), wkt),
        None => (None, cell),
    }
}
