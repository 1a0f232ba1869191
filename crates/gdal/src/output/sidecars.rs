//! Which files make up one dataset.

use std::fs;
use std::path::{Path, PathBuf};

use drape_data::Crs;

use super::folder_of;
use super::swap::name_outside_workspace;
use crate::crs::Proj;
use crate::error::Cause;
use crate::library::extension;

/// Formats that take their CRS from a `.prj` of their own stem, and so may share one.
const READERS_OF_PRJ: [&str; 9] = ["shp", "csv", "tsv", "asc", "bil", "bip", "bsq", "flt", "sdat"];

pub(super) fn is_database(path: &Path) -> bool {
    ["gpkg", "sqlite", "db", "mbtiles"].contains(&extension(path).as_str())
}

/// What follows the stem in the names of the sidecars that would contradict a new `path`.
/// Styles and descriptions, such as `.qml`, do not, so they stay.
fn endings(path: &Path) -> Vec<String> {
    let own = extension(path);
    let endings = match own.as_str() {
        "shp" => ".shx .dbf .prj .cpg .qpj .qix .sbn .sbx .fbn .fbx .ain .aih .ixs .mxs .idm".to_owned(),
        "csv" | "tsv" => ".csvt .prj".to_owned(),
        "tab" => ".dat .map .id .ind".to_owned(),
        "mif" => ".mid".to_owned(),
        "gml" => ".xsd .gfs".to_owned(),
        "png" => ".png.aux.xml .png.ovr .png.msk .pgw .pngw".to_owned(),
        "tif" | "tiff" => format!(".{own}.aux.xml .{own}.ovr .{own}.msk .tfw .tifw"),
        _ if is_database(path) => format!(".{own}-wal .{own}-shm .{own}-journal"),
        _ => String::new(),
    };
    endings.split_whitespace().map(str::to_owned).collect()
}

/// Whether `file` is a part of the dataset `main`, by their names.
pub(crate) fn is_sidecar_of(main: &Path, file: &Path) -> bool {
    let (stem, name) = (main.with_extension(""), file.to_string_lossy());
    name.strip_prefix(&*stem.to_string_lossy()).is_some_and(|ending| endings(main).contains(&ending.to_lowercase()))
}

/// Whether `sidecar` is a spatial index or a database's log, which is wrong once the geometry has changed.
pub(crate) fn is_derived(sidecar: &Path) -> bool {
    let extension = extension(sidecar);
    ["qix", "sbn", "sbx", "fbn", "fbx"].contains(&extension.as_str())
        || ["-wal", "-shm", "-journal"].iter().any(|log| extension.ends_with(log))
}

/// The files beside `path` that have its stem, each with the rest of its name in lower case.
fn namesakes(path: &Path) -> Vec<(PathBuf, String)> {
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    let entries = fs::read_dir(folder_of(path)).into_iter().flatten().flatten();
    let mut found = Vec::new();
    for name in entries.map(|entry| entry.file_name()) {
        let spelling = name.to_string_lossy();
        let Some((own_stem, rest)) = spelling.split_at_checked(stem.len()) else { continue };
        // Some file systems ignore case, and on those another spelling is the same file.
        let is_namesake = own_stem == stem
            || (own_stem.eq_ignore_ascii_case(&stem)
                && super::is_same_file(&path.with_file_name(&name), &path.with_file_name(format!("{stem}{rest}"))));
        if is_namesake {
            found.push((path.with_file_name(&name), rest.to_lowercase()));
        }
    }
    found.sort();
    found
}

/// A `.prj` beside `path`, and the other dataset that reads it.
fn shared_crs(path: &Path) -> Option<(PathBuf, PathBuf)> {
    let (own, namesakes) = (extension(path), namesakes(path));
    let reads_prj = |extension: &str| READERS_OF_PRJ.contains(&extension);
    let is_other_reader = |ending: &str| ending.strip_prefix('.').is_some_and(|other| other != own && reads_prj(other));
    let (reader, _) = namesakes.iter().find(|(_, ending)| reads_prj(&own) && is_other_reader(ending))?;
    let (prj, _) = namesakes.iter().find(|(_, ending)| ending == ".prj")?;
    Some((prj.clone(), reader.clone()))
}

/// The existing files of the dataset `path`, the main one first. Readers take an extension in any case.
pub(super) fn owned_by(path: &Path) -> Vec<PathBuf> {
    let mut endings = endings(path);
    if shared_crs(path).is_some() {
        endings.retain(|ending| ending != ".prj");
    }
    let has_parts = !endings.is_empty();
    let main = format!(".{}", extension(path));
    // A database's log is named after its exact spelling, and so is a picture's sidecar.
    let mixes_cases = !endings.iter().any(|ending| ending.ends_with("-wal") || ending.ends_with(".aux.xml"));
    let is_own = |file: &Path, ending: &String| match mixes_cases {
        true => *ending == main || endings.contains(ending),
        false if ending.starts_with(&main) => {
            endings.contains(ending) && file.to_string_lossy().starts_with(&*path.to_string_lossy())
        }
        false => endings.contains(ending),
    };
    let mut files: Vec<PathBuf> = path.exists().then(|| path.to_owned()).into_iter().collect();
    for (file, ending) in if has_parts { namesakes(path) } else { Vec::new() } {
        if file != path && is_own(&file, &ending) {
            files.insert(if ending == main { 0 } else { files.len() }, file);
        }
    }
    files
}

/// Whether `name` is the file of its dataset that users open.
pub(super) fn has_sidecars(name: &Path) -> bool {
    !endings(name).is_empty()
}

/// The file that `path` links to, so that the link stays. Not so for a format whose sidecars are
/// looked for beside the link.
pub(super) fn through_link(path: &Path) -> PathBuf {
    let has_parts = ["shp", "tab", "mif"].contains(&extension(path).as_str());
    match path.canonicalize() {
        Ok(real) if path.is_symlink() && !has_parts && extension(&real) == extension(path) => {
            name_outside_workspace(&real).unwrap_or(real)
        }
        _ => path.to_owned(),
    }
}

/// GDAL writes extensions in lower case, whatever it is asked for. Gives the parts of `draft` its own.
pub(crate) fn match_case(draft: &Path) -> std::io::Result<()> {
    let (asked, lower) = (draft.extension().unwrap_or_default(), extension(draft));
    if draft.exists() || !draft.with_extension(&lower).exists() {
        return Ok(());
    }
    for (file, ending) in namesakes(draft) {
        match extension(&file) {
            own if own == lower => fs::rename(&file, draft)?,
            own if ending == format!(".{own}") && asked == lower.to_uppercase().as_str() => {
                fs::rename(&file, file.with_extension(own.to_uppercase()))?;
            }
            _ => {}
        }
    }
    Ok(())
}

/// Keeps a `.prj` that another dataset reads too. Fails unless it is right for `draft` as well.
pub(super) fn spare_shared_crs(place: &Path, draft: &Path) -> Result<(), Cause> {
    let Some((old, reader)) = shared_crs(place) else { return Ok(()) };
    let read = |path: &Path| Crs::parse(&fs::read_to_string(path).ok()?).ok();
    let new = namesakes(draft).into_iter().find(|(_, ending)| ending == ".prj").map(|(file, _)| file);
    match (new.as_deref().and_then(read), read(&old), new) {
        (Some(new_crs), Some(old_crs), Some(new)) if new_crs.is_same(&old_crs) => Ok(fs::remove_file(new)?),
        (_, None, None) => Ok(()),
        _ => Err(format!(
            "would share {} with {}, which has another CRS; choose another name",
            old.display(),
            reader.display()
        )
        .into()),
    }
}
