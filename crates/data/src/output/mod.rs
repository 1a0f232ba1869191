//! Output files that appear whole or not at all.
//!
//! An [`Output`] is written as a draft in a hidden folder, and then swapped in together with its sidecars.
//!
//! A map may be built from the file that it replaces, so an edit that reaches that file in between would be lost. Runs
//! of drape avoid this by taking a lock. Other programs know nothing of that lock, so the file is also compared with a
//! [`Snapshot`] just before the swap, and the output is refused if it has changed.
//!
//! On a target with no file system, [`Output::new`] returns an error.

mod database;
mod files;
mod lock;
mod snapshot;
mod swap;

use std::path::{Path, PathBuf};
use std::time::SystemTime;
use std::{fs, io};

use self::database::WriteBarrier;
use self::files::folder_of;
pub use self::files::{SharedPrj, Sibling, dataset_files, files_under, find_prj, is_same_file, siblings};
use self::lock::Lock;
pub use self::snapshot::Snapshot;
use self::swap::Workspace;
pub use self::swap::abandon_all;
use crate::error::FileError;
use crate::option_names::OVERWRITE;
use crate::sidecars::is_database;

/// The cause of the error for an output that another program saved while its replacement was being made.
pub const CHANGED_MEANWHILE: &str = "was changed by another program while drape was working, and is left as \
    that program saved it; run the command again";

/// A file or folder that is being written. Dropping it unfinished leaves the old file as it was.
///
/// ```
/// # use drape_data::output::Output;
/// # let folder = tempfile::tempdir()?;
/// let path = folder.path().join("notes.txt");
/// let output = Output::new(&path, false)?;
/// std::fs::write(output.draft(), "first")?;
/// assert!(!path.exists());
/// output.finish()?;
///
/// assert!(Output::new(&path, false).is_err());
/// Output::new(&path, true)?.write(b"second")?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Output {
    /// The path as the caller gave it.
    target: PathBuf,
    /// `target`, or the file that it links to.
    destination: PathBuf,
    overwrite: bool,
    /// Files in the old output's folder that are removed even though the draft has none of their name.
    outdated: Vec<PathBuf>,
    created: SystemTime,
    /// The old files, as they were before anything was read from them.
    snapshot: Snapshot,
    /// Whether [`Output::lock_all`] was called, so that the old files must still match the snapshot at the swap.
    is_guarded: bool,
    workspace: Workspace,
    /// Declared after the workspace, so that it is released only once that has settled.
    lock: Option<Lock>,
}

impl Output {
    /// Starts an output. Fails at once if `target` cannot be written, or if it exists and `overwrite` is false.
    pub fn new(target: &Path, overwrite: bool) -> Result<Self, FileError> {
        Self::with_log_recovery(target, overwrite, |_| {})
    }

    /// Like [`Output::new`], for a caller that can open SQLite databases.
    ///
    /// If `target` is an idle database whose log a crashed program has left behind, `apply_log` is called with its
    /// path. SQLite would otherwise apply the log on the first read, which would look like another program's edit.
    pub fn with_log_recovery(target: &Path, overwrite: bool, apply_log: impl FnOnce(&Path)) -> Result<Self, FileError> {
        if target.file_name().is_none() {
            return Err(FileError::new(target, "is not the name of a file"));
        }
        let destination = swap::follow_link(target);
        let folder = folder_of(&destination);
        if !folder.is_dir() {
            return Err(FileError::new(target, format!("the folder {} does not exist", folder.display())));
        }
        swap::recover(folder);
        if !overwrite && let Some(existing) = Self::existing_file(&destination) {
            return Err(FileError::new(existing, already_exists()));
        }
        // If another run holds the lock, it has the database open only until it is this run's turn.
        if is_database(&destination)
            && let Some(_lock) = Lock::acquire(&lock::path_for(&destination), || false)
        {
            database::ensure_idle(&destination).map_err(|error| FileError::new(target, error))?;
            if database::has_pending_log(&destination) {
                apply_log(&destination);
            }
        }
        let workspace = Workspace::create(folder)
            .map_err(|error| FileError::new(target, format!("cannot write there: {}", error.kind())))?;
        Ok(Self {
            target: target.to_owned(),
            overwrite,
            outdated: Vec::new(),
            created: SystemTime::now(),
            snapshot: Snapshot::of(&destination),
            is_guarded: false,
            destination,
            workspace,
            lock: None,
        })
    }

    /// A file that writing `target` would replace, if there is one. An empty folder does not count.
    pub fn existing_file(target: &Path) -> Option<PathBuf> {
        let is_empty_folder = |path: &PathBuf| fs::read_dir(path).is_ok_and(|mut entries| entries.next().is_none());
        dataset_files(target).into_iter().find(|path| !is_empty_folder(path))
    }

    /// Waits until no other run of drape is writing any of `outputs`, and keeps other runs out until they are finished.
    /// `on_wait` is called with each output that has to be waited for.
    ///
    /// Finishing a locked output fails if its old files have changed since it was created or last refreshed.
    pub fn lock_all(outputs: &mut [Self], on_wait: impl Fn(&Path)) {
        let unlocked = outputs.iter_mut().filter(|output| !output.is_guarded);
        let mut queue: Vec<_> = unlocked.map(|output| (lock::path_for(&output.destination), output)).collect();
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
            swap::recover(folder_of(&self.destination));
        }
    }

    /// Accepts the old files as they are now. Call it just before reading them into the draft. Returns whether they
    /// had changed.
    pub fn refresh(&mut self) -> bool {
        let previous = std::mem::replace(&mut self.snapshot, Snapshot::of(&self.destination));
        previous != self.snapshot
    }

    /// Whether an existing file may be replaced.
    pub fn may_overwrite(&self) -> bool {
        self.overwrite
    }

    /// When [`Output::new`] was called.
    pub fn created(&self) -> SystemTime {
        self.created
    }

    /// The path that was given to [`Output::new`].
    pub fn target(&self) -> &Path {
        &self.target
    }

    /// The path that will be replaced. It differs from [`Output::target`] if that is a symbolic link.
    pub fn destination(&self) -> &Path {
        &self.destination
    }

    /// The path to write to. Sidecars are written beside it.
    pub fn draft(&self) -> PathBuf {
        self.workspace.drafts().join(self.destination.file_name().unwrap_or_default())
    }

    /// If the output is an existing folder, marks the files in it that are to be removed when the new ones arrive.
    /// `is_outdated` is given their paths relative to that folder.
    pub fn mark_outdated(&mut self, is_outdated: impl Fn(&Path) -> bool) {
        let folder_name = Path::new(self.destination.file_name().unwrap_or_default());
        let files = files_under(&self.destination).into_iter().filter(|file| is_outdated(file));
        self.outdated.extend(files.map(|file| folder_name.join(file)));
    }

    /// Writes `bytes` as the whole file, and moves it into place.
    pub fn write(self, bytes: &[u8]) -> Result<(), FileError> {
        fs::write(self.draft(), bytes).map_err(|error| FileError::new(&self.target, error))?;
        self.finish()
    }

    /// Moves the draft, and whatever was written beside it, into place. The old output's other sidecars are removed.
    /// A folder is merged into an existing one, whose other files stay.
    pub fn finish(self) -> Result<(), FileError> {
        Self::finish_all(vec![self])
    }

    /// Finishes several outputs. If one of them is refused, none is moved into place.
    pub fn finish_all(outputs: Vec<Self>) -> Result<(), FileError> {
        if outputs.len() > 1 {
            for output in &outputs {
                let check = output.names_to_swap().and_then(|names| output.ensure_replaceable(&names));
                check.map_err(|error| FileError::new(&output.target, error))?;
            }
        }
        for mut output in outputs {
            output.swap_in().map_err(|error| FileError::new(&output.target, error))?;
        }
        Ok(())
    }

    fn swap_in(&mut self) -> io::Result<()> {
        if !self.is_guarded {
            self.wait_for_lock(&lock::path_for(&self.destination), |_| {});
        }
        let names = self.names_to_swap()?;
        database::inherit_journal_mode(&self.destination, &self.draft())?;
        if let Some(redundant) = self.redundant_prj()? {
            fs::remove_file(redundant)?;
        }
        for name in &names {
            self.workspace.prepare(name)?;
        }
        // This comes after all slow work, so that no edit can slip in between the check and the swap.
        let _barrier = self.ensure_replaceable(&names)?;
        self.workspace.swap(&names)
    }

    /// The draft's `.prj`, if the existing one has to stay because another dataset reads it too. Fails unless the two
    /// are identical.
    fn redundant_prj(&self) -> io::Result<Option<PathBuf>> {
        let Some(shared) = SharedPrj::find(&self.destination) else { return Ok(None) };
        match find_prj(&self.draft()) {
            Some(prj) if fs::read(&prj)? == fs::read(&shared.path)? => Ok(Some(prj)),
            _ => Err(io::Error::other(format!(
                "would share {} with {}, which has another CRS; choose another name",
                shared.path.display(),
                shared.other_dataset.display()
            ))),
        }
    }

    /// The files that are added, replaced or removed in the swap, relative to the output's folder.
    fn names_to_swap(&self) -> io::Result<Vec<PathBuf>> {
        let draft = self.draft();
        if self.destination.is_dir() && !draft.is_dir() {
            return Err(io::Error::other("is a folder"));
        }
        let mut names = if draft.is_dir() && !self.destination.exists() {
            vec![PathBuf::from(draft.file_name().unwrap_or_default())]
        } else {
            files_under(&self.workspace.drafts())
        };
        if let Some(redundant) = self.redundant_prj()? {
            names.retain(|name| Some(name.as_os_str()) != redundant.file_name());
        }
        let old_files = dataset_files(&self.destination).into_iter().filter(|path| !path.is_dir());
        names.extend(old_files.filter_map(|path| path.file_name().map(PathBuf::from)));
        names.extend(self.outdated.iter().cloned());
        names.sort();
        names.dedup();
        Ok(names)
    }

    /// Fails if swapping `names` now would destroy another program's work.
    fn ensure_replaceable(&self, names: &[PathBuf]) -> io::Result<WriteBarrier> {
        let folder = folder_of(&self.destination);
        // A format may have sidecars that we do not know, and a file may have appeared since the start.
        if !self.overwrite
            && let Some(existing) = names.iter().find(|name| folder.join(name).exists())
        {
            return Err(io::Error::other(format!("{} {}", existing.display(), already_exists())));
        }
        let barrier = database::ensure_idle(&self.destination)?;
        if self.is_guarded && Snapshot::of(&self.destination) != self.snapshot {
            return Err(io::Error::other(CHANGED_MEANWHILE));
        }
        Ok(barrier)
    }
}

fn already_exists() -> String {
    format!("already exists; use {OVERWRITE} to replace it")
}
