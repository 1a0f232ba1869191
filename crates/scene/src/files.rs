//! Terrain and layers that a program names by their files.

use std::path::PathBuf;
use std::sync::Arc;

use bevy::prelude::*;
use drape_data::cache::Cache;
use drape_data::{Dem, Features, FileError, Frame};
use drape_gdal::{Progress, Surveyed, VectorOptions, place_layer, read_layers_to_draw, survey_layers};
use drape_render::{Activity, Job, Shared};
use drape_terrain::Terrain;
use drape_vector::lod::Layer;

use crate::asset::{GisFile, GisFiles};
use crate::{Embedded, InputOptions, TerrainEntry, demo, is_demo, loading};

/// Reads a DEM in the background, and then gives its entity a `Terrain`. Errors go to `Activity`.
#[derive(Component, Clone, Debug, PartialEq, Reflect)]
#[reflect(Component)]
#[require(Visibility, TerrainJob)]
pub struct TerrainFile {
    paths: Vec<PathBuf>,
    asset: Option<Handle<GisFile>>,
}

impl TerrainFile {
    /// Any raster that GDAL reads, a source of tiles that says its bounds, or `demo:alps` or `demo:island`.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self { paths: vec![path.into()], asset: None }
    }

    /// A DEM from the `AssetServer`. It is read again whenever the asset changes.
    pub fn from_asset(asset: Handle<GisFile>) -> Self {
        Self { paths: Vec::new(), asset: Some(asset) }
    }

    /// Adds another tile of the same DEM.
    #[must_use]
    pub fn with_tile(mut self, path: impl Into<PathBuf>) -> Self {
        self.paths.push(path.into());
        self
    }
}

/// Reads a map in the background once there is a `Terrain`, reprojects it to that, and gives its entity
/// a `Layer`. Errors go to `Activity`.
///
/// A single layer of a million vertices or more is prepared once, into the user's cache, and streamed from there.
#[derive(Component, Clone, Debug, PartialEq, Reflect)]
#[reflect(Component)]
#[require(Visibility, LayerJob)]
pub struct LayerFile {
    path: PathBuf,
    asset: Option<Handle<GisFile>>,
    layer: Option<String>,
    order: i32,
    uses_cache: bool,
}

impl LayerFile {
    /// All layers of any vector file that GDAL reads, or of a demo, as one.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self { path: path.into(), asset: None, layer: None, order: 0, uses_cache: true }
    }

    /// The same from the `AssetServer`. It is read again whenever the asset changes.
    pub fn from_asset(asset: Handle<GisFile>) -> Self {
        Self { asset: Some(asset), ..Self::new("") }
    }

    /// Only the layer with this name.
    #[must_use]
    pub fn with_layer(self, name: &str) -> Self {
        Self { layer: Some(name.to_owned()), ..self }
    }

    /// Sets `Layer::order`.
    #[must_use]
    pub fn with_order(self, order: i32) -> Self {
        Self { order, ..self }
    }

    /// Prepares a large layer into a temporary file each time, and leaves the user's cache alone. An asset always does.
    #[must_use]
    pub fn without_cache(self) -> Self {
        Self { uses_cache: false, ..self }
    }

    fn read(&self, dem: Option<&Dem>, embedded: Embedded) -> Result<Features, FileError> {
        if is_demo(&self.path) {
            let mut layers = demo::build(&self.path, embedded)?.layers;
            layers.retain(|own| self.layer.as_ref().is_none_or(|name| own.name.starts_with(name)));
            return layers
                .into_iter()
                .reduce(Features::joined)
                .ok_or_else(|| FileError::new(&self.path, "has no such layer"));
        }
        let options = VectorOptions { layer: self.layer.clone(), ..default() };
        let cache = Cache::for_user().filter(|_| self.uses_cache);
        let frame = dem.map_or_else(Frame::default, |dem| dem.frame.clone());
        let ground = dem.map(Dem::extent);
        let surveyed = survey_layers(&self.path, &options, cache.as_ref())?;
        if let [Surveyed::Large(large)] = &surveyed[..] {
            let placed = large.clone().place(&frame, ground).map_err(|cause| FileError::new(&self.path, cause))?;
            return placed.prepare(cache.as_ref(), &Progress::new(placed.bounds));
        }
        let small =
            surveyed.into_iter().map(|layer| if let Surveyed::Small(small) = layer { Some(small) } else { None });
        // Only layers in memory can be joined.
        let layers = small.collect::<Option<Vec<_>>>().map_or_else(|| read_layers_to_draw(&self.path, &options), Ok)?;
        let placed = layers.into_iter().map(|layer| place_layer(layer, &frame, ground));
        // Those that cannot be placed are left out, unless all are.
        let joined = placed.reduce(|all, next| match (all, next) {
            (Ok(all), Ok(next)) => Ok(all.joined(next)),
            (all, next) => next.or(all),
        });
        joined.unwrap_or(Err("has no geometry".into())).map_err(|cause| FileError::new(&self.path, cause))
    }
}

#[derive(Clone, PartialEq)]
struct TerrainInput {
    paths: Vec<PathBuf>,
    asset: Option<GisFile>,
}

impl TerrainInput {
    fn read(self, embedded: Embedded) -> Result<Option<Dem>, FileError> {
        let source = self.asset.iter().map(GisFile::path).chain(self.paths).collect();
        let read = loading::read_terrain(
            &TerrainEntry { source, ..default() },
            &InputOptions::default().tile_access(),
            embedded,
        );
        let blame = |error: FileError| match self.asset.as_ref().filter(|asset| asset.path() == error.path) {
            Some(asset) => asset.blame(error),
            None => error,
        };
        Ok(read.map_err(blame)?.map(|(dem, _)| dem))
    }
}

#[derive(Clone, PartialEq)]
struct LayerInput {
    file: LayerFile,
    asset: Option<GisFile>,
    dem: Option<Shared<Dem>>,
}

impl LayerInput {
    fn read(self, embedded: Embedded) -> Result<Features, FileError> {
        let dem = self.dem.as_ref().map(|dem| &***dem);
        match self.asset {
            Some(asset) => LayerFile { path: asset.path(), uses_cache: false, ..self.file }
                .read(dem, embedded)
                .map_err(|error| asset.blame(error)),
            None => self.file.read(dem, embedded),
        }
    }
}

/// It holds its input, and so the copy of an asset from which a large DEM is read as it is needed.
#[derive(Component, Default)]
pub struct TerrainJob(Job<TerrainInput, Result<Option<Dem>, FileError>>);

#[derive(Component, Default)]
pub struct LayerJob(Job<LayerInput, Result<Features, FileError>>);

pub fn load_terrain(
    mut files: Query<(Entity, &TerrainFile, &mut TerrainJob)>,
    assets: GisFiles,
    embedded: Res<Embedded>,
    mut activity: ResMut<Activity>,
    mut commands: Commands,
) {
    for (entity, file, mut job) in &mut files {
        let asset = file.asset.as_ref().and_then(|handle| assets.get(handle, &mut activity));
        if asset.is_some() != file.asset.is_some() {
            continue;
        }
        let (input, embedded) = (TerrainInput { paths: file.paths.clone(), asset }, *embedded);
        match job.0.run(&mut activity, "Reading the DEM", input, move |input| input.read(embedded)) {
            Some(Ok(Some(dem))) => _ = commands.entity(entity).insert(Terrain::from_dem(Arc::new(dem))),
            Some(Err(error)) => activity.fail(entity, error),
            _ => {}
        }
    }
}

pub fn load_layers(
    mut files: Query<(Entity, &LayerFile, &mut LayerJob)>,
    terrains: Query<&Terrain>,
    assets: GisFiles,
    embedded: Res<Embedded>,
    mut activity: ResMut<Activity>,
    mut commands: Commands,
) {
    let Some(terrain) = terrains.iter().next() else { return };
    for (entity, file, mut job) in &mut files {
        let asset = file.asset.as_ref().and_then(|handle| assets.get(handle, &mut activity));
        if asset.is_some() != file.asset.is_some() {
            continue;
        }
        let input = LayerInput { file: file.clone(), asset, dem: terrain.dem().cloned().map(Shared) };
        let embedded = *embedded;
        match job.0.run(&mut activity, "Reading a map", input, move |input| input.read(embedded)) {
            Some(Ok(read)) => {
                _ = commands.entity(entity).insert(Layer::from_features(Arc::new(read)).with_order(file.order))
            }
            Some(Err(error)) => activity.fail(entity, error),
            None => {}
        }
    }
}
