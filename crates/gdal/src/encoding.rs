//! Decodes the text of map files with [`drape_data::text`], and words its notes and errors.

use std::io::{self, Read};

use drape_data::option_names::ENCODING;
use drape_data::text;
use encoding_rs::{DecoderResult, Encoding, UTF_8};
use quick_xml::events::Event;

use crate::error::Cause;

/// Ctrl-Z, with which some Windows programs still end a text file.
const DOS_END_OF_FILE: u8 = 0x1a;

/// Looks up the encoding that the user calls `name`.
pub(crate) fn by_name(name: &str) -> Result<&'static Encoding, Cause> {
    let unknown = || format!("`{name}` is not an encoding; write it like utf-8, windows-1251 or gbk").into();
    Encoding::for_label(name.as_bytes()).ok_or_else(unknown)
}

fn guess_note(encoding: &'static Encoding) -> String {
    format!("names no encoding, so its text is read as {}; {ENCODING} sets another", encoding.name())
}

/// Guesses the encoding of a sample of text. Any answer but UTF-8 gets a note.
pub(crate) fn guess(sample: &[u8], notes: &mut Vec<String>) -> &'static Encoding {
    let encoding = text::guess_encoding(sample);
    if encoding != UTF_8 {
        notes.push(guess_note(encoding));
    }
    encoding
}

/// Decodes a text file by its byte-order mark, or else as `named`, or else by a guess, which gets a note.
pub(crate) fn decode(bytes: &[u8], named: Option<&'static Encoding>, notes: &mut Vec<String>) -> Result<String, Cause> {
    let decoded = text::decode(bytes, named)
        .map_err(|error| format!("{error}; save it as UTF-8, or name its encoding with {ENCODING}"))?;
    notes.extend(decoded.guessed_encoding.map(guess_note));
    let mut text = decoded.text;
    text.truncate(text.trim_end_matches(char::from(DOS_END_OF_FILE)).len());
    Ok(text)
}

/// Like [`decode`], but an XML declaration takes precedence over `named`.
///
/// Returns the text after the declaration, whose encoding would no longer be true of it.
pub(crate) fn decode_xml(
    bytes: &[u8],
    named: Option<&'static Encoding>,
    notes: &mut Vec<String>,
) -> Result<String, Cause> {
    let mut text = decode(bytes, declared_encoding(bytes).or(named), notes)?;
    if text.trim_start().starts_with("<?xml ")
        && let Some(end) = text.find("?>")
    {
        text.drain(..end + "?>".len());
    }
    Ok(text)
}

/// The legacy encoding that the XML declaration at the start of `bytes` names.
///
/// A declaration of UTF-8 says nothing, since it is XML's default and many programs write it whatever their text is.
/// One of UTF-16 cannot be true if it is readable as ASCII.
fn declared_encoding(bytes: &[u8]) -> Option<&'static Encoding> {
    let mut reader = quick_xml::Reader::from_reader(bytes.trim_ascii_start());
    let Ok(Event::Decl(declaration)) = reader.read_event() else { return None };
    let encoding = Encoding::for_label(&declaration.encoding()?.ok()?)?;
    if encoding.output_encoding() == UTF_8 { None } else { Some(encoding) }
}

/// Whether GDAL can read a file as it is, because it is valid UTF-8, has no NUL byte, and does not end in Ctrl-Z.
///
/// The file is read in chunks, since it may be larger than memory.
pub(crate) fn is_plain_utf8(mut file: impl Read) -> io::Result<bool> {
    let mut decoder = UTF_8.new_decoder_without_bom_handling();
    let mut chunk = vec![0; 1 << 16];
    let mut discarded = vec![0; 4 * chunk.len()];
    let mut last_byte = 0;
    loop {
        let count = file.read(&mut chunk)?;
        let is_at_end = count == 0;
        let (result, ..) = decoder.decode_to_utf8_without_replacement(&chunk[..count], &mut discarded, is_at_end);
        if result != DecoderResult::InputEmpty || chunk[..count].contains(&0) {
            return Ok(false);
        }
        if is_at_end {
            return Ok(last_byte != DOS_END_OF_FILE);
        }
        last_byte = chunk[count - 1];
    }
}
