//! Detects that another program has written to a dataset.

use std::fs::{self, Metadata};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use super::files::{dataset_files, files_under};
use super::swap::follow_link;
use crate::sidecars::extension;

/// The state of all the files of a dataset. Two snapshots differ if any file was written, added or removed in between.
#[derive(PartialEq)]
pub struct Snapshot(Vec<FileState>);

#[derive(PartialEq)]
struct FileState {
    path: PathBuf,
    length: u64,
    modified: Option<SystemTime>,
    /// The inode and its time of change, which also reveal a writer that restores the modification time.
    #[cfg(unix)]
    inode: (u64, i64, i64),
}

impl FileState {
    fn new(path: PathBuf, metadata: &Metadata) -> Self {
        #[cfg(unix)]
        use std::os::unix::fs::MetadataExt;

        Self {
            path,
            length: metadata.len(),
            modified: metadata.modified().ok(),
            #[cfg(unix)]
            inode: (metadata.ino(), metadata.ctime(), metadata.ctime_nsec()),
        }
    }

    /// Whether programs create this file just by reading the dataset.
    fn is_left_by_readers(&self) -> bool {
        let extension = extension(&self.path);
        extension == "lock" || extension.ends_with("-shm") || (extension.ends_with("-wal") && self.length == 0)
    }
}

impl Snapshot {
    /// Records the dataset at `path` with its sidecars, or all the files in it if it is a folder.
    pub fn of(path: &Path) -> Self {
        let mut paths = match path.canonicalize() {
            Ok(folder) if folder.is_dir() => files_under(&folder).iter().map(|file| folder.join(file)).collect(),
            _ => dataset_files(&follow_link(path)),
        };
        paths.sort();
        let states = paths.into_iter().filter_map(|path| {
            let metadata = fs::metadata(&path).ok()?;
            Some(FileState::new(path, &metadata))
        });
        Self(states.filter(|state| !state.is_left_by_readers()).collect())
    }
}
