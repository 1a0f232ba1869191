//! An append-only store of byte strings, each of which is checked whenever it is read.
//!
//! A file is read, and not mapped into memory: a mapped file that is truncated, or whose disk fails, kills the process.

use std::fmt;
use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use parking_lot::Mutex;
use serde::{Deserialize, Serialize};

/// A handle to some bytes in a [`Store`]: their position and their checksum.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Blob {
    pub(crate) start: u64,
    pub(crate) length: u64,
    pub(crate) checksum: u32,
}

enum Backing {
    Memory(Vec<u8>),
    File(File),
}

struct Contents {
    backing: Backing,
    length: u64,
    /// The running checksum of all that has been added.
    hasher: crc32fast::Hasher,
}

/// Holds blobs in a file or in memory. Any thread may add and read them.
pub struct Store {
    contents: Mutex<Contents>,
    /// The file of the cache entry that this store is, if any. It is deleted if it turns out to be damaged.
    pub(crate) entry_path: OnceLock<PathBuf>,
    read_error: OnceLock<String>,
}

impl fmt::Debug for Store {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Store").field("entry_path", &self.entry_path.get()).finish_non_exhaustive()
    }
}

impl Store {
    fn new(backing: Backing, length: u64) -> Self {
        let contents = Contents { backing, length, hasher: crc32fast::Hasher::new() };
        Self { contents: Mutex::new(contents), entry_path: OnceLock::new(), read_error: OnceLock::new() }
    }

    /// Creates an empty store in memory.
    pub fn in_memory() -> Self {
        Self::new(Backing::Memory(Vec::new()), 0)
    }

    /// Creates an empty store in a file in `folder`. The file has no name, so it cannot outlive the process.
    pub fn temporary(folder: &Path) -> io::Result<Self> {
        Self::from_file(tempfile::tempfile_in(folder)?)
    }

    pub(crate) fn from_file(file: File) -> io::Result<Self> {
        let length = file.metadata()?.len();
        Ok(Self::new(Backing::File(file), length))
    }

    /// Returns the whole store as one blob. Its checksum is right only if the store started empty.
    pub(crate) fn whole(&self) -> Blob {
        let contents = self.contents.lock();
        Blob { start: 0, length: contents.length, checksum: contents.hasher.clone().finalize() }
    }

    /// Appends `bytes`, and returns the handle to read them back with.
    pub fn put(&self, bytes: &[u8]) -> io::Result<Blob> {
        let mut hasher = crc32fast::Hasher::new();
        hasher.update(bytes);
        let length = bytes.len() as u64;

        let mut contents = self.contents.lock();
        let start = contents.length;
        match &mut contents.backing {
            Backing::Memory(buffer) => buffer.extend_from_slice(bytes),
            Backing::File(file) => {
                file.seek(SeekFrom::Start(start))?;
                file.write_all(bytes)?;
            }
        }
        contents.length += length;
        contents.hasher.combine(&hasher);
        Ok(Blob { start, length, checksum: hasher.finalize() })
    }

    /// Reads the bytes of `blob`, and verifies their checksum. A failure is also kept for [`Store::read_error`].
    pub fn get(&self, blob: Blob) -> io::Result<Vec<u8>> {
        self.read_checked(blob).inspect_err(|error| self.record_read_error(error))
    }

    /// Returns a message about the first read that failed. It is worded to follow the name of the source file.
    pub fn read_error(&self) -> Option<&str> {
        self.read_error.get().map(String::as_str)
    }

    fn read_checked(&self, blob: Blob) -> io::Result<Vec<u8>> {
        let bytes = self.read_unchecked(blob.start, blob.length)?;
        if crc32fast::hash(&bytes) != blob.checksum {
            return Err(io::Error::new(io::ErrorKind::InvalidData, "its checksum is wrong"));
        }
        Ok(bytes)
    }

    pub(crate) fn read_unchecked(&self, start: u64, length: u64) -> io::Result<Vec<u8>> {
        let mut contents = self.contents.lock();
        if start.saturating_add(length) > contents.length {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        match &mut contents.backing {
            Backing::Memory(buffer) => Ok(buffer[start as usize..][..length as usize].to_vec()),
            Backing::File(file) => {
                let mut bytes = vec![0; length as usize];
                file.seek(SeekFrom::Start(start))?;
                file.read_exact(&mut bytes)?;
                Ok(bytes)
            }
        }
    }

    /// Keeps the first error, and deletes the damaged cache entry so that the next run rebuilds it.
    fn record_read_error(&self, error: &io::Error) {
        self.read_error.get_or_init(|| {
            let Some(path) = self.entry_path.get() else {
                return format!("its temporary copy cannot be read ({error})");
            };
            let is_removed = fs::remove_file(path).is_ok() || !path.exists();
            if is_removed {
                format!("its copy in the cache was damaged ({error}), and has been removed; open it again")
            } else {
                format!("its copy in the cache is damaged ({error}); remove {}", path.display())
            }
        });
    }
}
