//! Files that exist only in GDAL's memory.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use crate::error::Cause;
use crate::library::{c_path, quietly};

/// A temporary folder in GDAL's `/vsimem/` file system. Its files are deleted when it is dropped.
pub(crate) struct MemoryFolder(PathBuf);

impl MemoryFolder {
    /// Creates an empty folder with a name that is unique in this process.
    pub fn new() -> Self {
        static NEXT_ID: AtomicUsize = AtomicUsize::new(0);
        let path = PathBuf::from(format!("/vsimem/drape-{}", NEXT_ID.fetch_add(1, Relaxed)));
        // Files can be created without their folder, but some drivers check that it exists.
        // SAFETY: the path is NUL-terminated.
        unsafe { gdal_sys::VSIMkdir(c_path(&path).as_ptr(), 0o755) };
        Self(path)
    }

    pub fn path(&self) -> &Path {
        &self.0
    }

    /// Writes a file into the folder, and returns its address.
    pub fn put(&self, name: &str, bytes: impl AsRef<[u8]>) -> Result<PathBuf, Cause> {
        const OUT_OF_MEMORY: &str = "does not fit in memory";
        let path = self.0.join(name);
        let bytes = bytes.as_ref();
        // The bytes are copied. If GDAL took the buffer over, it would free it with C's allocator, which need not be ours.
        // SAFETY: both strings are NUL-terminated, GDAL reads at most `bytes.len()` bytes, and the file is closed once.
        let written = unsafe {
            let file = gdal_sys::VSIFOpenL(c_path(&path).as_ptr(), c"wb".as_ptr());
            if file.is_null() {
                return Err(OUT_OF_MEMORY.into());
            }
            let written = gdal_sys::VSIFWriteL(bytes.as_ptr().cast(), 1, bytes.len(), file);
            gdal_sys::VSIFCloseL(file);
            written
        };
        if written == bytes.len() { Ok(path) } else { Err(OUT_OF_MEMORY.into()) }
    }
}

impl Drop for MemoryFolder {
    fn drop(&mut self) {
        quietly(|| {
            for name in gdal::vsi::read_dir(&self.0, true).unwrap_or_default() {
                gdal::vsi::unlink_mem_file(self.0.join(name)).ok();
            }
        });
    }
}
