//! Opens a Shapefile in the encoding that its text is in.

use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8};
use gdal::GdalOpenFlags;

use crate::error::Cause;
use crate::vector::read::shapefile_index as reindex;
use crate::vector::read::source::{Format, Source};
use crate::{address, encoding, library};

/// The code page that a `.dbf` has where its writer named none.
const NO_CODE_PAGE: u8 = 0;
/// "That of this computer", which many writers put there whatever the text is.
const SYSTEM_CODE_PAGE: u8 = 87;
/// A measure below this stands for "no data".
pub(crate) const MIN_MEASURE: f64 = -1e38;

pub(crate) fn open(address: &Path, named: Option<&'static Encoding>) -> Result<Source, Cause> {
    let mut notes = Vec::new();
    let encoding = library::quietly(|| undeclared_encoding(address, named, &mut notes));
    let option = encoding.map(|encoding| format!("ENCODING={}", iconv_name(encoding)));
    let copy = reindex::mended_copy(address, &mut notes)?;
    let readable = copy.as_ref().map_or(address, |copy| &copy.shapes);
    // By default GDAL drops all measures if the first shape has none. Looking further can take a pass over the file.
    let find_measures = library::quietly(|| declares_measures(address)).then_some("ADJUST_GEOM_TYPE=ALL_SHAPES");
    let options: Vec<&str> = find_measures.into_iter().chain(option.as_deref()).collect();
    let dataset = crate::dataset::open_with(readable, GdalOpenFlags::GDAL_OF_VECTOR, &options)?;
    Ok(Source {
        notes,
        _copy: copy.map(|copy| copy.folder),
        ..Source::new(address, Format::Shapefile(encoding), dataset)
    })
}

/// Whether the range of M in the header holds any value other than zero and "no data".
fn declares_measures(address: &Path) -> bool {
    const RANGE_OF_M: usize = 84;
    let mut header = [0; reindex::HEADER_BYTES];
    let is_read = address::reader(address).is_ok_and(|mut file| file.read_exact(&mut header).is_ok());
    let mut limits = header[RANGE_OF_M..].as_chunks().0.iter().map(|&bytes| f64::from_le_bytes(bytes));
    is_read && limits.any(|limit| limit != 0.0 && limit >= MIN_MEASURE)
}

/// The web's names stand for Windows's supersets of these encodings, and iconv's do not.
pub(crate) fn iconv_name(encoding: &'static Encoding) -> &'static str {
    match encoding.name() {
        "Shift_JIS" => "CP932",
        "EUC-KR" => "CP949",
        "Big5" => "CP950",
        name => name,
    }
}

/// The encoding to read the table in, unless it declares one or is all ASCII.
fn undeclared_encoding(
    address: &Path,
    named: Option<&'static Encoding>,
    notes: &mut Vec<String>,
) -> Option<&'static Encoding> {
    if address::sidecar(address, "cpg").is_some_and(|name| !name.trim_ascii().is_empty()) {
        return None;
    }
    let mut table = address::reader(&address::find_sidecar(address, "dbf")?).ok()?;
    let mut header = [0; 32];
    table.read_exact(&mut header).ok()?;
    let code_page = Some(header[29]).filter(|page| [NO_CODE_PAGE, SYSTEM_CODE_PAGE].contains(page))?;
    let words = Some(words_beyond_ascii(&header, table)).filter(|words| !words.is_empty())?;
    if is_utf8_but_for_cuts(&words) {
        return Some(UTF_8);
    }
    if code_page == SYSTEM_CODE_PAGE && named.is_none() {
        return None;
    }
    Some(named.unwrap_or_else(|| encoding::guess(&words, notes)))
}

/// Whether most of the text beyond ASCII is valid UTF-8. It need not all be, since a `.dbf` cuts each value off at the
/// width of its field, even in the middle of a character.
fn is_utf8_but_for_cuts(words: &[u8]) -> bool {
    let characters = words.utf8_chunks().flat_map(|chunk| chunk.valid().chars());
    let invalid_count: usize = words.utf8_chunks().map(|chunk| chunk.invalid().len()).sum();
    characters.filter(|character| !character.is_ascii()).count() > 3 * invalid_count
}

/// A sample of the field names and values that are not ASCII. `rest` is the table after its `header`.
fn words_beyond_ascii(header: &[u8; 32], mut rest: impl Read) -> Vec<u8> {
    const ENOUGH_BYTES: usize = 1 << 14;
    const ROWS_PER_READ: u64 = 1024;
    let length_at = |at: usize| u64::from(u16::from_le_bytes([header[at], header[at + 1]]));
    let mut next = |length: u64| {
        let mut bytes = Vec::new();
        rest.by_ref().take(length).read_to_end(&mut bytes).ok().filter(|&count| count > 0).map(|_| bytes)
    };
    let fields = next(length_at(8).saturating_sub(32)).unwrap_or_default();
    let names = fields.chunks_exact(32).filter_map(|field| field[..11].split(|&byte| byte == 0).next());
    let names = names.collect::<Vec<_>>().join(&b' ');
    let mut words = Vec::new();
    for text in std::iter::once(names).chain(std::iter::from_fn(|| next(length_at(10) * ROWS_PER_READ))) {
        if !text.is_ascii() {
            let found = text.split(|&byte| byte <= b' ').filter(|word| !word.is_ascii());
            words.extend(found.flat_map(|word| word.iter().chain(b" ")));
        }
        if words.len() > ENOUGH_BYTES {
            break;
        }
    }
    words
}
