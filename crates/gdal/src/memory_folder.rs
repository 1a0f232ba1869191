//! Files that exist only in GDAL's memory.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use crate::error::Cause;
use crate::library::{c_path, quietly};

/// A folder in GDAL's memory, which goes when this does.
pub(crate) struct MemoryFolder(PathBuf);

impl MemoryFolder {
    pub fn new() -> Self {
        static NEXT: AtomicUsize = AtomicUsize::new(0);
        let path = PathBuf::from(format!("/vsimem/drape-{}", NEXT.fetch_add(1, Relaxed)));
        // SAFETY: the path ends in a NUL byte. Only some drivers ask whether the folder exists.
        unsafe { gdal_sys::VSIMkdir(c_path(&path).as_ptr(), 0o755) };
        Self(path)
    }

    pub fn path(&self) -> &Path {
        &self.0
    }

    /// Adds a file, and returns its address.
    pub fn put(&self, name: &str, bytes: impl AsRef<[u8]>) -> Result<PathBuf, Cause> {
        // GDAL would free a buffer that it is given with C's allocator, which need not be the program's. So it copies.
        let (path, bytes) = (self.0.join(name), bytes.as_ref());
        // SAFETY: both strings end in a NUL byte, GDAL reads no more than the buffer's length, and the file is ours.
        let written = unsafe {
            let file = gdal_sys::VSIFOpenL(c_path(&path).as_ptr(), c"wb".as_ptr());
            (!file.is_null()).then(|| {
                let count = gdal_sys::VSIFWriteL(bytes.as_ptr().cast(), 1, bytes.len(), file);
                gdal_sys::VSIFCloseL(file);
                count
            })
        };
        if written == Some(bytes.len()) { Ok(path) } else { Err("does not fit in memory".into()) }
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
