//! Reads the cells of a CSV, whatever its delimiter.

use std::io::Read;
use std::path::Path;

use csv::StringRecord;
use drape_data::Crs;
use encoding_rs::Encoding;

use super::header::{Header, NO_GEOMETRY_COLUMNS};
use super::sheet::{Sheet, has_content};
use crate::crs::Proj;
use crate::error::Cause;
use crate::{address, encoding};

const DELIMITERS: [u8; 4] = *b",;\t|";

/// The rows of a CSV that are not empty, with their cells trimmed.
pub(crate) fn records(text: &str, delimiter: u8) -> impl Iterator<Item = StringRecord> {
    let mut builder = csv::ReaderBuilder::new();
    builder.delimiter(delimiter).has_headers(false).flexible(true).trim(csv::Trim::All);
    builder.from_reader(text.as_bytes()).into_records().flatten().filter(has_content)
}

/// Whether the text file at `address` starts like a table with geometry columns.
pub(crate) fn is_table(address: &Path) -> bool {
    const SAMPLE_BYTES: u64 = 1 << 16;
    let mut start = Vec::new();
    let is_read = address::reader(address).is_ok_and(|file| file.take(SAMPLE_BYTES).read_to_end(&mut start).is_ok());
    // The sample may end in the middle of a character, so invalid bytes are no error here.
    let (text, ..) = drape_data::text::guess_encoding(&start).decode(&start);
    let has_columns = |delimiter| Header::find(records(&text, delimiter)).is_some_and(|header| header.names.len() > 1);
    is_read && DELIMITERS.into_iter().any(has_columns)
}

/// Reads the cells of a CSV, with its `.csvt` and `.prj`. The delimiter is the one that gives the widest header.
pub(crate) fn read_csv(
    address: &Path,
    named_encoding: Option<&'static Encoding>,
    notes: &mut Vec<String>,
) -> Result<Sheet, Cause> {
    let mut text = encoding::decode(&address::read(address)?, named_encoding, notes)?;
    if !text.contains('\n') {
        // Excel for the Mac ends lines with a bare CR, which the reader does not count in its line numbers.
        text = text.replace('\r', "\n");
    }
    let headers = DELIMITERS.map(|delimiter| Some((delimiter, Header::find(records(&text, delimiter))?)));
    let (delimiter, header) =
        headers.into_iter().flatten().max_by_key(|(_, header)| header.names.len()).ok_or(NO_GEOMETRY_COLUMNS)?;
    let read_sidecar = |extension| encoding::decode(&address::sidecar(address, extension)?, None, &mut Vec::new()).ok();
    let types = read_sidecar("csvt").and_then(|types| records(&types, b',').next()).unwrap_or_default();
    Ok(Sheet {
        name: address::stem(address),
        rows: header.data_rows(records(&text, delimiter)),
        header,
        delimiter: Some(delimiter),
        is_declared_text: types.iter().map(|name| name.to_lowercase().starts_with("string")).collect(),
        declared_crs: read_sidecar("prj").and_then(|wkt| Crs::parse(&wkt).ok()),
    })
}
