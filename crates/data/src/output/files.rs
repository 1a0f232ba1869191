//! Finds the files on disk that make up a dataset.

use std::fs;
use std::path::{Path, PathBuf};

use crate::sidecars::{self, SidecarRole, extension};

/// The folder that holds `path`, which is `.` for a bare file name.
pub(super) fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// The files in `folder` and its subfolders, as paths relative to it. Symbolic links are listed but not followed.
pub fn files_under(folder: &Path) -> Vec<PathBuf> {
    let mut files = Vec::new();
    if folder.is_symlink() {
        return files;
    }
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        let name = PathBuf::from(entry.file_name());
        if entry.file_type().is_ok_and(|file_type| file_type.is_dir()) {
            files.extend(files_under(&entry.path()).iter().map(|file| name.join(file)));
        } else {
            files.push(name);
        }
    }
    files
}

/// Whether two paths lead to the same existing file.
pub fn is_same_file(a: &Path, b: &Path) -> bool {
    identity(a).is_some_and(|a| Some(a) == identity(b))
}

/// The device and inode. Unlike a canonical path, they are the same through a hard link or a second mount.
#[cfg(unix)]
fn identity(path: &Path) -> Option<(u64, u64)> {
    use std::os::unix::fs::MetadataExt;

    path.metadata().ok().map(|metadata| (metadata.dev(), metadata.ino()))
}

#[cfg(not(unix))]
fn identity(path: &Path) -> Option<PathBuf> {
    path.canonicalize().ok()
}

/// A file that lies beside another and has the same stem.
pub struct Sibling {
    /// The path of the file.
    pub path: PathBuf,
    /// What follows `stem.` in its name, in lower case.
    pub suffix: String,
}

/// The files in the folder of `path` whose names start with its stem and a dot, sorted by name. They include `path`.
pub fn siblings(path: &Path) -> Vec<Sibling> {
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    let mut found = Vec::new();
    for entry in fs::read_dir(folder_of(path)).into_iter().flatten().flatten() {
        let file = path.with_file_name(entry.file_name());
        let name = entry.file_name().to_string_lossy().into_owned();
        let Some((other_stem, rest)) = name.split_at_checked(stem.len()) else { continue };
        let Some(suffix) = rest.strip_prefix('.') else { continue };
        // On a file system that ignores case, another spelling of the stem is the same stem.
        let has_same_stem = other_stem == stem
            || (other_stem.eq_ignore_ascii_case(&stem)
                && is_same_file(&file, &path.with_file_name(format!("{stem}{rest}"))));
        if has_same_stem {
            found.push(Sibling { path: file, suffix: suffix.to_lowercase() });
        }
    }
    found.sort_by(|a, b| a.path.cmp(&b.path));
    found
}

/// The existing `.prj` beside `path`.
pub fn find_prj(path: &Path) -> Option<PathBuf> {
    siblings(path).into_iter().find(|sibling| sibling.suffix == "prj").map(|sibling| sibling.path)
}

/// A `.prj` that two datasets read, as `sites.shp` and `sites.csv` both read `sites.prj`.
pub struct SharedPrj {
    /// The path of the `.prj`.
    pub path: PathBuf,
    /// The main file of the other dataset.
    pub other_dataset: PathBuf,
}

impl SharedPrj {
    /// Finds the `.prj` that the dataset `main_file` shares with another, or would share if it existed.
    pub fn find(main_file: &Path) -> Option<Self> {
        let reads_prj = |file: &Path| sidecars::suffixes(file, &[SidecarRole::Content]).contains(&"prj".to_owned());
        if !reads_prj(main_file) {
            return None;
        }
        let format = extension(main_file);
        let other = siblings(main_file).into_iter().find(|sibling| {
            sibling.suffix != format && sibling.suffix == extension(&sibling.path) && reads_prj(&sibling.path)
        })?;
        Some(Self { path: find_prj(main_file)?, other_dataset: other.path })
    }
}

/// The existing files that go when the dataset `main_file` is replaced, with the main file first.
///
/// Styles, descriptions and a `.prj` that another dataset reads are not among them.
pub fn dataset_files(main_file: &Path) -> Vec<PathBuf> {
    let mut files = Vec::new();
    if main_file.exists() {
        files.push(main_file.to_owned());
    }
    let mut suffixes = sidecars::suffixes_of_parts(main_file);
    if suffixes.is_empty() {
        return files;
    }
    if SharedPrj::find(main_file).is_some() {
        suffixes.retain(|suffix| suffix != "prj");
    }

    // Readers accept most sidecars in either case, so `a.SHP` and `a.shp` are one dataset. Logs and `.aux.xml` files
    // repeat the main file's extension exactly, so `a.GPKG` and `a.gpkg` are two.
    let format = extension(main_file);
    let repeats_extension =
        |suffix: &str| suffix.strip_prefix(&format).is_some_and(|rest| rest.starts_with(['.', '-']));
    let ignores_case = !suffixes.iter().any(|suffix| repeats_extension(suffix));
    for Sibling { path, suffix } in siblings(main_file) {
        if suffix == format {
            if ignores_case && path != main_file {
                files.insert(0, path);
            }
        } else if suffixes.contains(&suffix) {
            let starts_with_main_name = path.to_string_lossy().starts_with(&*main_file.to_string_lossy());
            if starts_with_main_name || !repeats_extension(&suffix) {
                files.push(path);
            }
        }
    }
    files
}
