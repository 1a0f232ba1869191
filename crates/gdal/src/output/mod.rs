//! Outputs that appear whole or not at all, and that leave their neighbours alone.
//!
//! A map may be built from the file that it replaces, so an edit that reaches that file in between would be lost. Runs
//! of drape avoid this by taking a lock. Other programs know nothing of that lock, so the file is also compared with a
//! snapshot just before the swap, and the output is refused if it has changed.

mod database;
mod lock;
mod sidecars;
mod snapshot;
mod swap;

use std::fs;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use self::database::WriteBarrier;
use self::lock::Lock;
use self::sidecars::owned_by;
pub(crate) use self::sidecars::{is_derived, is_sidecar_of, match_case};
pub(crate) use self::snapshot::Snapshot;
use self::swap::Workspace;
pub use self::swap::abandon_outputs;
pub(crate) use self::swap::files_under;
use crate::address;
use crate::error::{Cause, FileError};

const ALREADY_EXISTS: &str = "already exists; pass --overwrite to replace it";
pub(crate) const CHANGED_MEANWHILE: &str =
    "was changed by another program while drape was working, and is left as that saved it; run the command again";

/// A file or folder in the making. It is written in a hidden folder beside its place, then swapped in
/// together with its sidecars.
pub struct Output {
    target: PathBuf,
    /// `target`, or the file that it links to.
    place: PathBuf,
    overwrite: bool,
    /// Files of the old output that go, even though the new one has none of their name.
    outdated: Vec<PathBuf>,
    started: Instant,
    /// The old files, as they were before anything was read from them.
    snapshot: Snapshot,
    /// Whether [`Output::lock_all`] was called, so that the old files must still match the snapshot at the swap.
    is_guarded: bool,
    workspace: Workspace,
    /// Released after the workspace has settled.
    lock: Option<Lock>,
}

impl Output {
    /// Fails at once if `target` cannot be written, or exists and may not be replaced.
    pub fn new(target: &Path, overwrite: bool) -> Result<Self, FileError> {
        if target.file_name().is_none() {
            return Err(FileError::new(target, "is not the name of a file"));
        }
        let place = sidecars::through_link(target);
        let folder = folder_of(&place);
        if !folder.is_dir() {
            return Err(FileError::new(target, format!("the folder {} does not exist", folder.display())));
        }
        swap::recover(folder);
        if let Some(taken) = Self::taken(&place).filter(|_| !overwrite) {
            return Err(FileError::new(taken, ALREADY_EXISTS));
        }
        // Another run that holds the lock has the database open only until it is this one's turn.
        if sidecars::is_database(&place)
            && let Some(_lock) = Lock::acquire(&lock::path_for(&place), || false)
        {
            database::ensure_idle(&place).map_err(|cause| FileError::new(target, cause))?;
            database::apply_abandoned_log(&place);
        }
        let workspace = Workspace::create(folder)
            .map_err(|error| FileError::new(target, format!("cannot write there: {}", error.kind())))?;
        Ok(Self {
            target: target.to_owned(),
            overwrite,
            outdated: Vec::new(),
            started: Instant::now(),
            snapshot: Snapshot::of(&place),
            is_guarded: false,
            place,
            workspace,
            lock: None,
        })
    }

    /// Waits until no other run of drape is writing any of `outputs`, and keeps other runs out until they are finished.
    /// `on_wait` is told of each output that has to be waited for.
    ///
    /// Finishing a locked output fails if its old files have changed since it was created or last refreshed.
    pub fn lock_all(outputs: &mut [Self], on_wait: impl Fn(&Path)) {
        let unlocked = outputs.iter_mut().filter(|output| !output.is_guarded);
        let mut queue: Vec<_> = unlocked.map(|output| (lock::path_for(&output.place), output)).collect();
        // All runs take their locks in the same order, so none can wait for another in a circle.
        queue.sort_by(|a, b| a.0.cmp(&b.0));
        let mut previous_path = PathBuf::new();
        for (path, output) in queue {
            output.is_guarded = true;
            if path != previous_path {
                output.wait_for_lock(&path, &on_wait);
            }
            previous_path = path;
        }
    }

    fn wait_for_lock(&mut self, path: &Path, on_wait: impl Fn(&Path)) {
        let mut has_waited = false;
        self.lock = Lock::acquire(path, || {
            if !has_waited {
                on_wait(&self.target);
            }
            has_waited = true;
            true
        });
        if has_waited {
            // The other run may have been killed in the middle of its swap.
            swap::recover(folder_of(&self.place));
        }
    }

    /// Accepts the old files as they are now. Call it just before reading them into the draft. Returns whether they
    /// had changed.
    pub fn refresh(&mut self) -> bool {
        let previous = std::mem::replace(&mut self.snapshot, Snapshot::of(&self.place));
        previous != self.snapshot
    }

    pub(crate) fn may_overwrite(&self) -> bool {
        self.overwrite
    }

    /// How long ago the output was created.
    pub(crate) fn age(&self) -> Duration {
        self.started.elapsed()
    }

    /// The existing files that the output will replace, its main file first.
    pub(crate) fn old_files(&self) -> Vec<PathBuf> {
        owned_by(&self.place)
    }

    /// Whether writing `target` would replace the file that holds `address`, however either is spelt.
    pub fn replaces(target: &Path, address: &Path) -> bool {
        let Ok(file) = file_on_disk(address).canonicalize() else { return false };
        // A geodatabase is replaced with all the files in its folder.
        file.ancestors().any(|outer| is_same_file(outer, target))
            || owned_by(target).iter().any(|old| is_same_file(old, &file))
    }

    /// A file that writing `target` would replace, if there is one.
    pub fn taken(target: &Path) -> Option<PathBuf> {
        let is_empty_folder = |path: &PathBuf| fs::read_dir(path).is_ok_and(|mut entries| entries.next().is_none());
        owned_by(target).into_iter().find(|path| !is_empty_folder(path))
    }

    /// Where it will be.
    pub fn target(&self) -> &Path {
        &self.target
    }

    /// Where it will be on disk, which differs from its target if that is a link.
    pub(crate) fn place(&self) -> &Path {
        &self.place
    }

    /// Where to write it meanwhile.
    pub fn draft(&self) -> PathBuf {
        self.workspace.drafts().join(self.place.file_name().unwrap_or_default())
    }

    /// In an existing folder, the files for which `is_outdated` holds go when the new ones come.
    /// It is given their paths within the folder.
    pub fn outdate(&mut self, is_outdated: impl Fn(&Path) -> bool) {
        let within = files_under(&self.place).into_iter().filter(|file| is_outdated(file));
        self.outdated.extend(within.map(|file| Path::new(self.place.file_name().unwrap_or_default()).join(file)));
    }

    /// Writes `bytes` as the whole file, and moves it into place.
    pub fn write(self, bytes: &[u8]) -> Result<(), FileError> {
        fs::write(self.draft(), bytes).map_err(|error| FileError::new(&self.target, error))?;
        self.finish()
    }

    /// Moves the draft, and whatever was written beside it, into place. The old output's other sidecars
    /// go. A folder is merged into an existing one, whose other files stay.
    pub fn finish(self) -> Result<(), FileError> {
        Self::finish_all(vec![self])
    }

    /// Finishes several outputs. If one of them is refused, none is moved into place.
    pub fn finish_all(outputs: Vec<Self>) -> Result<(), FileError> {
        if outputs.len() > 1 {
            for output in &outputs {
                let check = output.names().and_then(|names| output.ensure_replaceable(&names));
                check.map_err(|cause| FileError::new(&output.target, cause))?;
            }
        }
        for mut output in outputs {
            output.swap_in().map_err(|cause| FileError::new(&output.target, cause))?;
        }
        Ok(())
    }

    fn swap_in(&mut self) -> Result<(), Cause> {
        if !self.is_guarded {
            self.wait_for_lock(&lock::path_for(&self.place), |_| {});
        }
        let names = self.names()?;
        database::inherit_journal_mode(&self.place, &self.draft())?;
        for name in &names {
            self.workspace.prepare(name)?;
        }
        // This comes after all slow work, so that no edit can slip in between it and the swap.
        let _barrier = self.ensure_replaceable(&names)?;
        Ok(self.workspace.swap(&names)?)
    }

    /// The names of the files that come or go in the swap.
    fn names(&self) -> Result<Vec<PathBuf>, Cause> {
        let draft = self.draft();
        if self.place.is_dir() && !draft.is_dir() {
            return Err("is a folder".into());
        }
        sidecars::spare_shared_crs(&self.place, &draft)?;

        let mut names = match draft.is_dir() && !self.place.exists() {
            true => vec![PathBuf::from(draft.file_name().unwrap_or_default())],
            false => files_under(&self.workspace.drafts()),
        };
        let old_files = self.old_files().into_iter().filter(|path| !path.is_dir());
        names.extend(old_files.filter_map(|path| path.file_name().map(PathBuf::from)));
        names.extend(self.outdated.iter().cloned());
        names.sort();
        names.dedup();
        Ok(names)
    }

    /// Fails if swapping `names` now would destroy another program's work.
    fn ensure_replaceable(&self, names: &[PathBuf]) -> Result<WriteBarrier, Cause> {
        let folder = folder_of(&self.place);
        // A format may have sidecars that we do not know, and a file may have come since the start.
        if let Some(taken) = names.iter().find(|name| !self.overwrite && folder.join(name).exists()) {
            return Err(format!("{} {ALREADY_EXISTS}", taken.display()).into());
        }
        let barrier = database::ensure_idle(&self.place)?;
        if self.is_guarded && Snapshot::of(&self.place) != self.snapshot {
            return Err(CHANGED_MEANWHILE.into());
        }
        Ok(barrier)
    }
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// The file on disk that holds `address`, also where that is in GDAL's spelling, such as `/vsizip/a.zip/roads.shp`.
pub(crate) fn file_on_disk(address: &Path) -> PathBuf {
    let spelling = address.to_string_lossy();
    match spelling.strip_prefix("/vsi").and_then(|rest| rest.split_once('/')) {
        Some((_, inner)) => file_on_disk(Path::new(&inner.replace(['{', '}'], ""))),
        None => address::file_of(address),
    }
}

/// Whether two paths lead to one file.
pub fn is_same_file(a: &Path, b: &Path) -> bool {
    identity(a).is_some_and(|a| Some(a) == identity(b))
}

/// Unlike a canonical path, the inode is the same through a hard link or a second mount.
#[cfg(unix)]
fn identity(path: &Path) -> Option<(u64, u64)> {
    use std::os::unix::fs::MetadataExt;

    path.metadata().ok().map(|file| (file.dev(), file.ino()))
}

#[cfg(not(unix))]
fn identity(path: &Path) -> Option<PathBuf> {
    path.canonicalize().ok()
}
