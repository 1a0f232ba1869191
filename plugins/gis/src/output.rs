//! Outputs that appear whole or not at all.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use tempfile::TempDir;

use crate::error::{Cause, FileError};
use crate::library::extension;

/// The files beside a Shapefile that would contradict a new one.
const SHAPEFILE_SIDECARS: [&str; 8] = ["shx", "dbf", "prj", "cpg", "qix", "sbn", "sbx", "qpj"];

/// Folders with unfinished work. The lock is also held while an output moves into place.
static DRAFTS: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// A file or folder in the making. It is written in a hidden folder beside its place, then moved.
pub struct Output {
    target: PathBuf,
    folder: TempDir,
}

impl Output {
    /// Fails at once if `target` cannot be written, or exists and may not be replaced.
    pub fn new(target: &Path, overwrite: bool) -> Result<Self, FileError> {
        let fail = |cause: &dyn std::fmt::Display| FileError::new(target, cause);
        if target.file_name().is_none() {
            return Err(fail(&"is not the name of a file"));
        }
        let is_empty_folder = fs::read_dir(target).is_ok_and(|mut entries| entries.next().is_none());
        if let Some(taken) = replaced_by(target).iter().find(|path| !overwrite && !is_empty_folder && path.exists()) {
            return Err(FileError::new(taken, "already exists; pass --overwrite to replace it"));
        }
        let parent = target.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."));
        if !parent.is_dir() {
            return Err(fail(&format!("the folder {} does not exist", parent.display())));
        }
        let folder = tempfile::Builder::new().prefix(".drape-").tempdir_in(parent);
        let folder = folder.map_err(|error| fail(&format!("cannot write there: {}", error.kind())))?;
        DRAFTS.lock().iter_mut().for_each(|drafts| drafts.push(folder.path().to_owned()));
        Ok(Self { target: target.to_owned(), folder })
    }

    /// Where it will be.
    pub fn target(&self) -> &Path {
        &self.target
    }

    /// Where to write it meanwhile.
    pub fn draft(&self) -> PathBuf {
        self.folder.path().join(self.target.file_name().unwrap_or_default())
    }

    /// Writes `bytes` as the whole file, and moves it into place.
    pub fn write(self, bytes: &[u8]) -> Result<(), FileError> {
        let written = fs::File::create(self.draft()).and_then(|mut file| {
            std::io::Write::write_all(&mut file, bytes)?;
            file.sync_all()
        });
        written.map_err(|error| FileError::new(&self.target, error))?;
        self.finish()
    }

    /// Moves the draft, and whatever was written beside it, into place. A folder is merged into an
    /// existing one, whose other files stay.
    pub fn finish(self) -> Result<(), FileError> {
        let _uninterrupted = DRAFTS.lock();
        let place = self.target.with_file_name("");
        let moved = || -> Result<(), Cause> {
            let stale: Vec<_> = replaced_by(&self.target).into_iter().skip(1).filter(|old| old.is_file()).collect();
            let is_rewritten = |old: &PathBuf| self.folder.path().join(old.file_name().unwrap_or_default()).exists();
            let stale: Vec<_> = stale.into_iter().filter(|old| !is_rewritten(old)).collect();
            move_entries(self.folder.path(), &place)?;
            Ok(stale.iter().try_for_each(fs::remove_file)?)
        };
        moved().map_err(|cause| FileError::new(&self.target, cause))
    }
}

fn replaced_by(target: &Path) -> Vec<PathBuf> {
    let sidecars = SHAPEFILE_SIDECARS.iter().filter(|_| extension(target) == "shp");
    std::iter::once(target.to_owned()).chain(sidecars.map(|sidecar| target.with_extension(sidecar))).collect()
}

fn move_entries(from: &Path, to: &Path) -> std::io::Result<()> {
    for entry in fs::read_dir(from)?.collect::<Result<Vec<_>, _>>()? {
        let place = to.join(entry.file_name());
        if place.is_dir() && entry.path().is_dir() {
            move_entries(&entry.path(), &place)?;
        } else {
            fs::rename(entry.path(), place)?;
        }
    }
    Ok(())
}

/// Ends the process after an interrupt: lets a move in progress finish, and removes all drafts.
pub fn abandon_outputs(exit_code: i32) -> ! {
    let drafts = DRAFTS.lock();
    for folder in drafts.iter().flat_map(|drafts| drafts.iter()) {
        // A finished draft is gone already.
        fs::remove_dir_all(folder).ok();
    }
    // SAFETY: `_exit` has no preconditions. Unlike `exit`, it does not tear GDAL down under running threads.
    unsafe { _exit(exit_code) }
}

unsafe extern "C" {
    fn _exit(code: std::ffi::c_int) -> !;
}
