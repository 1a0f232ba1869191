//! The layout of the file of a cache entry.
//!
//! | Part | Contents |
//! |---|---|
//! | Body | The entry's blobs, one after another |
//! | Footer | The label, the subject and the version, each ended by a zero byte, and then the root |
//! | Trailer | Four little-endian `u64`s: the footer's offset, its checksum, the body's checksum, and [`MAGIC`] |
//!
//! The footer comes last so that an entry can be written in one pass.

use std::io;

use super::store::{Blob, Store};

const TRAILER_BYTES: u64 = 32;
const MAGIC: u64 = u64::from_le_bytes(*b"drape\0c1");

/// Describes a cache entry.
pub struct Footer {
    pub label: String,
    pub subject: String,
    pub version: String,
    /// Bytes from which the entry's owner finds the blobs in the body.
    pub root: Vec<u8>,
    /// The whole body, as one blob.
    pub body: Blob,
}

impl Footer {
    /// Appends the footer and the trailer to `store`.
    pub fn write(&self, store: &Store) -> io::Result<()> {
        let texts = [&self.label, &self.subject, &self.version].map(|text| text.replace('\0', " ") + "\0");
        let footer = store.put(&[texts.concat().as_bytes(), &self.root].concat())?;
        let trailer = [footer.start, footer.checksum.into(), self.body.checksum.into(), MAGIC];
        store.put(trailer.map(u64::to_le_bytes).as_flattened())?;
        Ok(())
    }

    /// Reads the footer at the end of `store`. Returns `None` if it is missing or damaged. The body is not checked.
    pub fn read(store: &Store) -> Option<Self> {
        let trailer_start = store.whole().length.checked_sub(TRAILER_BYTES)?;
        let trailer = store.read_unchecked(trailer_start, TRAILER_BYTES).ok()?;
        let words: [[u8; 8]; 4] = trailer.as_chunks().0.try_into().ok()?;
        let [start, checksum, body_checksum, MAGIC] = words.map(u64::from_le_bytes) else { return None };

        let length = trailer_start.checked_sub(start)?;
        let bytes = store.get(Blob { start, length, checksum: checksum as u32 }).ok()?;
        let mut parts = bytes.splitn(4, |&byte| byte == 0);
        let mut next_text = || String::from_utf8(parts.next()?.to_vec()).ok();
        let label = next_text()?;
        let subject = next_text()?;
        let version = next_text()?;
        let root = parts.next()?.to_vec();
        let body = Blob { start: 0, length: start, checksum: body_checksum as u32 };
        Some(Self { label, subject, version, root, body })
    }

    /// Returns whether the body matches its checksum. It is read in chunks, as it may be too large to hold.
    pub fn is_body_intact(&self, store: &Store) -> bool {
        const CHUNK_BYTES: u64 = 1 << 20;
        let mut hasher = crc32fast::Hasher::new();
        for start in (0..self.body.length).step_by(CHUNK_BYTES as usize) {
            let Ok(chunk) = store.read_unchecked(start, CHUNK_BYTES.min(self.body.length - start)) else {
                return false;
            };
            hasher.update(&chunk);
        }
        hasher.finalize() == self.body.checksum
    }
}
