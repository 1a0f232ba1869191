//! Runs of bytes that are written once, and checked whenever they are read.
//!
//! They are read and not mapped: a mapped file that is cut short, or whose disk fails, ends the process.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

use serde::{Deserialize, Serialize};

/// Where some bytes are in a [`Store`], and their checksum.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Blob {
    pub(crate) start: u64,
    pub(crate) length: u64,
    pub(crate) checksum: u32,
}

enum Medium {
    Memory(Vec<u8>),
    File(File),
}

struct Contents {
    medium: Medium,
    length: u64,
    checksum: crc32fast::Hasher,
}

/// Blobs in a file or in memory. Any thread may add and read them.
pub struct Store {
    contents: Mutex<Contents>,
    /// The cache's entry that it is, which goes if it proves damaged.
    pub(crate) entry: OnceLock<PathBuf>,
    fault: OnceLock<String>,
}

impl std::fmt::Debug for Store {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_struct("Store").field("entry", &self.entry.get()).finish_non_exhaustive()
    }
}

impl Store {
    fn new(medium: Medium, length: u64) -> Self {
        let contents = Contents { medium, length, checksum: crc32fast::Hasher::new() };
        Self { contents: Mutex::new(contents), entry: OnceLock::new(), fault: OnceLock::new() }
    }

    /// An empty one in memory.
    pub fn in_memory() -> Self {
        Self::new(Medium::Memory(Vec::new()), 0)
    }

    /// An empty one in a file of `folder` that has no name, and so cannot outlast the process.
    pub fn temporary(folder: &Path) -> io::Result<Self> {
        Self::of_file(tempfile::tempfile_in(folder)?)
    }

    pub(crate) fn of_file(file: File) -> io::Result<Self> {
        let length = file.metadata()?.len();
        Ok(Self::new(Medium::File(file), length))
    }

    fn lock(&self) -> MutexGuard<'_, Contents> {
        self.contents.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// All that has been added, as one blob.
    pub(crate) fn whole(&self) -> Blob {
        let contents = self.lock();
        Blob { start: 0, length: contents.length, checksum: contents.checksum.clone().finalize() }
    }

    /// Adds a blob.
    pub fn put(&self, bytes: &[u8]) -> io::Result<Blob> {
        let mut checksum = crc32fast::Hasher::new();
        checksum.update(bytes);
        let mut contents = self.lock();
        let start = contents.length;
        match &mut contents.medium {
            Medium::Memory(all) => all.extend_from_slice(bytes),
            Medium::File(file) => file.seek(SeekFrom::Start(start)).and_then(|_| file.write_all(bytes))?,
        }
        contents.length += bytes.len() as u64;
        contents.checksum.combine(&checksum);
        Ok(Blob { start, length: bytes.len() as u64, checksum: checksum.finalize() })
    }

    pub(crate) fn read_unchecked(&self, start: u64, length: u64) -> io::Result<Vec<u8>> {
        let mut contents = self.lock();
        if start.saturating_add(length) > contents.length {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        match &mut contents.medium {
            Medium::Memory(all) => Ok(all[start as usize..][..length as usize].to_vec()),
            Medium::File(file) => {
                let mut bytes = vec![0; length as usize];
                file.seek(SeekFrom::Start(start))?;
                file.read_exact(&mut bytes)?;
                Ok(bytes)
            }
        }
    }

    /// The bytes of a blob. A failure is also kept as the store's [`Store::read_error`].
    pub fn get(&self, blob: Blob) -> io::Result<Vec<u8>> {
        let checked = |bytes: Vec<u8>| match crc32fast::hash(&bytes) == blob.checksum {
            true => Ok(bytes),
            false => Err(io::Error::new(io::ErrorKind::InvalidData, "its checksum is wrong")),
        };
        self.read_unchecked(blob.start, blob.length).and_then(checked).inspect_err(|error| self.record_fault(error))
    }

    /// Keeps the first fault, and removes the entry that has it.
    fn record_fault(&self, error: &io::Error) {
        self.fault.get_or_init(|| match self.entry.get() {
            Some(entry) if std::fs::remove_file(entry).is_ok() || !entry.exists() => {
                format!("its copy in the cache was damaged ({error}), and has been removed; open it again")
            }
            Some(entry) => format!("its copy in the cache is damaged ({error}); remove {}", entry.display()),
            None => format!("its temporary copy cannot be read ({error})"),
        });
    }

    /// What went wrong in reading it, in words that follow the name of the file it was made from.
    pub fn read_error(&self) -> Option<&str> {
        self.fault.get().map(String::as_str)
    }
}
