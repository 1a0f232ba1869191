//! Files that come through Bevy's `AssetServer`.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use bevy::asset::io::Reader;
use bevy::asset::{AssetLoadFailedEvent, AssetLoader, AssetPath, LoadContext};
use bevy::ecs::system::SystemParam;
use bevy::prelude::*;
use drape_data::FileError;
use drape_render::Activity;
use tempfile::TempDir;

/// Each format, with what follows the stem in the names of the files that belong to it.
const FORMATS: [(&str, &[&str]); 20] = [
    ("shp", &["shx", "dbf", "prj", "cpg"]),
    ("tif", &["tfw", "tif.aux.xml"]),
    ("tiff", &["tfw", "tiff.aux.xml"]),
    ("csv", &["csvt", "prj"]),
    ("asc", &["prj"]),
    ("bil", &["hdr", "prj"]),
    ("tab", &["dat", "map", "id"]),
    ("mif", &["mid"]),
    ("gml", &["xsd"]),
    ("geojson", &[]),
    ("topojson", &[]),
    ("gpkg", &[]),
    ("fgb", &[]),
    ("gpx", &[]),
    ("kml", &[]),
    ("kmz", &[]),
    ("osm", &[]),
    ("pbf", &[]),
    ("hgt", &[]),
    ("zip", &[]),
];

/// A map or a DEM as an asset, for [`LayerFile::from_asset`](crate::LayerFile::from_asset) and
/// [`TerrainFile::from_asset`](crate::TerrainFile::from_asset). When Bevy reloads it, or a sidecar of it, they follow.
///
/// An asset source need not be a folder, and GDAL reads only files. So this is a temporary copy.
#[derive(Asset, TypePath, Clone, Debug)]
pub struct GisFile {
    folder: Arc<TempDir>,
    name: PathBuf,
    asset_path: String,
}

impl PartialEq for GisFile {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.folder, &other.folder)
    }
}

impl GisFile {
    /// The copy, which lasts as long as this does.
    pub(crate) fn path(&self) -> PathBuf {
        self.folder.path().join(&self.name)
    }

    /// An error of the copy, as one of the asset.
    pub(crate) fn blame(&self, error: FileError) -> FileError {
        FileError::new(&self.asset_path, error.cause.replace(&*self.path().to_string_lossy(), &self.asset_path))
    }
}

#[derive(TypePath)]
pub struct GisFileLoader {
    extensions: Vec<&'static str>,
}

impl Default for GisFileLoader {
    fn default() -> Self {
        // Games have their own uses for these two. They load all the same where the handle's type is given.
        let is_own = |extension: &&str| !["csv", "zip"].contains(extension);
        Self { extensions: FORMATS.into_iter().map(|(extension, _)| extension).filter(is_own).collect() }
    }
}

/// The files that may lie beside `main`, in the case that its own extension has.
fn sidecars(main: &Path) -> Vec<PathBuf> {
    let extension = main.extension().unwrap_or_default().to_string_lossy();
    let is_upper_case = extension.chars().all(char::is_uppercase);
    let endings =
        FORMATS.into_iter().filter(|(own, _)| extension.eq_ignore_ascii_case(own)).flat_map(|(_, endings)| endings);
    endings
        .map(|ending| main.with_extension(if is_upper_case { ending.to_uppercase() } else { ending.to_string() }))
        .collect()
}

impl AssetLoader for GisFileLoader {
    type Asset = GisFile;
    type Settings = ();
    type Error = std::io::Error;

    async fn load(&self, reader: &mut dyn Reader, _: &(), context: &mut LoadContext<'_>) -> std::io::Result<GisFile> {
        let asset_path = context.path().clone();
        let folder = tempfile::Builder::new().prefix("drape-").tempdir()?;
        let name = |path: &Path| PathBuf::from(path.file_name().unwrap_or_default());
        let mut bytes = Vec::new();
        reader.read_to_end(&mut bytes).await?;
        std::fs::write(folder.path().join(name(asset_path.path())), bytes)?;
        for sidecar in sidecars(asset_path.path()) {
            let beside = AssetPath::from_path_buf(sidecar.clone()).with_source(asset_path.source().clone_owned());
            if let Ok(bytes) = context.read_asset_bytes(beside).await {
                std::fs::write(folder.path().join(name(&sidecar)), bytes)?;
            }
        }
        Ok(GisFile { folder: Arc::new(folder), name: name(asset_path.path()), asset_path: asset_path.to_string() })
    }

    fn extensions(&self) -> &[&str] {
        &self.extensions
    }
}

/// Finds the files behind handles.
#[derive(SystemParam)]
pub struct GisFiles<'w> {
    assets: Option<Res<'w, Assets<GisFile>>>,
    server: Option<Res<'w, AssetServer>>,
}

impl GisFiles<'_> {
    /// None until it has loaded, and for good if it cannot.
    pub fn get(&self, handle: &Handle<GisFile>, activity: &mut Activity) -> Option<GisFile> {
        let state = self.server.as_ref().map(|server| server.load_state(handle));
        let file = self.assets.as_ref()?.get(handle).cloned();
        if state.is_some_and(|state| state.is_loading() || (state.is_loaded() && file.is_none())) {
            activity.report("Loading an asset");
        }
        file
    }
}

pub fn report_failures(mut failures: MessageReader<AssetLoadFailedEvent<GisFile>>, mut activity: ResMut<Activity>) {
    for failure in failures.read() {
        activity.fail(None, FileError::new(failure.path.to_string(), &failure.error));
    }
}
