//! What it takes to replace an SQLite file, such as a GeoPackage.
//!
//! No other program may have it open. To replace it then would lose that program's edits, and let it write its old
//! log beside the new file.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use gdal::GdalOpenFlags;

use super::sidecars::is_database;
use crate::error::Cause;
use crate::library;

fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

/// Keeps other programs from starting to write to a database, until it is dropped.
pub(super) struct WriteBarrier {
    _locked_file: Option<File>,
}

/// Fails if `path` is a database that another program is using.
pub(super) fn ensure_idle(path: &Path) -> Result<WriteBarrier, Cause> {
    let file = if is_database(path) && cfg!(unix) { File::open(path).ok() } else { None };
    if let Some(file) = &file {
        block_writers(file);
        // With a write-ahead log, every connection holds a lock on the `-shm` file for as long as it lives.
        if is_locked(file) || File::open(with_suffix(path, "-shm")).is_ok_and(|shared| is_locked(&shared)) {
            return Err("is open in another program; close it there, or write to another file".into());
        }
    }
    Ok(WriteBarrier { _locked_file: file })
}

/// Lets SQLite apply a log that a crashed program left beside an idle database.
///
/// Reading the database would do so too, and that would then look like another program's edit.
pub(super) fn apply_abandoned_log(path: &Path) {
    let has_content = |suffix| with_suffix(path, suffix).metadata().is_ok_and(|log| log.len() > 0);
    if is_database(path) && (has_content("-wal") || has_content("-journal")) {
        library::start();
        let flags = GdalOpenFlags::GDAL_OF_VECTOR | GdalOpenFlags::GDAL_OF_RASTER | GdalOpenFlags::GDAL_OF_UPDATE;
        library::quietly(|| drop(library::open(path, flags)));
    }
}

/// Puts `draft` in write-ahead mode if the database that it replaces is. Programs that share a database rely on that
/// mode, and SQLite keeps it in the header.
pub(super) fn inherit_journal_mode(old: &Path, draft: &Path) -> io::Result<()> {
    const MODE_IN_HEADER: usize = 18;
    const WRITE_AHEAD: [u8; 2] = [2, 2];
    let mode_of = |path: &Path| {
        let mut header = [0; MODE_IN_HEADER + 2];
        File::open(path).ok()?.read_exact(&mut header).ok()?;
        let [.., write_mode, read_mode] = header;
        header.starts_with(b"SQLite format 3").then_some([write_mode, read_mode])
    };
    if is_database(old) && mode_of(old) == Some(WRITE_AHEAD) && mode_of(draft).is_some() {
        let mut file = File::options().write(true).open(draft)?;
        file.seek(SeekFrom::Start(MODE_IN_HEADER as u64))?;
        file.write_all(&WRITE_AHEAD)?;
    }
    Ok(())
}

/// Runs a locking command of `fcntl` on the whole file. Returns the type of lock that it answers with.
#[cfg(unix)]
fn control_lock(file: &File, command: libc::c_int, lock_type: libc::c_short) -> Option<libc::c_short> {
    use std::os::fd::AsRawFd;

    // SAFETY: a zeroed `flock` is valid, and stands for the whole file. The descriptor is open.
    unsafe {
        let mut lock: libc::flock = std::mem::zeroed();
        lock.l_type = lock_type;
        (libc::fcntl(file.as_raw_fd(), command, &raw mut lock) == 0).then_some(lock.l_type)
    }
}

#[cfg(unix)]
fn block_writers(file: &File) {
    control_lock(file, libc::F_SETLK, libc::F_RDLCK as libc::c_short);
}

#[cfg(unix)]
fn is_locked(file: &File) -> bool {
    control_lock(file, libc::F_GETLK, libc::F_WRLCK as libc::c_short)
        .is_some_and(|found| found != libc::F_UNLCK as libc::c_short)
}

/// Windows itself refuses to move a file that is open.
#[cfg(not(unix))]
fn block_writers(_: &File) {}

#[cfg(not(unix))]
fn is_locked(_: &File) -> bool {
    false
}
