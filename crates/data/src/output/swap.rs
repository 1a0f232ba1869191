//! Replaces several files at once, so that a kill at any moment leaves all the old files or all the new ones.
//!
//! A file system can only swap one name at a time, and a half-swapped Shapefile pairs the new shapes with the old
//! rows. So the swap is made to depend on a single name, in a hidden workspace beside the files:
//!
//! 1. Each old file gets a hard link in `old/`, and `current` becomes a symbolic link to `old`.
//! 2. Each file is replaced by a symbolic link through `current`. Readers still see the old files.
//! 3. `current` is pointed at `new`. Readers now see all the new files.
//! 4. The new files are moved over their links, and the workspace is deleted.
//!
//! Where there are no links, as on FAT or Windows, the old files are moved to `old/` and the new ones are moved in.
//! The main file leaves first and arrives last, so a mixture can never be opened.
//!
//! After a kill, the next output to that folder completes or undoes the swap, whichever keeps what readers saw.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use parking_lot::Mutex;

use super::files::files_under;
use super::lock;
use crate::sidecars::{extension, suffixes_of_parts};

const PREFIX: &str = ".drape-";
const OLD: &str = "old";
const NEW: &str = "new";
const CURRENT: &str = "current";
/// The process that owns a workspace holds a lock on this file in it.
const LOCK: &str = "lock";
/// In a swap without links, this marker file says that all the old files have been moved away.
const CLEARED: &str = "cleared";

/// The workspaces of this process. The mutex is also held during a swap, so that an interrupt waits for its end.
static WORKSPACES: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// A hidden folder in which an output is drafted.
pub(super) struct Workspace {
    path: PathBuf,
    lock: Option<File>,
}

impl Workspace {
    pub fn create(folder: &Path) -> io::Result<Self> {
        let mut workspaces = WORKSPACES.lock();
        let path = tempfile::Builder::new().prefix(PREFIX).tempdir_in(folder)?.keep();
        workspaces.push(path.clone());
        let mut workspace = Self { path, lock: None };
        // The lock file gets its name only once it is locked, or another process could take the workspace for
        // abandoned.
        let temporary_name = workspace.path.join("unlocked");
        let lock = workspace.lock.insert(File::create(&temporary_name)?);
        if lock.try_lock().is_ok() {
            fs::rename(temporary_name, workspace.path.join(LOCK))?;
        }
        fs::create_dir(workspace.drafts())?;
        Ok(workspace)
    }

    /// The folder in which the new files are written.
    pub fn drafts(&self) -> PathBuf {
        self.path.join(NEW)
    }

    /// Replaces each of `names` with its draft, or removes it if it has none. The names are relative to the folder that
    /// holds the workspace.
    pub fn swap(&self, names: &[PathBuf]) -> io::Result<()> {
        let _interrupt_guard = WORKSPACES.lock();
        if let [name] = names
            && self.drafts().join(name).exists()
        {
            return move_file(&self.drafts().join(name), &self.path.with_file_name(name));
        }
        if self.switch_links(names).is_err() {
            settle(&self.path)?;
            self.move_aside(names).inspect_err(|_| drop(settle(&self.path)))?;
        }
        settle(&self.path)
    }

    /// If the draft of `name` replaces a file, flushes it to disk and gives it that file's permissions.
    pub fn prepare(&self, name: &Path) -> io::Result<()> {
        let draft = self.drafts().join(name);
        match fs::metadata(self.path.with_file_name(name)) {
            Ok(old) if old.is_dir() && draft.is_file() => {
                Err(io::Error::other(format!("{} is a folder", name.display())))
            }
            Ok(old) if old.is_file() && draft.is_file() => {
                File::options().write(true).open(&draft)?.sync_all()?;
                // Not every file system has permissions.
                fs::set_permissions(&draft, old.permissions()).or(Ok(()))
            }
            _ => Ok(()),
        }
    }

    /// Does steps 1 to 3 of the swap, as the module's documentation numbers them.
    #[cfg(unix)]
    fn switch_links(&self, names: &[PathBuf]) -> io::Result<()> {
        let replace_with_link = |path: &Path, target: &Path| {
            let temporary = self.path.join("link");
            std::os::unix::fs::symlink(target, &temporary)?;
            move_file(&temporary, path)
        };
        for name in names {
            let old_file = self.path.with_file_name(name);
            if old_file.is_symlink() {
                return Err(io::ErrorKind::Unsupported.into());
            }
            if old_file.exists() {
                let backup = self.path.join(OLD).join(name);
                create_parent(&backup)?;
                fs::hard_link(old_file, backup)?;
            }
        }
        replace_with_link(&self.path.join(CURRENT), Path::new(OLD))?;
        for name in names {
            replace_with_link(&self.path.with_file_name(name), &link_target(&self.path, name))?;
        }
        replace_with_link(&self.path.join(CURRENT), Path::new(NEW))
    }

    #[cfg(not(unix))]
    fn switch_links(&self, _: &[PathBuf]) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }

    /// Moves the old files into the workspace, main files first.
    fn move_aside(&self, names: &[PathBuf]) -> io::Result<()> {
        // A rename onto a hard link of the same file would do nothing.
        fs::remove_dir_all(self.path.join(OLD)).ok();
        let mut names: Vec<_> = names.iter().filter(|name| is_present(&self.path.with_file_name(name))).collect();
        names.sort_by_key(|name| !is_main_file(name));
        for name in names {
            move_file(&self.path.with_file_name(name), &self.path.join(OLD).join(name))?;
        }
        fs::write(self.path.join(CLEARED), "")
    }
}

impl Drop for Workspace {
    fn drop(&mut self) {
        self.lock = None;
        discard(&self.path);
    }
}

/// Whether `name` is the file that users open, in a format that has sidecars.
fn is_main_file(name: &Path) -> bool {
    !suffixes_of_parts(name).is_empty()
}

/// What the link at `name` points to during a swap.
fn link_target(workspace: &Path, name: &Path) -> PathBuf {
    let to_top: PathBuf = name.components().skip(1).map(|_| "..").collect();
    to_top.join(workspace.file_name().unwrap_or_default()).join(CURRENT).join(name)
}

/// Unlike [`Path::exists`], this is also true of a dangling link.
fn is_present(path: &Path) -> bool {
    path.symlink_metadata().is_ok()
}

fn create_parent(path: &Path) -> io::Result<()> {
    path.parent().map_or(Ok(()), fs::create_dir_all)
}

fn move_file(from: &Path, to: &Path) -> io::Result<()> {
    #[cfg(test)]
    tests::count_down();
    create_parent(to)?;
    fs::rename(from, to)
}

/// Ends a swap that may be half done. It leaves the files that readers see at present, whether old or new.
fn settle(workspace: &Path) -> io::Result<()> {
    let shows_new = fs::read_link(workspace.join(CURRENT)).is_ok_and(|side| side == Path::new(NEW))
        || workspace.join(CLEARED).exists();
    let visible = workspace.join(if shows_new { NEW } else { OLD });
    let hidden = workspace.join(if shows_new { OLD } else { NEW });
    let is_our_link = |name: &Path| {
        fs::read_link(workspace.with_file_name(name)).is_ok_and(|target| target == link_target(workspace, name))
    };
    for name in files_under(&hidden) {
        if is_our_link(&name) && !is_present(&visible.join(&name)) {
            fs::remove_file(workspace.with_file_name(name))?;
        }
    }
    // Main files come last, so that none can be opened before its sidecars are there.
    let mut names = files_under(&visible);
    names.sort_by_key(|name| is_main_file(name));
    for name in names {
        let destination = workspace.with_file_name(&name);
        if is_our_link(&name) || !is_present(&destination) {
            move_file(&visible.join(name), &destination)?;
        }
    }
    Ok(())
}

/// Removes a workspace, unless it holds files that cannot be put back.
fn discard(workspace: &Path) {
    if settle(workspace).is_ok() {
        fs::remove_dir_all(workspace).ok();
    }
}

/// Settles and removes the workspaces and lock files that killed processes have left in `folder`.
pub(super) fn recover(folder: &Path) {
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        let is_workspace = entry.file_name().to_string_lossy().starts_with(PREFIX)
            && entry.file_type().is_ok_and(|file_type| file_type.is_dir());
        if !is_workspace {
            lock::remove_if_abandoned(&entry.path());
        } else if let Ok(lock) = File::open(entry.path().join(LOCK))
            && lock.try_lock().is_ok()
        {
            // The lock keeps a second run from settling the workspace at the same time.
            let is_settled = settle(&entry.path()).is_ok();
            drop(lock);
            if is_settled {
                fs::remove_dir_all(entry.path()).ok();
            }
        }
    }
}

/// The file to replace when the user names `path`: the target if it is a symbolic link, so that the link stays.
///
/// A link is not followed in a format whose readers look for the sidecars beside the link.
pub(super) fn follow_link(path: &Path) -> PathBuf {
    let needs_sidecars = ["shp", "tab", "mif"].contains(&extension(path).as_str());
    match path.canonicalize() {
        Ok(target) if path.is_symlink() && !needs_sidecars && extension(&target) == extension(path) => {
            path_outside_workspace(&target).unwrap_or(target)
        }
        _ => path.to_owned(),
    }
}

/// The path under which readers see `file`, if it lies in a workspace during a swap.
fn path_outside_workspace(file: &Path) -> Option<PathBuf> {
    let workspace = file.parent()?.parent()?;
    let is_workspace = workspace.file_name()?.to_string_lossy().starts_with(PREFIX);
    is_workspace.then_some(workspace.with_file_name(file.file_name()?))
}

/// Removes all drafts and releases all locks of this process. Call it just before exiting, such as after Ctrl-C.
///
/// A swap in progress is finished first. Afterwards, any thread that creates or finishes an output blocks for ever.
pub fn abandon_all() {
    let workspaces = WORKSPACES.lock();
    for workspace in workspaces.iter() {
        discard(workspace);
    }
    lock::release_all();
    std::mem::forget(workspaces);
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use super::*;

    const NAMES: [&str; 4] = ["a.cpg", "a.dbf", "a.qix", "a.shp"];
    const OLD_FILES: [&str; 4] = ["", "old", "old", "old"];
    const NEW_FILES: [&str; 4] = ["new", "new", "", "new"];

    thread_local!(static MOVES_LEFT: Cell<Option<usize>> = const { Cell::new(None) });

    /// Simulates a kill by unwinding, once the swap has used up `MOVES_LEFT`.
    pub(super) fn count_down() {
        match MOVES_LEFT.take() {
            Some(0) => std::panic::resume_unwind(Box::new("killed")),
            left => MOVES_LEFT.set(left.map(|left| left - 1)),
        }
    }

    fn contents(folder: &Path) -> [String; 4] {
        NAMES.map(|name| fs::read_to_string(folder.join(name)).unwrap_or_default())
    }

    /// A folder with an old dataset, and a workspace with a new one.
    fn before_a_swap() -> (tempfile::TempDir, Workspace, Vec<PathBuf>) {
        let folder = tempfile::tempdir().unwrap();
        let workspace = Workspace::create(folder.path()).unwrap();
        for name in ["a.dbf", "a.qix", "a.shp"] {
            fs::write(folder.path().join(name), "old").unwrap();
        }
        for name in ["a.cpg", "a.dbf", "a.shp"] {
            fs::write(workspace.drafts().join(name), "new").unwrap();
        }
        (folder, workspace, NAMES.map(PathBuf::from).into())
    }

    fn kill(mut workspace: Workspace) {
        workspace.lock = None;
        std::mem::forget(workspace);
    }

    #[cfg(unix)]
    #[test]
    fn a_kill_before_any_move_leaves_all_the_old_files_or_all_the_new() {
        let mut seen = Vec::new();
        for moves in 0.. {
            let (folder, workspace, names) = before_a_swap();
            MOVES_LEFT.set(Some(moves));
            let is_done = std::panic::catch_unwind(|| workspace.swap(&names).unwrap()).is_ok();
            MOVES_LEFT.set(None);
            kill(workspace);
            let visible = contents(folder.path());
            recover(folder.path());
            assert_eq!(contents(folder.path()), visible);
            assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 3);
            seen.push(visible);
            if is_done {
                break;
            }
        }
        assert!(seen.len() > 2 * NAMES.len());
        seen.dedup();
        assert_eq!(seen, [OLD_FILES, NEW_FILES]);
    }

    #[test]
    fn without_links_a_killed_swap_is_undone_or_finished_by_the_next_output() {
        for (is_cleared, expected) in [(false, OLD_FILES), (true, NEW_FILES)] {
            let (folder, workspace, names) = before_a_swap();
            workspace.move_aside(&names).unwrap();
            if !is_cleared {
                fs::remove_file(workspace.path.join(CLEARED)).unwrap();
            }
            kill(workspace);
            recover(folder.path());
            assert_eq!(contents(folder.path()), expected);
            assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 3);
        }
    }

    #[test]
    fn a_workspace_that_is_in_use_is_left_alone() {
        let (folder, workspace, names) = before_a_swap();
        recover(folder.path());
        workspace.swap(&names).unwrap();
        assert_eq!(contents(folder.path()), NEW_FILES);
    }
}
