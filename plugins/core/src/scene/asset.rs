//! DEMs and vector files that come through Bevy's `AssetServer`.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use bevy::asset::io::Reader;
use bevy::asset::{AssetLoader, AssetPath, LoadContext, LoadState};
use bevy::ecs::system::SystemParam;
use bevy::prelude::*;
use drape_data::FileError;
use drape_data::sidecars::{SidecarRole, suffixes};
use drape_render::Activity;
use tempfile::TempDir;

use super::status::{LoadStatus, report_failed};

/// The extensions that load as a [`GisFile`] by default.
///
/// `csv` and `zip` are left out, because games have their own uses for them. Such files still load when the type of the
/// handle is known, as it is in [`LayerFile::from_asset`](super::LayerFile::from_asset).
const EXTENSIONS: [&str; 18] = [
    "shp", "tif", "tiff", "asc", "bil", "tab", "mif", "gml", "geojson", "topojson", "gpkg", "fgb", "gpx", "kml", "kmz",
    "osm", "pbf", "hgt",
];

/// Registers [`GisFile`] as an asset. It is part of `DrapePlugins`, and does nothing in an app with no `AssetServer`.
#[derive(Clone, Copy, Debug, Default)]
pub struct GisAssetPlugin;

impl Plugin for GisAssetPlugin {
    fn build(&self, app: &mut App) {
        if app.world().contains_resource::<AssetServer>() {
            app.init_asset::<GisFile>().register_asset_loader(GisFileLoader);
        }
    }
}

/// A DEM or a vector file as an asset, for [`TerrainFile::from_asset`](super::TerrainFile::from_asset) and
/// [`LayerFile::from_asset`](super::LayerFile::from_asset).
/// They load again when Bevy reloads it or one of its sidecars.
///
/// GDAL reads only files, and an asset source need not be a folder. So this holds a temporary copy.
///
/// ```
/// use bevy::prelude::*;
/// use bevy_drape_core::prelude::*;
///
/// fn spawn_map(assets: Res<AssetServer>, mut commands: Commands) {
///     commands.spawn(TerrainFile::from_asset(assets.load("dem.tif")));
///     commands.spawn(LayerFile::from_asset(assets.load("roads.shp")));
/// }
/// # bevy::ecs::system::assert_is_system(spawn_map);
/// ```
#[derive(Asset, TypePath, Clone, Debug)]
pub struct GisFile {
    /// Holds the copy and its sidecars. It is deleted when the last clone is dropped.
    folder: Arc<TempDir>,
    file_name: PathBuf,
    asset_path: String,
}

impl PartialEq for GisFile {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.folder, &other.folder)
    }
}

impl GisFile {
    /// Returns the path of the temporary copy.
    pub(super) fn path(&self) -> PathBuf {
        self.folder.path().join(&self.file_name)
    }

    /// Makes an error about the temporary copy name the asset instead. Errors about other files stay as they are.
    pub(super) fn with_asset_path(&self, error: FileError) -> FileError {
        if !error.path.starts_with(self.folder.path()) {
            return error;
        }
        FileError::new(&self.asset_path, error.cause.replace(&*self.path().to_string_lossy(), &self.asset_path))
    }
}

#[derive(TypePath)]
struct GisFileLoader;

impl AssetLoader for GisFileLoader {
    type Asset = GisFile;
    type Settings = ();
    type Error = std::io::Error;

    async fn load(&self, reader: &mut dyn Reader, _: &(), context: &mut LoadContext<'_>) -> std::io::Result<GisFile> {
        let asset_path = context.path().clone();
        let folder = tempfile::Builder::new().prefix("drape-").tempdir()?;
        let file_name = file_name_of(asset_path.path());

        let mut bytes = Vec::new();
        reader.read_to_end(&mut bytes).await?;
        std::fs::write(folder.path().join(&file_name), bytes)?;
        for sidecar in possible_sidecars(asset_path.path()) {
            let copy = folder.path().join(file_name_of(&sidecar));
            let sidecar = AssetPath::from_path_buf(sidecar).with_source(asset_path.source().clone_owned());
            if let Ok(bytes) = context.read_asset_bytes(sidecar).await {
                std::fs::write(copy, bytes)?;
            }
        }
        Ok(GisFile { folder: Arc::new(folder), file_name, asset_path: asset_path.to_string() })
    }

    fn extensions(&self) -> &[&str] {
        &EXTENSIONS
    }
}

fn file_name_of(path: &Path) -> PathBuf {
    path.file_name().unwrap_or_default().into()
}

/// Returns the paths that the sidecars of `main_file` would have, in the case of its own extension.
fn possible_sidecars(main_file: &Path) -> Vec<PathBuf> {
    let is_upper_case = main_file.extension().unwrap_or_default().to_string_lossy().chars().all(char::is_uppercase);
    let mut suffixes = suffixes(main_file, &[SidecarRole::Content]);
    // An automatic style starts from the one that QGIS has saved.
    suffixes.push("qml".into());
    suffixes
        .into_iter()
        .map(|suffix| main_file.with_extension(if is_upper_case { suffix.to_uppercase() } else { suffix }))
        .collect()
}

/// The asset of an entity is still loading, or has failed to load.
pub(super) struct AssetUnavailable;

/// Looks up the files behind handles.
#[derive(SystemParam)]
pub(super) struct GisAssets<'w> {
    assets: Option<Res<'w, Assets<GisFile>>>,
    server: Option<Res<'w, AssetServer>>,
}

impl GisAssets<'_> {
    /// Returns the file behind an entity's handle, or `None` if it has no handle.
    ///
    /// If the asset has failed to load, this marks the entity as failed, once.
    pub fn resolve(
        &self,
        handle: Option<&Handle<GisFile>>,
        entity: &mut EntityCommands,
        status: &LoadStatus,
        activity: &mut Activity,
    ) -> Result<Option<GisFile>, AssetUnavailable> {
        let Some(handle) = handle else { return Ok(None) };
        let file = self.assets.as_ref().and_then(|assets| assets.get(handle));
        match self.server.as_ref().map(|server| server.load_state(handle)) {
            Some(LoadState::Failed(cause)) => {
                let error = FileError::new(handle.path().map(ToString::to_string).unwrap_or_default(), cause);
                if status.error() != Some(&error) {
                    report_failed(entity, error, activity);
                }
                return Err(AssetUnavailable);
            }
            Some(LoadState::Loading) => activity.report("Loading an asset"),
            // The server can be a frame ahead of `Assets`.
            Some(LoadState::Loaded) if file.is_none() => activity.report("Loading an asset"),
            _ => {}
        }
        file.cloned().map(Some).ok_or(AssetUnavailable)
    }
}
