//! Lets runs that write the same output take turns.
//!
//! The lock is the operating system's, on a hidden file beside the output, so it ends with its process however that
//! ends. The holder deletes the file on release. A waiting process would then hold a lock on a file that newcomers
//! cannot find, so the holder also writes a byte into the deleted file, which tells the waiter to start again.

use std::fs::{self, File, TryLockError};
use std::io::Write;
use std::path::{Path, PathBuf};

use parking_lot::Mutex;
use xxhash_rust::xxh3::xxh3_64;

use super::files::folder_of;

const PREFIX: &str = ".drape-lock-";

/// The locks of this process, for releasing them after an interrupt.
static HELD: Mutex<Vec<(PathBuf, File)>> = Mutex::new(Vec::new());

/// The exclusive right to replace one output.
pub(super) struct Lock {
    path: PathBuf,
}

/// The path of the lock file for `destination`. All spellings of the output give the same path.
pub(super) fn path_for(destination: &Path) -> PathBuf {
    let folder = folder_of(destination);
    let name = destination.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    folder.canonicalize().unwrap_or(folder.to_owned()).join(format!("{PREFIX}{:016x}", xxh3_64(name.as_bytes())))
}

impl Lock {
    /// Takes the lock file `path`. If another run holds it, `should_wait` decides between waiting and giving up.
    ///
    /// Also returns `None` where the file system has no locks. Changes to the output are still detected there.
    pub fn acquire(path: &Path, mut should_wait: impl FnMut() -> bool) -> Option<Self> {
        loop {
            let file = File::options().write(true).create(true).truncate(false).open(path).ok()?;
            match file.try_lock() {
                Ok(()) => {}
                Err(TryLockError::WouldBlock) if should_wait() => file.lock().ok()?,
                Err(TryLockError::WouldBlock) => return None,
                Err(TryLockError::Error(_)) => {
                    fs::remove_file(path).ok();
                    return None;
                }
            }
            if file.metadata().ok()?.len() == 0 {
                HELD.lock().push((path.to_owned(), file));
                return Some(Self { path: path.to_owned() });
            }
            // A file that has content and still has its name was copied here, and would never become free.
            if fs::metadata(path).is_ok_and(|named| named.len() > 0) {
                fs::remove_file(path).ok()?;
            }
        }
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        release_where(|path| path == self.path);
    }
}

fn release_where(is_chosen: impl Fn(&Path) -> bool) {
    for (path, mut file) in HELD.lock().extract_if(.., |(path, _)| is_chosen(path)) {
        if fs::remove_file(path).is_ok() {
            file.write_all(b"-").ok();
        }
    }
}

/// Releases every lock of this process, which is about to end.
pub(super) fn release_all() {
    release_where(|_| true);
}

/// Deletes `path` if it is a lock file that a killed process left behind.
pub(super) fn remove_if_abandoned(path: &Path) {
    if path.file_name().is_some_and(|name| name.to_string_lossy().starts_with(PREFIX)) {
        drop(Lock::acquire(path, || false));
    }
}
