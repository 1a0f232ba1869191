//! Decodes the bytes of a text file.
//!
//! The encoding is the one that a byte-order mark gives, or else the one that the caller names, or else the guess of
//! `chardetng`, which is the detector that Firefox uses. Bytes that are invalid in that encoding are an error, because
//! replacing them would silently change the user's data.

use encoding_rs::{Encoding, UTF_8};

/// The result of [`decode`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct DecodedText {
    /// The text, without its byte-order mark.
    pub text: String,
    /// The legacy encoding that was guessed. `None` if the encoding was known, or if the bytes are valid UTF-8.
    pub guessed_encoding: Option<&'static Encoding>,
}

/// Why bytes could not be decoded. Each message is worded to follow the name of a file.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum DecodeError {
    /// Some bytes are not valid in the encoding.
    #[error("is not valid {} on line {line}", encoding.name())]
    Malformed {
        /// The encoding that was tried.
        encoding: &'static Encoding,
        /// The first line with invalid bytes, counted from 1.
        line: usize,
    },
    /// The text starts with NUL characters, so its encoding is wrong or it is not text.
    #[error("starts with NUL bytes, as UTF-16 without a byte-order mark does")]
    StartsWithNul,
}

/// Guesses the encoding of `bytes`, which have no byte-order mark.
pub fn guess_encoding(bytes: &[u8]) -> &'static Encoding {
    /// How far the detector reads beyond the first byte that is not UTF-8. It is too slow for all of a large file.
    const SAMPLE_BYTES: usize = 1 << 18;

    // The detector would give the same answer for valid UTF-8, but hundreds of times more slowly.
    let Err(error) = str::from_utf8(bytes) else { return UTF_8 };
    let end = bytes.len().min(error.valid_up_to() + SAMPLE_BYTES);
    let mut detector = chardetng::EncodingDetector::new();
    detector.feed(&bytes[..end], end == bytes.len());
    detector.guess(None, false)
}

/// Decodes a whole file. `named` is the encoding that the file's format or the user gives, if any.
///
/// ```
/// let decoded = drape_data::text::decode(b"Rue de l'\xC9glise, Gen\xE8ve", None)?;
/// assert_eq!(decoded.text, "Rue de l'Église, Genève");
/// assert_eq!(decoded.guessed_encoding, Some(encoding_rs::WINDOWS_1252));
/// # Ok::<(), drape_data::text::DecodeError>(())
/// ```
pub fn decode(bytes: &[u8], named: Option<&'static Encoding>) -> Result<DecodedText, DecodeError> {
    let known = Encoding::for_bom(bytes).map(|(encoding, _)| encoding).or(named);
    let (text, encoding, is_malformed) = known.unwrap_or_else(|| guess_encoding(bytes)).decode(bytes);
    if text.chars().take(2).any(|character| character == '\0') {
        return Err(DecodeError::StartsWithNul);
    }
    if is_malformed {
        let valid_part = text.chars().take_while(|&character| character != char::REPLACEMENT_CHARACTER);
        let line = 1 + valid_part.filter(|&character| character == '\n').count();
        return Err(DecodeError::Malformed { encoding, line });
    }
    let is_legacy_guess = known.is_none() && encoding != UTF_8;
    Ok(DecodedText { text: text.into_owned(), guessed_encoding: is_legacy_guess.then_some(encoding) })
}

#[cfg(test)]
mod tests {
    use encoding_rs::{SHIFT_JIS, UTF_16BE, WINDOWS_1251, WINDOWS_1252};

    use super::*;

    #[test]
    fn a_byte_order_mark_overrides_the_named_encoding() {
        let marked = "\u{feff}Zürich";
        let utf16: Vec<u8> = marked.encode_utf16().flat_map(u16::to_le_bytes).collect();
        for bytes in [marked.as_bytes(), &utf16] {
            let decoded = decode(bytes, Some(WINDOWS_1251)).unwrap();
            assert_eq!(decoded, DecodedText { text: "Zürich".into(), guessed_encoding: None });
        }
    }

    #[test]
    fn a_legacy_encoding_is_guessed_and_reported() {
        for (text, encoding) in [
            ("name\nZürich Süd\nGenève\n", WINDOWS_1252),
            ("name\nНижний Новгород\nИваново\n", WINDOWS_1251),
            ("name\n東京都の地図\nさいたま市\n", SHIFT_JIS),
        ] {
            let decoded = decode(&encoding.encode(text).0, None).unwrap();
            assert_eq!(decoded, DecodedText { text: text.into(), guessed_encoding: Some(encoding) });
            assert_eq!(decode(text.as_bytes(), None).unwrap().guessed_encoding, None);
        }
    }

    #[test]
    fn invalid_bytes_are_an_error_that_names_their_line() {
        let error = decode(b"name\nBern\nZ\xFCrich\n", Some(UTF_8)).unwrap_err();
        assert_eq!(error.to_string(), "is not valid UTF-8 on line 3");
    }

    #[test]
    fn utf16_without_a_mark_must_be_named() {
        let bytes: Vec<u8> = "x,y".encode_utf16().flat_map(u16::to_be_bytes).collect();
        assert_eq!(decode(&bytes, None), Err(DecodeError::StartsWithNul));
        assert_eq!(decode(&bytes, Some(UTF_16BE)).unwrap().text, "x,y");
    }
}
