//! CSV as spreadsheets save it: any delimiter and encoding, decimal commas, titles and empty rows.

use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use gdal::vector::{Feature, Geometry, LayerAccess, LayerOptions, OGRFieldType, OGRwkbGeometryType};
use gdal::{Dataset, DriverManager};

use super::open::guess_encoding;
use crate::Crs;
use crate::error::Cause;

const WKT_NAMES: [&str; 8] = ["wkt", "geometry", "geom", "thegeom", "wktgeom", "geomwkt", "geometrywkt", "shape"];
/// Pairs of names for x and y. The first three are in degrees.
const AXIS_NAMES: [[&[&str]; 2]; 4] = [
    [&["longitude", "lon", "lng", "long", "longitud", "länge", "laenge"], &["latitude", "lat", "latitud", "breite"]],
    [&["decimallongitude", "londd", "longdd"], &["decimallatitude", "latdd"]],
    [&["stoplon", "gpslongitude"], &["stoplat", "gpslatitude"]],
    [
        &["x", "easting", "east", "e", "xcoord", "coordx", "pointx", "rechtswert"],
        &["y", "northing", "north", "n", "ycoord", "coordy", "pointy", "hochwert"],
    ],
];
const DELIMITERS: [u8; 4] = *b",;\t|";
const MOST_TITLE_ROWS: usize = 20;

/// Where the geometry is.
#[derive(Clone, Copy)]
enum Layout {
    Wkt(usize),
    Axes { x: usize, y: usize, in_degrees: bool },
}

/// Decodes a text file by its byte-order mark, or as `named`, or by the look of it.
pub fn decode(bytes: &[u8], named: Option<&'static Encoding>, notes: &mut Vec<String>) -> String {
    let unmarked_utf16 = match bytes {
        [_, 0, _, 0, ..] => Some(UTF_16LE),
        [0, _, 0, _, ..] => Some(UTF_16BE),
        _ => None,
    };
    let marked = Encoding::for_bom(bytes).map(|(encoding, _)| encoding);
    marked
        .or(named)
        .or(unmarked_utf16)
        .or_else(|| guess_encoding(bytes, notes))
        .unwrap_or(UTF_8)
        .decode(bytes)
        .0
        .into_owned()
}

/// Reads a CSV file into a dataset in memory.
pub(super) fn read(
    path: &Path,
    encoding: Option<&'static Encoding>,
    has_crs: bool,
    notes: &mut Vec<String>,
) -> Result<Dataset, Cause> {
    let bytes =
        std::fs::read(path).map_err(|error| if path.exists() { error.into() } else { Cause::from("no such file") })?;
    let text = decode(&bytes, encoding, notes);
    let rows = |delimiter: u8| {
        let reader = csv::ReaderBuilder::new()
            .delimiter(delimiter)
            .has_headers(false)
            .flexible(true)
            .trim(csv::Trim::All)
            .from_reader(text.trim_end_matches('\u{1a}').as_bytes());
        reader.into_records().flatten().filter(|row| row.iter().any(|cell| !cell.is_empty()))
    };
    let headers = DELIMITERS.into_iter().filter_map(|delimiter| {
        rows(delimiter)
            .take(MOST_TITLE_ROWS)
            .enumerate()
            .find_map(|(index, row)| Some((delimiter, index, layout(&row)?, row)))
    });
    let (delimiter, header_index, layout, header) = headers
        .max_by_key(|found| found.3.len())
        .ok_or("has no geometry: it needs a WKT column, or two such as X and Y or lon and lat")?;
    let mut rows: Vec<_> = rows(delimiter).skip(header_index + 1).filter(|row| *row != header).collect();
    if delimiter != b',' {
        ungroup_thousands(&mut rows, header.len());
    }

    let is_degrees = matches!(layout, Layout::Axes { in_degrees: true, .. }) && !has_crs;
    let beside = std::fs::read_to_string(path.with_extension("prj")).ok().and_then(|wkt| Crs::parse(&wkt).ok());
    let crs = if beside.is_none() && is_degrees { Some(Crs::wgs84()?) } else { beside };
    let crs_is_degrees = crs.as_ref().is_some_and(Crs::is_geographic);
    let mut dataset = DriverManager::get_driver_by_name("Memory")?.create_vector_only("")?;
    let (name, reference) =
        (path.file_stem().unwrap_or_default().to_string_lossy(), crs.map(|crs| crs.spatial_ref()).transpose()?);
    let ty = if let Layout::Wkt(_) = layout { OGRwkbGeometryType::wkbUnknown } else { OGRwkbGeometryType::wkbPoint };
    let layer = dataset.create_layer(LayerOptions { name: &name, srs: reference.as_ref(), ty, options: None })?;

    let columns: Vec<usize> = (0..header.len())
        .filter(|&column| !header[column].is_empty() && !matches!(layout, Layout::Wkt(wkt) if wkt == column))
        .collect();
    let types: Vec<_> =
        columns.iter().map(|&column| field_type(rows.iter().filter_map(|row| row.get(column)), delimiter)).collect();
    layer.create_defn_fields(
        &columns.iter().map(|&column| &header[column]).zip(types.iter().copied()).collect::<Vec<_>>(),
    )?;
    for row in &rows {
        let line = row.position().map_or(0, csv::Position::line);
        let mut feature = Feature::new(layer.defn())?;
        if row.iter().skip(header.len()).any(|cell| !cell.is_empty()) {
            return Err(format!(
                "line {line} has {} cells, but the header has {}; put quotes round text that holds `{}`",
                row.len(),
                header.len(),
                delimiter as char
            )
            .into());
        }
        if let Some(geometry) =
            geometry(row, layout, crs_is_degrees).map_err(|cause| format!("line {line}: {cause}"))?
        {
            feature.set_geometry(geometry)?;
        }
        for (field, &column) in columns.iter().enumerate() {
            match (row.get(column).unwrap_or(""), types[field]) {
                ("", _) => {}
                (cell, OGRFieldType::OFTReal) => feature.set_field_double(field, number(cell).unwrap_or(f64::NAN))?,
                (cell, _) => feature.set_field_string(field, &cell.replace('\0', ""))?,
            }
        }
        feature.create(&layer)?;
    }
    Ok(dataset)
}

fn layout(header: &csv::StringRecord) -> Option<Layout> {
    let plain = |name: &str| {
        name.split(['(', '[']).next().unwrap_or("").to_lowercase().replace(|c: char| !c.is_alphanumeric(), "")
    };
    let find = |names: &[&str]| names.iter().find_map(|name| header.iter().position(|cell| plain(cell) == *name));
    let axes = || {
        AXIS_NAMES
            .iter()
            .enumerate()
            .find_map(|(i, [x, y])| Some(Layout::Axes { x: find(x)?, y: find(y)?, in_degrees: i < 3 }))
    };
    find(&WKT_NAMES[..7]).map(Layout::Wkt).or_else(axes).or(find(&WKT_NAMES[7..]).map(Layout::Wkt))
}

/// In a column that has decimal commas, `1.540` is a thousand and more.
fn ungroup_thousands(rows: &mut [csv::StringRecord], columns: usize) {
    let is_numeral = |cell: &str| cell.chars().all(|c| c.is_ascii_digit() || "-., ".contains(c));
    let has_commas = |column: usize| {
        let mut cells = rows.iter().filter_map(|row| row.get(column));
        cells.clone().all(is_numeral)
            && cells.any(|cell| cell.matches(',').count() == 1 && cell.rfind(',') > cell.rfind('.'))
    };
    let has_commas: Vec<bool> = (0..columns).map(has_commas).collect();
    for row in rows.iter_mut().filter(|_| has_commas.contains(&true)) {
        let ungrouped = row.iter().enumerate().map(|(column, cell)| {
            let is_grouped =
                cell.split(',').next().unwrap_or("").split(['.', ' ']).skip(1).all(|group| group.len() == 3);
            if is_grouped && has_commas.get(column) == Some(&true) {
                cell.replace(['.', ' '], "")
            } else {
                cell.to_owned()
            }
        });
        let position = row.position().cloned();
        *row = ungrouped.collect();
        row.set_position(position);
    }
}

fn geometry(row: &csv::StringRecord, layout: Layout, in_degrees: bool) -> Result<Option<Geometry>, Cause> {
    let cell = |column: usize| row.get(column).ok_or("the row ends before its coordinates; is the file cut short?");
    match layout {
        Layout::Wkt(column) if cell(column)?.is_empty() => Ok(None),
        Layout::Wkt(column) => {
            let wkt = cell(column)?;
            let wkt = wkt.split_once(';').filter(|_| wkt.starts_with("SRID=")).map_or(wkt, |parts| parts.1);
            Ok(Some(
                Geometry::from_wkt(wkt)
                    .map_err(|_| format!("`{}` is not WKT", wkt.chars().take(40).collect::<String>()))?,
            ))
        }
        Layout::Axes { x, y, .. }
            if [cell(x)?, cell(y)?]
                .iter()
                .any(|cell| ["", "NA", "N/A", "#N/A", "NULL"].contains(&cell.to_uppercase().as_str())) =>
        {
            Ok(None)
        }
        Layout::Axes { x, y, .. } => {
            let read = |column: usize| {
                Ok::<_, Cause>(
                    number(cell(column)?)
                        .ok_or(format!("`{}` is not a coordinate; write it like 2600000.5", cell(column)?))?,
                )
            };
            let mut point = Geometry::empty(OGRwkbGeometryType::wkbPoint)?;
            let (x, y) = (read(x)?, read(y)?);
            if in_degrees && (x + y).is_finite() && (x.abs() > 360.0 || y.abs() > 90.0) {
                return Err(format!(
                    "{x}, {y} is no longitude and latitude; remove the row, or set the CRS with --crs"
                )
                .into());
            }
            point.set_point_2d(0, (x, y));
            Ok(Some(point))
        }
    }
}

/// A number with a decimal point or comma. Where it has both, or one twice, the other groups thousands.
fn number(cell: &str) -> Option<f64> {
    let text = cell.replace([' ', '\u{a0}', '\u{202f}', '\'', '’', '°'], "").replace('−', "-");
    let decimal = text.rfind([',', '.']).filter(|&at| text.matches(&text[at..=at]).count() == 1);
    let (whole, fraction) = decimal.map_or((&text[..], ""), |at| (&text[..at], &text[at + 1..]));
    let is_grouped_in_threes = whole.split([',', '.']).skip(1).all(|group| group.len() == 3);
    let whole = is_grouped_in_threes.then(|| whole.replace([',', '.'], ""))?;
    if decimal.is_some() { format!("{whole}.{fraction}") } else { whole }.parse().ok()
}

/// Numbers with a leading zero or plus are codes, and stay text.
fn field_type<'a>(cells: impl Iterator<Item = &'a str> + Clone, delimiter: u8) -> OGRFieldType::Type {
    let mut cells = cells.filter(|cell| !cell.is_empty());
    let is_code = |cell: &str| {
        cell.starts_with('+') || (cell.starts_with('0') && cell[1..].starts_with(|c: char| c.is_ascii_digit()))
    };
    let is_plain = |cell: &str| {
        cell.contains(|c: char| c.is_ascii_digit())
            && if delimiter == b',' { cell.into() } else { cell.replace(',', ".") }.parse::<f64>().is_ok()
    };
    if cells.clone().next().is_none() || cells.clone().any(is_code) {
        OGRFieldType::OFTString
    } else if cells.clone().all(|cell| cell.parse::<i64>().is_ok()) {
        OGRFieldType::OFTInteger64
    } else if cells.all(|cell| is_plain(cell) && (cell.len() < 19 || cell.contains([',', '.']))) {
        OGRFieldType::OFTReal
    } else {
        OGRFieldType::OFTString
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn numbers_are_read_as_spreadsheets_write_them() {
        for text in [
            "-2600000.5",
            "-2600000,5",
            "-2,600,000.5",
            "-2.600.000,5",
            "−2 600 000,5",
            "-2'600'000.5",
            "-2.6000005E+06",
        ] {
            assert_eq!(super::number(text), Some(-2_600_000.5), "{text}");
        }
        assert_eq!(super::number("1.2.3"), None);
    }
}
