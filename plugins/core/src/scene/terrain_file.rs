//! A terrain that is named by its address.

use std::path::PathBuf;
use std::sync::Arc;

use bevy::prelude::*;
use drape_data::source::WORLD;
use drape_data::{Dem, FileError};
use drape_render::{Activity, Job, JobSpec};
use drape_scene::{InputOptions, Loader, TerrainEntry, checked_bounds};
use drape_terrain::Terrain;

use super::asset::{GisAssets, GisFile};
use super::credit::set_source_credit;
use super::status::{LoadStatus, current_result, report_failed, report_loaded};

/// Reads a DEM in the background, and then gives its entity a [`Terrain`]. Insert a new one to load another.
///
/// The entity's [`LoadStatus`] tells how that went. Map coordinates count from the centre of the DEM, and
/// [`Terrain::to_map`] converts to them from the DEM's CRS.
///
/// ```no_run
/// use bevy::prelude::*;
/// use bevy_drape_core::prelude::*;
///
/// fn spawn_terrain(mut commands: Commands) {
///     commands.spawn(TerrainFile::new("west.tif").with_tile("east.tif").with_height_unit("ft"));
/// }
/// ```
#[derive(Component, Clone, Debug, PartialEq, Reflect)]
#[reflect(Component)]
#[require(Visibility, LoadStatus, TerrainJob)]
pub struct TerrainFile {
    paths: Vec<PathBuf>,
    asset: Option<Handle<GisFile>>,
    crs: Option<String>,
    height_unit: Option<String>,
    bounds: Option<[f64; 4]>,
    allows_world: bool,
}

impl TerrainFile {
    /// Names a terrain. With `DrapePlugins` it can be any raster that GDAL reads, a source of height tiles,
    /// `demo:alps` or `demo:island`.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self { paths: vec![path.into()], asset: None, crs: None, height_unit: None, bounds: None, allows_world: false }
    }

    /// Takes a DEM from the `AssetServer`. It is read again whenever the asset changes.
    pub fn from_asset(asset: Handle<GisFile>) -> Self {
        Self { paths: Vec::new(), asset: Some(asset), ..Self::new("") }
    }

    /// Fetches an area from the open set of height tiles for the whole Earth, over the network.
    /// `bounds` are degrees west, south, east and north.
    pub fn world(bounds: [f64; 4]) -> Self {
        Self { allows_world: true, ..Self::new(WORLD).with_bounds(bounds) }
    }

    /// Adds another file of the same DEM. The files are merged.
    #[must_use]
    pub fn with_tile(mut self, path: impl Into<PathBuf>) -> Self {
        self.paths.push(path.into());
        self
    }

    /// Sets the CRS of a DEM that declares none, such as `EPSG:2056`.
    #[must_use]
    pub fn with_crs(self, crs: &str) -> Self {
        Self { crs: Some(crs.to_owned()), ..self }
    }

    /// Overrides the unit of the DEM's heights, such as `ft`.
    #[must_use]
    pub fn with_height_unit(self, unit: &str) -> Self {
        Self { height_unit: Some(unit.to_owned()), ..self }
    }

    /// Sets the area to take from height tiles, in degrees west, south, east and north. The default is all they cover.
    #[must_use]
    pub fn with_bounds(self, bounds: [f64; 4]) -> Self {
        Self { bounds: Some(bounds), ..self }
    }
}

/// The input of the job. The job keeps it, and so keeps the copy of an asset from which a large DEM is streamed.
#[derive(Clone)]
struct TerrainRequest {
    file: TerrainFile,
    asset: Option<GisFile>,
}

impl PartialEq for TerrainRequest {
    fn eq(&self, other: &Self) -> bool {
        // Bounds are compared by their bits. One that is NaN would otherwise restart the job in every frame.
        let split = |file: &TerrainFile| {
            (file.bounds.map(|bounds| bounds.map(f64::to_bits)), TerrainFile { bounds: None, ..file.clone() })
        };
        self.asset == other.asset && split(&self.file) == split(&other.file)
    }
}

impl TerrainRequest {
    fn load(self, loader: &Loader) -> Result<Dem, FileError> {
        let Self { file, asset } = self;
        let source: Vec<PathBuf> = asset.iter().map(GisFile::path).chain(file.paths).collect();
        let bounds = file.bounds.map(|bounds| checked_bounds(&bounds)).transpose();
        let bounds = bounds.map_err(|cause| FileError::new(source.first().cloned().unwrap_or_default(), cause))?;
        let entry = TerrainEntry { source, crs: file.crs, height_unit: file.height_unit, bounds, encoding: None };
        let options = InputOptions { allows_world: file.allows_world, ..default() };
        loader.load_terrain(&entry, &options).map_err(|error| match &asset {
            Some(asset) => asset.with_asset_path(error),
            None => error,
        })
    }
}

#[derive(Component, Default)]
pub(super) struct TerrainJob(Job<TerrainRequest, Result<Dem, FileError>>);

pub(super) fn load_terrain_files(
    mut files: Query<(Entity, &TerrainFile, &mut TerrainJob, &mut LoadStatus)>,
    assets: GisAssets,
    loader: Res<Loader>,
    mut activity: ResMut<Activity>,
    mut commands: Commands,
) {
    for (entity, file, mut job, mut status) in &mut files {
        let mut entity = commands.entity(entity);
        let Ok(asset) = assets.resolve(file.asset.as_ref(), &mut entity, &status, &mut activity) else { continue };
        let request = TerrainRequest { file: file.clone(), asset };
        let loader = loader.clone();
        let result =
            job.0.run(&mut activity, JobSpec::io("Reading the DEM"), request, move |request| request.load(&loader));
        match current_result(result, job.0.is_running(), &mut status) {
            Some(Ok(dem)) => {
                let notes = dem.notes.clone();
                entity.queue(set_source_credit::<TerrainFile>(dem.credit.clone()));
                entity.insert(Terrain::from_dem(Arc::new(dem)));
                report_loaded(&mut entity, notes, Vec::new());
            }
            Some(Err(error)) => report_failed(&mut entity, error, &mut activity),
            None => {}
        }
    }
}
