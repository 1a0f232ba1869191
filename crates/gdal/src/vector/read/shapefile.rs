//! Opens a Shapefile with the right text encoding, and with its M values.

use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8};
use gdal::GdalOpenFlags;

use super::shapefile_index::{HEADER_BYTES, repaired_copy};
use super::source::{Format, Source};
use crate::error::Cause;
use crate::vector::ogr::MIN_MEASURE;
use crate::{address, dataset, encoding, library};

/// Where the header of a `.shp` has the lowest and the highest M.
pub(crate) const M_RANGE_OFFSET: usize = 84;

/// The size of the fixed header of a `.dbf`, and of each field descriptor after it.
const DBF_BLOCK_BYTES: usize = 32;
/// Where the header of a `.dbf` has its code page.
const CODE_PAGE_OFFSET: usize = 29;
/// The code page of a `.dbf` whose writer named none.
const NO_CODE_PAGE: u8 = 0;
/// The code page that means "that of the current system". Many writers use it whatever the text is.
const SYSTEM_CODE_PAGE: u8 = 87;

pub(super) fn open(address: &Path, named_encoding: Option<&'static Encoding>) -> Result<Source, Cause> {
    let mut notes = Vec::new();
    let mut options = Vec::new();
    // By default GDAL drops all M values if the first shape has none. Looking further can take a pass over the file.
    if library::quietly(|| declares_measures(address)) {
        options.push("ADJUST_GEOM_TYPE=ALL_SHAPES".to_owned());
    }
    let encoding = library::quietly(|| undeclared_encoding(address, named_encoding, &mut notes));
    if let Some(encoding) = encoding {
        options.push(format!("ENCODING={}", iconv_name(encoding)));
    }
    let copy = repaired_copy(address)?;
    if copy.is_some() {
        notes.push("has a .shx index that does not match its shapes, so they are read without it".into());
    }
    let file = copy.as_ref().map_or(address, |copy| &copy.address);
    let options: Vec<&str> = options.iter().map(String::as_str).collect();
    let dataset = dataset::open_with(file, GdalOpenFlags::GDAL_OF_VECTOR, &options)?;
    let source = Source::new(address, Format::Shapefile(encoding), dataset);
    Ok(Source { notes, copy: copy.map(|copy| copy.folder), ..source })
}

/// Whether the range of M in the header has any value other than zero and "no data".
fn declares_measures(address: &Path) -> bool {
    let mut header = [0; HEADER_BYTES];
    let has_header = address::reader(address).is_ok_and(|mut file| file.read_exact(&mut header).is_ok());
    let mut limits = header[M_RANGE_OFFSET..].as_chunks().0.iter().map(|&bytes| f64::from_le_bytes(bytes));
    has_header && limits.any(|limit| limit != 0.0 && limit >= MIN_MEASURE)
}

/// The name by which GDAL, through iconv, knows `encoding`.
///
/// For three encodings, the web's name means Windows's superset, which iconv calls by its code page.
pub(crate) fn iconv_name(encoding: &'static Encoding) -> &'static str {
    match encoding.name() {
        "Shift_JIS" => "CP932",
        "EUC-KR" => "CP949",
        "Big5" => "CP950",
        name => name,
    }
}

/// The encoding to read the attribute table in. Returns `None` if the file declares one, or is all ASCII.
fn undeclared_encoding(
    address: &Path,
    named_encoding: Option<&'static Encoding>,
    notes: &mut Vec<String>,
) -> Option<&'static Encoding> {
    if address::sidecar(address, "cpg").is_some_and(|name| !name.trim_ascii().is_empty()) {
        return None;
    }
    let mut table = address::reader(&address::find_sidecar(address, "dbf")?).ok()?;
    let mut header = [0; DBF_BLOCK_BYTES];
    table.read_exact(&mut header).ok()?;
    let code_page = header[CODE_PAGE_OFFSET];
    if ![NO_CODE_PAGE, SYSTEM_CODE_PAGE].contains(&code_page) {
        return None;
    }
    let sample = sample_non_ascii_words(&header, table);
    if sample.is_empty() {
        return None;
    }
    if is_mostly_utf8(&sample) {
        return Some(UTF_8);
    }
    if code_page == SYSTEM_CODE_PAGE && named_encoding.is_none() {
        return None;
    }
    Some(named_encoding.unwrap_or_else(|| encoding::guess(&sample, notes)))
}

/// Whether most of the text beyond ASCII is valid UTF-8. It need not all be, since a `.dbf` cuts each value off at the
/// width of its field, even in the middle of a character.
fn is_mostly_utf8(words: &[u8]) -> bool {
    let characters = words.utf8_chunks().flat_map(|chunk| chunk.valid().chars());
    let invalid_count: usize = words.utf8_chunks().map(|chunk| chunk.invalid().len()).sum();
    characters.filter(|character| !character.is_ascii()).count() > 3 * invalid_count
}

/// Collects words that are not ASCII from the field names and values of a `.dbf`. `rest` is the file after `header`.
fn sample_non_ascii_words(header: &[u8; DBF_BLOCK_BYTES], mut rest: impl Read) -> Vec<u8> {
    const SAMPLE_BYTES: usize = 1 << 14;
    const ROWS_PER_READ: u64 = 1024;
    const MAX_NAME_BYTES: usize = 11;
    let header_bytes = u64::from(u16::from_le_bytes([header[8], header[9]]));
    let row_bytes = u64::from(u16::from_le_bytes([header[10], header[11]]));
    let mut read_next = |length: u64| {
        let mut bytes = Vec::new();
        let count = rest.by_ref().take(length).read_to_end(&mut bytes).ok()?;
        (count > 0).then_some(bytes)
    };

    let descriptors = read_next(header_bytes.saturating_sub(DBF_BLOCK_BYTES as u64)).unwrap_or_default();
    let names = descriptors
        .chunks_exact(DBF_BLOCK_BYTES)
        .filter_map(|descriptor| descriptor[..MAX_NAME_BYTES].split(|&byte| byte == 0).next());
    let names = names.collect::<Vec<_>>().join(&b' ');
    let rows = std::iter::from_fn(|| read_next(row_bytes * ROWS_PER_READ));

    let mut sample = Vec::new();
    for text in std::iter::once(names).chain(rows).filter(|text| !text.is_ascii()) {
        for word in text.split(|&byte| byte <= b' ').filter(|word| !word.is_ascii()) {
            sample.extend(word);
            sample.push(b' ');
        }
        if sample.len() > SAMPLE_BYTES {
            break;
        }
    }
    sample
}
