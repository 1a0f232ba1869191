//! Outputs that appear whole or not at all, and that leave their neighbours alone.

mod database;
mod sidecars;
mod swap;

use std::fs;
use std::path::{Path, PathBuf};

pub(crate) use self::sidecars::{is_sidecar_of, match_case};
use self::swap::Workspace;
pub use self::swap::abandon_outputs;
pub(crate) use self::swap::files_under;
use crate::error::{Cause, FileError};

const ALREADY_EXISTS: &str = "already exists; pass --overwrite to replace it";

/// A file or folder in the making. It is written in a hidden folder beside its place, then swapped in
/// together with its sidecars.
pub struct Output {
    target: PathBuf,
    /// `target`, or the file that it links to.
    place: PathBuf,
    overwrite: bool,
    /// Files of the old output that go, even though the new one has none of their name.
    outdated: Vec<PathBuf>,
    workspace: Workspace,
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
        database::ensure_idle(&place).map_err(|cause| FileError::new(target, cause))?;
        let workspace = Workspace::create(folder)
            .map_err(|error| FileError::new(target, format!("cannot write there: {}", error.kind())))?;
        Ok(Self { target: target.to_owned(), place, overwrite, outdated: Vec::new(), workspace })
    }

    /// A file that writing `target` would replace, if there is one.
    pub fn taken(target: &Path) -> Option<PathBuf> {
        let is_empty_folder = |path: &PathBuf| fs::read_dir(path).is_ok_and(|mut entries| entries.next().is_none());
        sidecars::owned_by(target).into_iter().find(|path| !is_empty_folder(path))
    }

    /// Where it will be.
    pub fn target(&self) -> &Path {
        &self.target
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
        self.swap_in().map_err(|cause| FileError::new(&self.target, cause))
    }

    fn swap_in(&self) -> Result<(), Cause> {
        let (draft, folder) = (self.draft(), folder_of(&self.place));
        if self.place.is_dir() && !draft.is_dir() {
            return Err("is a folder".into());
        }
        sidecars::spare_shared_crs(&self.place, &draft)?;
        database::ensure_idle(&self.place)?;

        let mut names = match draft.is_dir() && !self.place.exists() {
            true => vec![PathBuf::from(draft.file_name().unwrap_or_default())],
            false => files_under(&self.workspace.drafts()),
        };
        let old_files = sidecars::owned_by(&self.place).into_iter().filter(|path| !path.is_dir());
        names.extend(old_files.filter_map(|path| path.file_name().map(PathBuf::from)));
        names.extend(self.outdated.iter().cloned());
        names.sort();
        names.dedup();
        // A format may have sidecars that we do not know, and a file may have come since the start.
        if let Some(taken) = names.iter().find(|name| !self.overwrite && folder.join(name).exists()) {
            return Err(format!("{} {ALREADY_EXISTS}", taken.display()).into());
        }
        Ok(self.workspace.swap(&names)?)
    }
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Whether two paths lead to one file.
pub fn is_same_file(a: &Path, b: &Path) -> bool {
    a.canonicalize().is_ok_and(|a| b.canonicalize().is_ok_and(|b| a == b))
}
