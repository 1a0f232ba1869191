//! Edits a text file without changing its encoding.

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::error::Cause;

/// Applies `edit` to the text of a file, and returns the result in the same encoding.
///
/// The encoding need not be known. In return, `edit` may only search for ASCII and only add ASCII.
pub(super) fn edit_text(bytes: &[u8], edit: impl FnOnce(&str) -> Result<String, Cause>) -> Result<Vec<u8>, Cause> {
    if let Some((utf16, _)) = Encoding::for_bom(bytes).filter(|(encoding, _)| [UTF_16LE, UTF_16BE].contains(encoding)) {
        let to_bytes = if utf16 == UTF_16LE { u16::to_le_bytes } else { u16::to_be_bytes };
        return Ok(edit(&utf16.decode_without_bom_handling(bytes).0)?.encode_utf16().flat_map(to_bytes).collect());
    }
    Ok(match std::str::from_utf8(bytes) {
        Ok(text) => edit(text)?.into_bytes(),
        Err(_) => {
            let (bom, rest) = bytes.split_at(Encoding::for_bom(bytes).map_or(0, |(_, length)| length));
            // Windows-1252 has a character for every byte, so text in any other encoding passes through it unchanged.
            let edited = edit(&WINDOWS_1252.decode_without_bom_handling(rest).0)?;
            [bom, &WINDOWS_1252.encode(&edited).0].concat()
        }
    })
}
