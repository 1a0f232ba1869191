//! Tables as spreadsheets save them: workbooks, and CSV with any delimiter and encoding.

use std::io::Read;
use std::path::Path;

use csv::StringRecord;
use drape_data::Crs;
use encoding_rs::Encoding;
use gdal::GdalOpenFlags;
use gdal::vector::LayerAccess;
use tempfile::TempPath;

use crate::address;
use crate::archive::ArchiveCopy;
use crate::archive::Change;
use crate::crs::Proj;
use crate::encoding;
use crate::error::Cause;
use crate::library;
use crate::vector::ogr::row::Field;
use crate::vector::ogr::row::Row;
use crate::vector::read::source::Format;
use crate::vector::read::source::Source;
use crate::vector::read::spreadsheet::header::Header;
pub(crate) use crate::vector::read::spreadsheet::header::Layout;
pub(crate) use crate::vector::read::spreadsheet::sheet::Table;

pub(crate) mod column_type;
pub(crate) mod columns;
pub(crate) mod header;
pub(crate) mod numbers;
pub(crate) mod sheet;
pub(crate) mod totals;

pub(crate) const NO_GEOMETRY: &str = "has no geometry: it needs a WKT column, or two such as X and Y or lon and lat";
const DELIMITERS: [u8; 4] = *b",;\t|";

fn is_filled(row: &StringRecord) -> bool {
    row.iter().any(|cell| !cell.is_empty())
}

/// The rows of a CSV that are not empty, with their cells trimmed.
pub(crate) fn records(text: &str, delimiter: u8) -> impl Iterator<Item = StringRecord> {
    let mut builder = csv::ReaderBuilder::new();
    builder.delimiter(delimiter).has_headers(false).flexible(true).trim(csv::Trim::All);
    builder.from_reader(text.as_bytes()).into_records().flatten().filter(is_filled)
}

/// Whether a text file starts like a table with geometry.
pub(crate) fn is_table(address: &Path) -> bool {
    const ENOUGH_BYTES: u64 = 1 << 16;
    let mut head = Vec::new();
    let is_read = address::reader(address).is_ok_and(|file| file.take(ENOUGH_BYTES).read_to_end(&mut head).is_ok());
    // The head may end in the middle of a character, so invalid bytes are no error here.
    let (text, ..) = drape_data::text::guess_encoding(&head).decode(&head);
    let has_columns = |delimiter| Header::find(records(&text, delimiter)).is_some_and(|header| header.names.len() > 1);
    is_read && DELIMITERS.into_iter().any(has_columns)
}

/// `crs` is the user's, for a file that has none.
pub(crate) fn open_csv(address: &Path, named: Option<&'static Encoding>, crs: Option<&Crs>) -> Result<Source, Cause> {
    let mut notes = Vec::new();
    let table = csv_table(address, named, &mut notes)?;
    let mut source = Source { notes, ..Source::new(address, Format::Csv, crate::dataset::in_memory()?) };
    table.add_to(&mut source, crs)?;
    Ok(source)
}

/// The cells of a CSV. `named` is the encoding that the user has given.
pub(crate) fn csv_table(
    address: &Path,
    named: Option<&'static Encoding>,
    notes: &mut Vec<String>,
) -> Result<Table, Cause> {
    let mut text = encoding::decode(&address::read(address)?, named, notes)?;
    if !text.contains('\n') {
        // Excel for the Mac ends lines so, and the reader would count them all as one.
        text = text.replace('\r', "\n");
    }
    let headers = DELIMITERS.map(|delimiter| Some((delimiter, Header::find(records(&text, delimiter))?)));
    let (delimiter, header) =
        headers.into_iter().flatten().max_by_key(|(_, header)| header.names.len()).ok_or(NO_GEOMETRY)?;
    let sidecar = |extension| {
        address::sidecar(address, extension).and_then(|bytes| encoding::decode(&bytes, None, &mut Vec::new()).ok())
    };
    let types = sidecar("csvt").and_then(|types| records(&types, b',').next()).unwrap_or_default();
    Ok(Table {
        name: address::stem(address),
        rows: header.rows_below(records(&text, delimiter)),
        header,
        delimiter: Some(delimiter),
        declared_as_text: types.iter().map(|name| name.to_lowercase().starts_with("string")).collect(),
        declared_crs: sidecar("prj").and_then(|wkt| Crs::parse(&wkt).ok()),
    })
}

/// One sheet of a workbook.
struct Worksheet {
    name: String,
    /// Those that are not empty.
    rows: Vec<StringRecord>,
}

fn sheets_of(workbook: &Path) -> Result<Vec<Worksheet>, Cause> {
    const CELLS_AS_THEY_ARE: [(&str, &str); 4] = [
        ("OGR_XLSX_HEADERS", "DISABLE"),
        ("OGR_XLSX_FIELD_TYPES", "STRING"),
        ("OGR_ODS_HEADERS", "DISABLE"),
        ("OGR_ODS_FIELD_TYPES", "STRING"),
    ];
    let copy = if address::format_extension(workbook) == "ods" { Some(without_comments(workbook)?) } else { None };
    library::with_settings(&CELLS_AS_THEY_ARE, || {
        let dataset = crate::dataset::open(copy.as_deref().unwrap_or(workbook), GdalOpenFlags::GDAL_OF_VECTOR)?;
        Ok(dataset.layers().map(|mut sheet| Worksheet { name: sheet.name(), rows: rows_of(&mut sheet) }).collect())
    })
}

/// A copy of an OpenDocument spreadsheet without the comments on its cells, which GDAL would read in place of their text.
fn without_comments(workbook: &Path) -> Result<TempPath, Cause> {
    let path = tempfile::Builder::new().suffix(".ods").tempfile()?.into_temp_path();
    let mut copy = ArchiveCopy::new(workbook, &path)?;
    copy.members(|name, read| {
        let content = if name == "content.xml" { read()? } else { Vec::new() };
        let content = String::from_utf8_lossy(&content);
        let mut pieces = content.split("<office:annotation").peekable();
        let start = pieces.next();
        if pieces.peek().is_none() {
            return Ok(Change::Keep);
        }
        let rests =
            pieces.filter_map(|piece| Some(piece.split_once("</office:annotation>").or(piece.split_once('>'))?.1));
        Ok(Change::Replace(start.into_iter().chain(rests).collect::<String>().into_bytes()))
    })?;
    copy.finish_with(&path, &[])?;
    Ok(path)
}

/// The cells of each sheet that has geometry. Adds a note to `unread` for each other sheet that is not empty.
pub(crate) fn workbook_tables(address: &Path, unread: &mut Vec<String>) -> Result<Vec<Table>, Cause> {
    let mut tables = Vec::new();
    for Worksheet { name, rows } in sheets_of(address)? {
        let Some(header) = Header::find(rows.iter().cloned()) else {
            unread.extend((!rows.is_empty()).then(|| format!("leaves out the sheet `{name}`")));
            continue;
        };
        let rows = header.rows_below(rows.into_iter());
        tables.push(Table { name, header, rows, delimiter: None, declared_as_text: Vec::new(), declared_crs: None });
    }
    Ok(tables)
}

/// Each sheet that has geometry is a layer.
pub(crate) fn open_workbook(address: &Path, crs: Option<&Crs>) -> Result<Source, Cause> {
    let mut source = Source::new(address, Format::Workbook, crate::dataset::in_memory()?);
    for table in workbook_tables(address, &mut source.unread)? {
        table.add_to(&mut source, crs).map_err(|cause| format!("sheet `{}`: {cause}", table.name))?;
    }
    if source.dataset.layer_count() == 0 {
        return Err(library::take_failure().unwrap_or(NO_GEOMETRY.into()).into());
    }
    Ok(source)
}

fn rows_of(sheet: &mut impl LayerAccess) -> Vec<StringRecord> {
    let fields = Field::all_of(sheet);
    let record = |row: Row| {
        let mut cells: StringRecord = fields.iter().map(|field| row.text(field)).collect();
        cells.trim();
        let number = row.id().max(1) as u64;
        cells.set_position(Some(csv::Position::new().set_line(number).set_record(number - 1).clone()));
        cells
    };
    sheet.features().map(Row::from).map(record).filter(is_filled).collect()
}
