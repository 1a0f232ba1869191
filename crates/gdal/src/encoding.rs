//! Which encoding a file's text is in. What the file says comes first, then what the user says, then a guess.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::error::Cause;

/// The encoding that the user calls `name`.
pub(crate) fn by_name(name: &str) -> Result<&'static Encoding, Cause> {
    let unknown = || format!("`{name}` is not an encoding; write it like utf-8, windows-1251 or gbk").into();
    Encoding::for_label(name.as_bytes()).ok_or_else(unknown)
}

/// The encoding that a byte-order mark gives, or the zero bytes of UTF-16.
pub(crate) fn marked(bytes: &[u8]) -> Option<&'static Encoding> {
    match bytes {
        _ if let Some((encoding, _)) = Encoding::for_bom(bytes) => Some(encoding),
        [_, 0, _, 0, ..] => Some(UTF_16LE),
        [0, _, 0, _, ..] => Some(UTF_16BE),
        _ => None,
    }
}

/// The encoding of a file that declares none. Legacy text is next to never valid UTF-8, so that speaks for itself.
pub(crate) fn undeclared(bytes: &[u8], named: Option<&'static Encoding>, notes: &mut Vec<String>) -> &'static Encoding {
    if std::str::from_utf8(bytes).is_ok() {
        if let Some(named) = named.filter(|&named| named != UTF_8 && !bytes.is_ascii()) {
            notes.push(format!("is valid UTF-8, so it is not read as {}", named.name()));
        }
        return UTF_8;
    }
    named.unwrap_or_else(|| guess(bytes, notes))
}

/// Whether most of what is not ASCII in `bytes` is sound UTF-8.
pub(crate) fn is_mostly_utf8(bytes: &[u8]) -> bool {
    let letters = bytes.utf8_chunks().flat_map(|chunk| chunk.valid().chars());
    letters.filter(|letter| !letter.is_ascii()).count() > 3 * stray_bytes(bytes)
}

fn stray_bytes(bytes: &[u8]) -> usize {
    bytes.utf8_chunks().map(|chunk| chunk.invalid().len()).sum()
}

fn guess(bytes: &[u8], notes: &mut Vec<String>) -> &'static Encoding {
    const ENOUGH_WORDS: usize = 1 << 14;
    if is_mostly_utf8(bytes) {
        let stray = stray_bytes(bytes);
        notes.push(format!("is read as UTF-8, although {stray} of its bytes are not; --encoding sets another"));
        return UTF_8;
    }
    let mut detector = chardetng::EncodingDetector::new();
    for word in bytes.split_inclusive(u8::is_ascii_whitespace).filter(|word| !word.is_ascii()).take(ENOUGH_WORDS) {
        detector.feed(word, false);
    }
    detector.feed(b" ", true);
    let encoding = detector.guess(None, false);
    notes.push(format!("names no encoding, so its text is read as {}; --encoding sets another", encoding.name()));
    encoding
}

/// Decodes a text file by its byte-order mark, or as `named`, or by the look of it.
pub fn decode(bytes: &[u8], named: Option<&'static Encoding>, notes: &mut Vec<String>) -> String {
    let encoding = marked(bytes).unwrap_or_else(|| undeclared(bytes, named, notes));
    let mut text = encoding.decode(bytes).0.into_owned();
    // Some Windows programs still end a file with Ctrl-Z.
    text.truncate(text.trim_end_matches('\u{1a}').len());
    text
}

/// As [`decode`], for XML, which may declare its encoding. Returns the text after that declaration.
pub(crate) fn decode_xml(bytes: &[u8], named: Option<&'static Encoding>, notes: &mut Vec<String>) -> String {
    // Many files say UTF-8 only because their template did.
    let declared = declared_in_xml(bytes).filter(|&declared| declared.output_encoding() != UTF_8);
    let mut text = match declared.filter(|_| marked(bytes).is_none()) {
        Some(declared) => declared.decode(bytes).0.into_owned(),
        None => decode(bytes, named, notes),
    };
    let declaration_end = text.find("?>").filter(|_| text.trim_start().starts_with("<?xml "));
    text.drain(..declaration_end.map_or(0, |end| end + 2));
    text
}

fn declared_in_xml(bytes: &[u8]) -> Option<&'static Encoding> {
    let head = String::from_utf8_lossy(&bytes[..bytes.len().min(200)]);
    let (declaration, _) = head.trim_start().strip_prefix("<?xml")?.split_once("?>")?;
    let (_, value) = declaration.split_once("encoding")?;
    Encoding::for_label(value.split(['"', '\'']).nth(1)?.as_bytes())
}

/// Whether a file is UTF-8 with no old end mark. It is read a little at a time, since it may be larger than memory.
pub(crate) fn is_plain_utf8(mut file: impl std::io::Read) -> std::io::Result<bool> {
    let (mut bytes, mut last) = (vec![0; 1 << 16], 0);
    let (mut decoder, mut text) = (encoding_rs::UTF_8.new_decoder_without_bom_handling(), vec![0; 4 * bytes.len()]);
    loop {
        let count = file.read(&mut bytes)?;
        let (result, ..) = decoder.decode_to_utf8_without_replacement(&bytes[..count], &mut text, count == 0);
        if count == 0 || result != encoding_rs::DecoderResult::InputEmpty {
            return Ok(result == encoding_rs::DecoderResult::InputEmpty && last != 0x1a);
        }
        last = bytes[count - 1];
    }
}
