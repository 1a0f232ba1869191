//! A layer that is named by its address.

use std::path::PathBuf;

use bevy::prelude::*;
use drape_data::FileError;
use drape_geometry::plane::Bounds;
use drape_render::Job;
use drape_scene::{InputOptions, LayerEntry, LoadedLayer, Loader, TargetFrame};

use super::asset::GisFile;
use super::status::LoadStatus;

/// Reads features, an image or a grid of measurements in the background, and drapes them as its entity's layer.
/// Insert a new one to load another.
///
/// The data is reprojected to the [`Terrain`](drape_terrain::Terrain). If the app has none, and none is loading, the
/// layers get flat ground, and map coordinates count from the centre of the lowest layer.
///
/// The entity's [`LoadStatus`] tells how loading went, and lists any layers of the file that had to be left out. A
/// single layer of a million vertices or more is prepared once into the user's cache, and is streamed from there.
///
/// ```no_run
/// use bevy::prelude::*;
/// use bevy_drape_core::prelude::*;
///
/// fn spawn_layers(mut commands: Commands) {
///     commands.spawn(LayerFile::new("orthophoto.tif").with_order(-1));
///     commands.spawn(LayerFile::new("town.gpkg").with_layer("land use").with_automatic_style());
///     commands.spawn((
///         LayerFile::new("town.gpkg").with_layer("roads").with_order(1),
///         Style::default().with_stroke(Color::BLACK, Width::Pixels(2.0)),
///     ));
/// }
/// ```
#[derive(Component, Clone, Debug, PartialEq, Reflect)]
#[reflect(Component)]
#[require(Visibility, LoadStatus, LayerLoading)]
pub struct LayerFile {
    path: PathBuf,
    pub(super) asset: Option<Handle<GisFile>>,
    layer: Option<String>,
    crs: Option<String>,
    encoding: Option<String>,
    pub(super) order: i32,
    pub(super) is_tiles: bool,
    pub(super) has_automatic_style: bool,
    uses_cache: bool,
}

impl LayerFile {
    /// Names a layer. With `DrapePlugins` it can be any vector file or raster that GDAL reads, or a demo.
    ///
    /// All the vector layers of a file are merged into one. If it has none, its first raster is draped.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self {
            path: path.into(),
            asset: None,
            layer: None,
            crs: None,
            encoding: None,
            order: 0,
            is_tiles: false,
            has_automatic_style: false,
            uses_cache: true,
        }
    }

    /// Takes a layer from the `AssetServer`. It is read again whenever the asset changes.
    pub fn from_asset(asset: Handle<GisFile>) -> Self {
        Self { asset: Some(asset), ..Self::new("") }
    }

    /// Drapes web tiles of pictures over the whole terrain: PMTiles, MBTiles, a TileJSON or a `{z}/{x}/{y}` pattern.
    pub fn tiles(address: impl Into<PathBuf>) -> Self {
        Self { is_tiles: true, ..Self::new(address) }
    }

    /// Reads only the layer or the image that has this name.
    #[must_use]
    pub fn with_layer(self, name: &str) -> Self {
        Self { layer: Some(name.to_owned()), ..self }
    }

    /// Sets the layer's place in the stack. It is drawn over layers of a lower order.
    #[must_use]
    pub fn with_order(self, order: i32) -> Self {
        Self { order, ..self }
    }

    /// Sets the CRS of data that declares none, such as `EPSG:2056`.
    #[must_use]
    pub fn with_crs(self, crs: &str) -> Self {
        Self { crs: Some(crs.to_owned()), ..self }
    }

    /// Sets the text encoding of a file that declares none, such as `windows-1251`.
    #[must_use]
    pub fn with_encoding(self, encoding: &str) -> Self {
        Self { encoding: Some(encoding.to_owned()), ..self }
    }

    /// Styles the layer as the program would: with the style that QGIS has saved for it, the built-in one for
    /// OpenStreetMap, or a guess. This replaces the entity's `Style` and `Rules` each time the layer is loaded.
    #[must_use]
    pub fn with_automatic_style(self) -> Self {
        Self { has_automatic_style: true, ..self }
    }

    /// Leaves the user's cache alone, so that a large layer is prepared into a temporary file each time.
    /// Assets never use the cache.
    #[must_use]
    pub fn without_cache(self) -> Self {
        Self { uses_cache: false, ..self }
    }
}

/// The input of the job that loads a layer. The layer is loaded again whenever this changes.
#[derive(Clone, PartialEq)]
pub(super) struct LayerRequest {
    pub file: LayerFile,
    /// The job keeps this, and so keeps the temporary copy that the layer may be streamed from.
    pub asset: Option<GisFile>,
    /// The frame to place the layer in. With `None`, the layer gets one that is centred on it.
    pub target: Option<TargetFrame>,
}

/// A layer that has been read.
pub(super) struct LayerResult {
    pub layer: LoadedLayer,
    /// The bounding box of the layer, which takes too long to find during a frame.
    pub bounds: Bounds,
}

impl LayerRequest {
    pub fn load(self, loader: &Loader) -> Result<LayerResult, FileError> {
        let Self { file, asset, target } = &self;
        let entry = LayerEntry {
            layer: file.layer.clone(),
            crs: file.crs.clone(),
            encoding: file.encoding.clone(),
            tiles: file.is_tiles,
            ..LayerEntry::new(asset.as_ref().map_or(file.path.clone(), GisFile::path))
        };
        // The copy of an asset has a new path each time, so the cache would never be hit.
        let options = InputOptions { no_cache: !file.uses_cache || asset.is_some(), ..default() };
        let mut layer = loader.load_layer(&entry, target.as_ref(), &options).map_err(|error| self.user_error(error))?;
        if file.has_automatic_style {
            loader.apply_automatic_style(&mut layer.item, target.as_ref());
        }
        layer.skipped = layer.skipped.into_iter().map(|error| self.user_error(error)).collect();
        Ok(LayerResult { bounds: layer.item.content.bounds(), layer })
    }

    /// Makes an error name the layer as the program did, and not by the temporary copy of its asset.
    pub fn user_error(&self, error: FileError) -> FileError {
        match &self.asset {
            Some(asset) => asset.with_asset_path(error),
            None => error,
        }
    }
}

/// The state of loading one [`LayerFile`].
#[derive(Component, Default)]
pub(super) struct LayerLoading {
    pub job: Job<LayerRequest, Result<LayerResult, FileError>>,
    /// A large layer that has been opened, and is now being prepared.
    pub preparing: Option<LoadedLayer>,
    /// The request with which this layer has set the frame of the flat ground, or has failed to. As long as the file
    /// stays the same, that request is repeated, so that the layer is not loaded a second time.
    pub request_without_target: Option<LayerRequest>,
    /// The bounding box of the layer, if it lies on flat ground.
    pub bounds_on_flat_ground: Option<Bounds>,
}
