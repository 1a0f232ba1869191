//! Replaces several files at once, so that a kill at any moment leaves all the old ones or all the new.
//!
//! A file system can only swap one name at a time, and a Shapefile that is half swapped pairs the new
//! shapes with the old rows. So the swap goes through one name, in a hidden workspace beside the files:
//!
//! 1. Each old file gets a hard link in `old/`, and `current` becomes a symbolic link to `old`.
//! 2. Each name becomes a symbolic link through `current`. Readers still see the old files.
//! 3. `current` is turned to `new`. Readers now see all the new ones.
//! 4. The new files are moved over their links, and the workspace goes.
//!
//! Where there are no links, as on FAT or Windows, the old files are moved to `old/` and the new ones
//! moved in. The main file leaves first and comes last, so a mixture can never be opened.
//!
//! After a kill, the next output to that folder settles the workspace on whichever side was showing.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use super::lock;
use super::sidecars::has_sidecars;

const PREFIX: &str = ".drape-";
const OLD: &str = "old";
const NEW: &str = "new";
const CURRENT: &str = "current";
/// Its process holds a lock on this file for as long as it lives.
const LOCK: &str = "lock";
/// Without links, this file says that all the old files are out of the way.
const CLEARED: &str = "cleared";

/// The workspaces of this process. The lock is also held during a swap.
static WORKSPACES: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// A hidden folder in which an output is drafted.
pub(super) struct Workspace {
    path: PathBuf,
    lock: Option<File>,
}

impl Workspace {
    pub fn create(folder: &Path) -> io::Result<Self> {
        let mut known = WORKSPACES.lock();
        let path = tempfile::Builder::new().prefix(PREFIX).tempdir_in(folder)?.keep();
        known.iter_mut().for_each(|known| known.push(path.clone()));
        let mut workspace = Self { path, lock: None };
        // It gets its name once it is locked, so that no other process takes the workspace for abandoned.
        let unnamed = workspace.path.join("unlocked");
        let lock = workspace.lock.insert(File::create(&unnamed)?);
        if lock.try_lock().is_ok() {
            fs::rename(unnamed, workspace.path.join(LOCK))?;
        }
        fs::create_dir(workspace.drafts())?;
        Ok(workspace)
    }

    /// Where the new files are written.
    pub fn drafts(&self) -> PathBuf {
        self.path.join(NEW)
    }

    /// Gives each of `names` its draft, or removes it if it has none.
    pub fn swap(&self, names: &[PathBuf]) -> io::Result<()> {
        let _uninterrupted = WORKSPACES.lock();
        if let [only] = names
            && self.drafts().join(only).exists()
        {
            return move_file(&self.drafts().join(only), &self.path.with_file_name(only));
        }
        if self.turn_links(names).is_err() {
            settle(&self.path)?;
            self.move_aside(names).inspect_err(|_| drop(settle(&self.path)))?;
        }
        settle(&self.path)
    }

    /// A draft that replaces a file reaches the disk first, and takes that file's permissions.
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

    /// Steps 1 to 3.
    #[cfg(unix)]
    fn turn_links(&self, names: &[PathBuf]) -> io::Result<()> {
        let link = |target: &Path, at: &Path| {
            let spare = self.path.join("link");
            std::os::unix::fs::symlink(target, &spare)?;
            move_file(&spare, at)
        };
        for name in names {
            let (place, kept) = (self.path.with_file_name(name), self.path.join(OLD).join(name));
            if place.is_symlink() {
                return Err(io::ErrorKind::Unsupported.into());
            } else if place.exists() {
                kept.parent().map_or(Ok(()), fs::create_dir_all)?;
                fs::hard_link(place, kept)?;
            }
        }
        link(Path::new(OLD), &self.path.join(CURRENT))?;
        for name in names {
            link(&link_target(&self.path, name), &self.path.with_file_name(name))?;
        }
        link(Path::new(NEW), &self.path.join(CURRENT))
    }

    #[cfg(not(unix))]
    fn turn_links(&self, _: &[PathBuf]) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }

    fn move_aside(&self, names: &[PathBuf]) -> io::Result<()> {
        // A rename onto a hard link of the same file would do nothing.
        fs::remove_dir_all(self.path.join(OLD)).ok();
        let mut names: Vec<_> = names.iter().filter(|name| is_present(&self.path.with_file_name(name))).collect();
        names.sort_by_key(|name| !has_sidecars(name));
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

/// What the link at `name` points to during a swap.
fn link_target(workspace: &Path, name: &Path) -> PathBuf {
    let up: PathBuf = name.components().skip(1).map(|_| "..").collect();
    up.join(workspace.file_name().unwrap_or_default()).join(CURRENT).join(name)
}

fn is_present(path: &Path) -> bool {
    path.symlink_metadata().is_ok()
}

fn move_file(from: &Path, to: &Path) -> io::Result<()> {
    #[cfg(test)]
    tests::count_down();
    to.parent().map_or(Ok(()), fs::create_dir_all)?;
    fs::rename(from, to)
}

/// Ends a swap that may be half done, with the files of the side that is showing.
fn settle(workspace: &Path) -> io::Result<()> {
    let is_turned = fs::read_link(workspace.join(CURRENT)).is_ok_and(|side| side == Path::new(NEW));
    let (showing, hidden) = if is_turned || workspace.join(CLEARED).exists() { (NEW, OLD) } else { (OLD, NEW) };
    let is_our_link = |name: &Path| {
        fs::read_link(workspace.with_file_name(name)).is_ok_and(|target| target == link_target(workspace, name))
    };
    let mut names = files_under(&workspace.join(showing));
    for name in files_under(&workspace.join(hidden)) {
        if is_our_link(&name) && !is_present(&workspace.join(showing).join(&name)) {
            fs::remove_file(workspace.with_file_name(name))?;
        }
    }
    // Main files come last, so that none can be opened before its sidecars are there.
    names.sort_by_key(|name| has_sidecars(name));
    for name in names {
        let place = workspace.with_file_name(&name);
        if is_our_link(&name) || !is_present(&place) {
            move_file(&workspace.join(showing).join(name), &place)?;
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

/// Settles and removes what killed processes have left in `folder`.
pub(super) fn recover(folder: &Path) {
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        let is_workspace = entry.file_name().to_string_lossy().starts_with(PREFIX)
            && entry.file_type().is_ok_and(|kind| kind.is_dir());
        if !is_workspace {
            lock::remove_if_abandoned(&entry.path());
        } else if let Ok(lock) = File::open(entry.path().join(LOCK))
            && lock.try_lock().is_ok()
        {
            // The lock keeps a second run from settling it at the same time.
            let is_settled = settle(&entry.path()).is_ok();
            drop(lock);
            if is_settled {
                fs::remove_dir_all(entry.path()).ok();
            }
        }
    }
}

/// The name under which a file appears, if `real` is where it lies in a workspace during a swap.
pub(super) fn name_outside_workspace(real: &Path) -> Option<PathBuf> {
    let workspace = real.parent()?.parent()?;
    let is_workspace = workspace.file_name()?.to_string_lossy().starts_with(PREFIX);
    is_workspace.then_some(workspace.with_file_name(real.file_name()?))
}

/// The files in a folder and its subfolders, as paths within it. Links are not followed.
pub(crate) fn files_under(folder: &Path) -> Vec<PathBuf> {
    let mut files = Vec::new();
    for entry in fs::read_dir(folder).into_iter().filter(|_| !folder.is_symlink()).flatten().flatten() {
        let name = PathBuf::from(entry.file_name());
        match entry.file_type() {
            Ok(kind) if kind.is_dir() => files.extend(files_under(&entry.path()).iter().map(|file| name.join(file))),
            _ => files.push(name),
        }
    }
    files
}

/// Ends the process after an interrupt: lets a swap in progress finish, and removes all drafts.
pub fn abandon_outputs(exit_code: i32) -> ! {
    let workspaces = WORKSPACES.lock();
    workspaces.iter().flat_map(|workspaces| workspaces.iter()).for_each(|workspace| discard(workspace));
    lock::release_all();
    // SAFETY: `_exit` has no preconditions. Unlike `exit`, it does not tear GDAL down under running threads.
    unsafe { _exit(exit_code) }
}

unsafe extern "C" {
    fn _exit(code: std::ffi::c_int) -> !;
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use super::*;

    const NAMES: [&str; 4] = ["a.cpg", "a.dbf", "a.qix", "a.shp"];
    const OLD_FILES: [&str; 4] = ["", "old", "old", "old"];
    const NEW_FILES: [&str; 4] = ["new", "new", "", "new"];

    thread_local!(static MOVES_LEFT: Cell<Option<usize>> = const { Cell::new(None) });

    /// Stops a swap dead when it has no moves left.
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
        ["a.dbf", "a.qix", "a.shp"].iter().for_each(|name| fs::write(folder.path().join(name), "old").unwrap());
        ["a.cpg", "a.dbf", "a.shp"].iter().for_each(|name| fs::write(workspace.drafts().join(name), "new").unwrap());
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
            WORKSPACES.clear_poison();
            kill(workspace);
            let showing = contents(folder.path());
            recover(folder.path());
            assert_eq!(contents(folder.path()), showing);
            assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 3);
            seen.push(showing);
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
        for (is_cleared, right) in [(false, OLD_FILES), (true, NEW_FILES)] {
            let (folder, workspace, names) = before_a_swap();
            workspace.move_aside(&names).unwrap();
            if !is_cleared {
                fs::remove_file(workspace.path.join(CLEARED)).unwrap();
            }
            kill(workspace);
            recover(folder.path());
            assert_eq!(contents(folder.path()), right);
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
