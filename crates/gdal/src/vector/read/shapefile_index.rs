//! Reads a Shapefile whose shapes are whole, but whose index is out of step with them. The files stay as they are.

use std::path::{Path, PathBuf};

use crate::address;
use crate::address::sidecar;
use crate::error::Cause;
use crate::memory_folder::MemoryFolder;

pub(crate) const HEADER_BYTES: usize = 100;

/// A length or an offset. The format counts them in pairs of bytes.
pub(crate) fn bytes_at(file: &[u8], at: usize) -> Option<usize> {
    Some(2 * u32::from_be_bytes(*file.get(at..)?.first_chunk()?) as usize)
}

/// The bytes of a `.shp`, and of a `.shx` that is true to it.
pub(crate) struct Rebuilt {
    pub shapes: Vec<u8>,
    pub index: Vec<u8>,
}

/// None if the index beside the shapes is right, or a shape is missing.
pub(crate) fn rebuilt(path: &Path) -> Option<Rebuilt> {
    let (old, length) = (sidecar(path, "shx")?, std::fs::metadata(path).ok()?.len() as usize);
    let last =
        old.len().checked_sub(8).filter(|&last| last >= HEADER_BYTES && bytes_at(&old, 24) == Some(old.len()))?;
    if bytes_at(&old, last)? + 8 + bytes_at(&old, last + 4)? == length {
        return None;
    }
    let (shapes, mut index, mut at) = (std::fs::read(path).ok()?, old[..HEADER_BYTES].to_vec(), HEADER_BYTES);
    while at < length {
        index.extend(((at / 2) as u32).to_be_bytes().iter().chain(shapes.get(at + 4..at + 8)?));
        at += 8 + bytes_at(&shapes, at + 4)?;
    }
    let (words, rows) = (index.len() as u32 / 2, u32::from_le_bytes(*sidecar(path, "dbf")?.get(4..)?.first_chunk()?));
    index[24..28].copy_from_slice(&words.to_be_bytes());
    // An edit may move a shape to the end, and leave the index right but out of order.
    let starts =
        |index: &[u8]| (HEADER_BYTES..index.len()).step_by(8).map(|at| bytes_at(index, at)).collect::<Vec<_>>();
    (at == length && index.len() == HEADER_BYTES + 8 * rows as usize && starts(&old).is_sorted())
        .then_some(Rebuilt { shapes, index })
}

/// A Shapefile in memory.
pub(crate) struct MendedCopy {
    pub folder: MemoryFolder,
    pub shapes: PathBuf,
}

/// A copy with a new index, if the file needs one.
pub(crate) fn mended_copy(path: &Path, notes: &mut Vec<String>) -> Result<Option<MendedCopy>, Cause> {
    let Some(Rebuilt { shapes, index }) = rebuilt(path) else { return Ok(None) };
    let (folder, stem) = (MemoryFolder::new(), address::stem(path));
    let others = ["dbf", "prj", "cpg"].into_iter().filter_map(|extension| Some((extension, sidecar(path, extension)?)));
    for (extension, bytes) in others.chain([("shx", index)]) {
        folder.put(&format!("{stem}.{extension}"), bytes)?;
    }
    notes.push("has a .shx index that does not match its shapes, so they are read without it".into());
    Ok(Some(MendedCopy { shapes: folder.put(&format!("{stem}.shp"), shapes)?, folder }))
}
