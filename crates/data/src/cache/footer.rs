//! The layout of an entry's file.
//!
//! An entry is one file: its blobs, then its head, then a trailer that says where the head is. The head has the
//! entry's key and label, and a root from which its owner finds the other blobs.

use std::io;

use crate::cache::{Blob, Store};

const CHECKED_CHUNK_BYTES: u64 = 1 << 20;
/// Four numbers: the head's start, its checksum, the checksum of all before it, and this.
const TRAILER_BYTES: u64 = 32;
const MAGIC: u64 = u64::from_le_bytes(*b"drape\0c1");

pub struct Head {
    pub label: String,
    pub subject: String,
    pub version: String,
    pub root: Vec<u8>,
    /// All before it.
    pub body: Blob,
}

impl Head {
    pub fn write(&self, store: &Store) -> io::Result<()> {
        let texts = [&self.label, &self.subject, &self.version].map(|text| text.replace('\0', " ") + "\0");
        let head = store.put(&[texts.concat().as_bytes(), &self.root].concat())?;
        let trailer = [head.start, head.checksum.into(), self.body.checksum.into(), MAGIC];
        store.put(trailer.map(u64::to_le_bytes).as_flattened()).map(drop)
    }

    pub fn read(store: &Store) -> Option<Self> {
        let end = store.whole().length.checked_sub(TRAILER_BYTES)?;
        let trailer = store.read_unchecked(end, TRAILER_BYTES).ok()?;
        let numbers: [[u8; 8]; 4] = trailer.as_chunks().0.try_into().ok()?;
        let [start, checksum, body_checksum, MAGIC] = numbers.map(u64::from_le_bytes) else { return None };
        let bytes = store.get(Blob { start, length: end.checked_sub(start)?, checksum: checksum as u32 }).ok()?;
        let mut parts = bytes.splitn(4, |&byte| byte == 0);
        let mut text = || String::from_utf8(parts.next()?.to_vec()).ok();
        let label = text()?;
        let subject = text()?;
        let version = text()?;
        let body = Blob { start: 0, length: start, checksum: body_checksum as u32 };
        Some(Self { label, subject, version, root: parts.next()?.to_vec(), body })
    }
}

/// Checks a blob that may be too large to hold.
pub fn is_intact(store: &Store, body: Blob) -> bool {
    let mut checksum = crc32fast::Hasher::new();
    let is_read = (0..body.length).step_by(CHECKED_CHUNK_BYTES as usize).all(|start| {
        let chunk = store.read_unchecked(start, CHECKED_CHUNK_BYTES.min(body.length - start));
        chunk.map(|chunk| checksum.update(&chunk)).is_ok()
    });
    is_read && checksum.finalize() == body.checksum
}
