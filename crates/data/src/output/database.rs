//! Precautions for replacing an SQLite file, such as a GeoPackage.
//!
//! No other program may have the database open. Replacing it then would lose that program's edits, and the program
//! could write its old log beside the new file.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use crate::sidecars::is_database;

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
pub(super) fn ensure_idle(path: &Path) -> io::Result<WriteBarrier> {
    // Windows itself refuses to move a file that is open.
    let file = if is_database(path) && cfg!(unix) { File::open(path).ok() } else { None };
    if let Some(file) = &file {
        block_writers(file);
        // With a write-ahead log, every connection holds a lock on the `-shm` file for as long as it lives.
        if is_locked(file) || File::open(with_suffix(path, "-shm")).is_ok_and(|shared| is_locked(&shared)) {
            return Err(io::Error::other("is open in another program; close it there, or write to another file"));
        }
    }
    Ok(WriteBarrier { _locked_file: file })
}

/// Whether the database at `path` has a log with changes that are not yet in the main file.
pub(super) fn has_pending_log(path: &Path) -> bool {
    let has_content = |suffix| with_suffix(path, suffix).metadata().is_ok_and(|log| log.len() > 0);
    has_content("-wal") || has_content("-journal")
}

/// Puts `draft` in write-ahead mode if the database that it replaces is in that mode, which programs that share a
/// database rely on.
pub(super) fn inherit_journal_mode(old: &Path, draft: &Path) -> io::Result<()> {
    // SQLite's header has two bytes for the mode: one for writing and one for reading.
    const MODE_OFFSET: usize = 18;
    const WRITE_AHEAD: [u8; 2] = [2, 2];
    let mode_of = |path: &Path| {
        let mut header = [0; MODE_OFFSET + 2];
        File::open(path).ok()?.read_exact(&mut header).ok()?;
        let [.., write_mode, read_mode] = header;
        header.starts_with(b"SQLite format 3").then_some([write_mode, read_mode])
    };
    if is_database(old) && mode_of(old) == Some(WRITE_AHEAD) && mode_of(draft).is_some() {
        let mut file = File::options().write(true).open(draft)?;
        file.seek(SeekFrom::Start(MODE_OFFSET as u64))?;
        file.write_all(&WRITE_AHEAD)?;
    }
    Ok(())
}

/// Runs a locking command of `fcntl` on the whole file, and returns the type of lock that it answers with.
#[cfg(unix)]
#[expect(unsafe_code, reason = "SQLite uses POSIX record locks, which the standard library does not offer")]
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
        .is_some_and(|lock_type| lock_type != libc::F_UNLCK as libc::c_short)
}

#[cfg(not(unix))]
fn block_writers(_: &File) {}

#[cfg(not(unix))]
fn is_locked(_: &File) -> bool {
    false
}
