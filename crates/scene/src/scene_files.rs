//! Reads and writes scene and flight files.
//!
//! In a file, paths are relative to that file, and the keys and passwords in addresses are replaced by names. In
//! memory, every address is complete, as the process would open it.

use std::path::{Component, Path, PathBuf};

use drape_data::FileError;
use drape_data::output::Output;
use drape_data::source::WORLD;

use crate::format::{Bookmark, FlightFile, Scene};
use crate::keys;
use crate::loader::Loader;

impl Loader {
    /// Reads a scene file without loading its data. The keys that it names are filled in from the user's key file.
    pub fn read_scene(&self, path: &Path) -> Result<Scene, FileError> {
        let text = self.source(path)?.read_text(path)?;
        let mut scene = Scene::from_toml(&text).map_err(|error| FileError::new(path, error))?;
        for address in scene.addresses_mut() {
            keys::restore(address)?;
            if let Some(resolved) = self.resolve_beside(address, path) {
                *address = resolved;
            }
        }
        Ok(scene)
    }

    /// Writes a scene file, completely or not at all. Keys and passwords in its addresses go to the user's key file.
    pub fn write_scene(&self, mut scene: Scene, path: &Path) -> Result<(), FileError> {
        let folder = canonical_path(path).with_file_name("");
        for address in scene.addresses_mut() {
            if self.local_file(address).is_some() {
                let source = self.source(address)?;
                *address = source.map_path(address, &|file| relative_path(&canonical_path(file), &folder));
            }
            keys::withhold(address)?;
        }
        write_toml(path, scene.to_toml())
    }

    /// Reads a flight file. It has at least one view.
    pub fn read_flight(&self, path: &Path) -> Result<FlightFile, FileError> {
        let text = self.source(path)?.read_text(path)?;
        FlightFile::from_toml(&text).map_err(|error| FileError::new(path, error))
    }

    /// Resolves an address against the scene file that it is written in. Returns `None` if it is not a path.
    fn resolve_beside(&self, address: &Path, scene_path: &Path) -> Option<PathBuf> {
        let source = self.source(address).ok()?;
        // The scene may have been written on Windows.
        let resolve = |written: &Path| scene_path.with_file_name(written.to_string_lossy().replace('\\', "/"));
        let resolved = source.map_path(address, &resolve);
        source.local_file(&resolved)?;
        // A file that is called `world` takes precedence over the tiles of that name.
        let is_file_called_world = address == Path::new(WORLD) && resolved.exists();
        (source.local_file(address).is_some() || is_file_called_world).then_some(resolved)
    }
}

impl FlightFile {
    /// Writes a flight through `views`, completely or not at all.
    pub fn write(views: &[Bookmark], path: &Path) -> Result<(), FileError> {
        write_toml(path, Self::new(views.to_vec()).to_toml())
    }
}

fn write_toml(path: &Path, text: Result<String, toml::ser::Error>) -> Result<(), FileError> {
    let text = text.map_err(|error| FileError::new(path, error))?;
    Output::new(path, true)?.write(text.as_bytes())
}

/// Makes a path absolute and resolves the links among its folders, so that `..` leads where it appears to.
/// The file itself need not exist.
fn canonical_path(path: &Path) -> PathBuf {
    let path = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
    let folder = path.parent().and_then(|folder| folder.canonicalize().ok());
    match (folder, path.file_name()) {
        (Some(folder), Some(name)) => folder.join(name),
        _ => path,
    }
}

/// Returns the way from `folder` to `path`. A path on another drive, or one of GDAL's virtual paths, stays absolute.
fn relative_path(path: &Path, folder: &Path) -> PathBuf {
    let common = path.components().zip(folder.components()).take_while(|(left, right)| left == right).count();
    if common == 0 || path.to_string_lossy().starts_with("/vsi") {
        return path.to_owned();
    }
    let steps_up = folder.components().skip(common).map(|_| Component::ParentDir);
    steps_up.chain(path.components().skip(common)).collect()
}
