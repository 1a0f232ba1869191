//! Tells whether another program has an SQLite file, such as a GeoPackage, open.
//!
//! To replace it then would lose that program's edits, and let it write its old log beside the new file.

use std::path::Path;

use super::sidecars::is_database;
use crate::error::Cause;

pub(super) fn ensure_idle(path: &Path) -> Result<(), Cause> {
    // With a write-ahead log, every connection holds a lock on the `-shm` file for as long as it lives.
    let mut shared_memory = path.as_os_str().to_owned();
    shared_memory.push("-shm");
    if is_database(path) && (is_locked(path) || is_locked(Path::new(&shared_memory))) {
        return Err("is open in another program; close it there, or write to another file".into());
    }
    Ok(())
}

#[cfg(unix)]
fn is_locked(path: &Path) -> bool {
    use std::os::fd::AsRawFd;

    let Ok(file) = std::fs::File::open(path) else { return false };
    // SAFETY: a zeroed `flock` is valid, and stands for the whole file. The descriptor is open.
    unsafe {
        let mut lock: libc::flock = std::mem::zeroed();
        lock.l_type = libc::F_WRLCK as libc::c_short;
        libc::fcntl(file.as_raw_fd(), libc::F_GETLK, &raw mut lock) == 0
            && lock.l_type != libc::F_UNLCK as libc::c_short
    }
}

/// Windows itself refuses to move a file that is open.
#[cfg(not(unix))]
fn is_locked(_: &Path) -> bool {
    false
}
