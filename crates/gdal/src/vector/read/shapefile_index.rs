//! Repairs a Shapefile whose shapes (`.shp`) are intact, but whose index (`.shx`) does not match them.
//!
//! The repair happens in memory, and the files stay as they are. After a header, the index has eight bytes for each
//! record: its offset in the `.shp`, and the length of its content.

use std::path::{Path, PathBuf};

use crate::address::{self, sidecar};
use crate::error::Cause;
use crate::memory_folder::MemoryFolder;

/// The size of the header that both the `.shp` and the `.shx` start with.
pub(crate) const HEADER_BYTES: usize = 100;
/// Where the header has the length of its file.
pub(crate) const FILE_LENGTH_OFFSET: usize = 24;
/// The size of an entry of the index, and of the number and length that precede each record.
pub(crate) const ENTRY_BYTES: usize = 8;

/// Reads the length or offset at `offset`, and converts it from the format's 16-bit words to bytes.
pub(crate) fn read_size(file: &[u8], offset: usize) -> Option<usize> {
    Some(2 * u32::from_be_bytes(*file.get(offset..)?.first_chunk()?) as usize)
}

/// Encodes a length or an offset, which the format counts in 16-bit words.
pub(crate) fn encode_size(bytes: usize) -> [u8; 4] {
    ((bytes / 2) as u32).to_be_bytes()
}

/// The contents of a `.shp`, and of a new `.shx` that matches it.
pub(crate) struct Reindexed {
    pub shapes: Vec<u8>,
    pub index: Vec<u8>,
}

/// Builds a new index for the `.shp` at `path`. Returns `None` if the old index is right, or if shapes are missing.
pub(crate) fn reindex(path: &Path) -> Option<Reindexed> {
    let old_index = sidecar(path, "shx")?;
    let file_length = std::fs::metadata(path).ok()?.len() as usize;
    if old_index.len() < HEADER_BYTES + ENTRY_BYTES || read_size(&old_index, FILE_LENGTH_OFFSET)? != old_index.len() {
        return None;
    }
    let last_entry = old_index.len() - ENTRY_BYTES;
    let indexed_length = read_size(&old_index, last_entry)? + ENTRY_BYTES + read_size(&old_index, last_entry + 4)?;
    // An editor may move a shape to the end of the file. The index is then right, but out of order.
    let offsets = (HEADER_BYTES..old_index.len()).step_by(ENTRY_BYTES).map(|entry| read_size(&old_index, entry));
    if indexed_length == file_length || !offsets.is_sorted() {
        return None;
    }

    let shapes = std::fs::read(path).ok()?;
    let mut index = old_index[..HEADER_BYTES].to_vec();
    let mut offset = HEADER_BYTES;
    while offset < file_length {
        let content_length = read_size(&shapes, offset + 4)?;
        index.extend([encode_size(offset), encode_size(content_length)].as_flattened());
        offset += ENTRY_BYTES + content_length;
    }
    let index_length = encode_size(index.len());
    index[FILE_LENGTH_OFFSET..][..4].copy_from_slice(&index_length);

    let row_count = u32::from_le_bytes(*sidecar(path, "dbf")?.get(4..)?.first_chunk()?) as usize;
    let has_shape_for_each_row = index.len() == HEADER_BYTES + ENTRY_BYTES * row_count;
    (offset == file_length && has_shape_for_each_row).then_some(Reindexed { shapes, index })
}

/// A Shapefile with a new index, in GDAL's memory.
pub(super) struct RepairedCopy {
    pub folder: MemoryFolder,
    /// The address of the `.shp` in `folder`.
    pub address: PathBuf,
}

/// Copies the Shapefile at `path` with a new index, if it needs one.
pub(super) fn repaired_copy(path: &Path) -> Result<Option<RepairedCopy>, Cause> {
    let Some(Reindexed { shapes, index }) = reindex(path) else { return Ok(None) };
    let folder = MemoryFolder::new();
    let stem = address::stem(path);
    for extension in ["dbf", "prj", "cpg"] {
        if let Some(bytes) = sidecar(path, extension) {
            folder.put(&format!("{stem}.{extension}"), bytes)?;
        }
    }
    folder.put(&format!("{stem}.shx"), index)?;
    Ok(Some(RepairedCopy { address: folder.put(&format!("{stem}.shp"), shapes)?, folder }))
}
