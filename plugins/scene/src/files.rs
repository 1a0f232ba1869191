//! Terrain and layers that a program names by their files.

use std::path::PathBuf;
use std::sync::Arc;

use bevy::prelude::*;
use drape_gis::{Column, Dem, Features, FileError, Frame, Value, VectorOptions, place_layer, read_layers};
use drape_lod::Layer;
use drape_terrain::Terrain;
use drape_view::{Activity, Job, Shared};

use crate::{Embedded, TerrainEntry, demo, is_demo, loading};

/// Reads a DEM in the background, and then gives its entity a `Terrain`. Errors go to `Activity`.
#[derive(Component, Clone, Debug, PartialEq)]
#[require(TerrainJob)]
pub struct TerrainFile(Vec<PathBuf>);

impl TerrainFile {
    /// Any raster that GDAL reads, or `demo:alps` or `demo:island`.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self(vec![path.into()])
    }

    /// Adds another tile of the same DEM.
    #[must_use]
    pub fn with_tile(mut self, path: impl Into<PathBuf>) -> Self {
        self.0.push(path.into());
        self
    }
}

/// Reads a map in the background once there is a `Terrain`, reprojects it to that, and gives its entity
/// a `Layer`. Errors go to `Activity`.
#[derive(Component, Clone, Debug, PartialEq)]
#[require(LayerJob)]
pub struct LayerFile {
    path: PathBuf,
    layer: Option<String>,
    order: i32,
}

impl LayerFile {
    /// All layers of any vector file that GDAL reads, or of a demo, as one.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self { path: path.into(), layer: None, order: 0 }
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

    fn read(&self, dem: Option<&Dem>, embedded: Embedded) -> Result<Features, FileError> {
        if is_demo(&self.path) {
            let mut layers = demo::build(&self.path, embedded)?.layers;
            layers.retain(|own| self.layer.as_ref().is_none_or(|name| own.name.starts_with(name)));
            return layers.into_iter().reduce(join).ok_or_else(|| FileError::new(&self.path, "has no such layer"));
        }
        let layers = read_layers(&self.path, &VectorOptions { layer: self.layer.clone(), ..default() })?;
        let frame = dem.map_or_else(Frame::default, |dem| dem.frame.clone());
        let placed = layers.into_iter().map(|layer| place_layer(layer, &frame, dem.map(Dem::extent)));
        let joined = placed.reduce(|all, next| match (all, next) {
            (Ok(all), Ok(next)) => Ok(join(all, next)),
            (all, next) => next.or(all),
        });
        joined.unwrap_or(Err("has no geometry".into())).map_err(|cause| FileError::new(&self.path, cause))
    }
}

/// The features of both, with the attributes of either.
fn join(mut all: Features, mut next: Features) -> Features {
    next.paths.paths.iter_mut().for_each(|path| path.feature += all.count as u32);
    next.paths.points.iter_mut().for_each(|point| point.1 += all.count as u32);
    all.paths.append(&next.paths);
    for Column { name, values } in next.columns {
        let known = all.columns.iter().position(|column| column.name == name);
        let column = match known {
            Some(at) => &mut all.columns[at],
            None => all.columns.push_mut(Column { name, values: Vec::new() }),
        };
        column.values.resize(all.count, Value::Null);
        column.values.extend(values);
    }
    Features { count: all.count + next.count, ..all }
}

#[derive(Component, Default)]
pub struct TerrainJob(Job<TerrainFile, Result<Option<Dem>, FileError>>);

#[derive(Component, Default)]
pub struct LayerJob(Job<(LayerFile, Option<Shared<Dem>>), Result<Features, FileError>>);

pub fn load_terrain(
    mut files: Query<(Entity, &TerrainFile, &mut TerrainJob)>,
    embedded: Res<Embedded>,
    mut activity: ResMut<Activity>,
    mut commands: Commands,
) {
    for (entity, file, mut job) in &mut files {
        let embedded = *embedded;
        let read = move |file: TerrainFile| {
            Ok(loading::read_terrain(&TerrainEntry { source: file.0, ..default() }, embedded)?.map(|read| read.0))
        };
        match job.0.run(&mut activity, "Reading the DEM", file.clone(), read) {
            Some(Ok(Some(dem))) => _ = commands.entity(entity).insert(Terrain::from_dem(Arc::new(dem))),
            Some(Err(error)) => activity.fail(error),
            _ => {}
        }
    }
}

pub fn load_layers(
    mut files: Query<(Entity, &LayerFile, &mut LayerJob)>,
    terrains: Query<&Terrain>,
    embedded: Res<Embedded>,
    mut activity: ResMut<Activity>,
    mut commands: Commands,
) {
    let Some(terrain) = terrains.iter().next() else { return };
    for (entity, file, mut job) in &mut files {
        let (embedded, input) = (*embedded, (file.clone(), terrain.dem().cloned().map(Shared)));
        let read =
            move |(file, dem): (LayerFile, Option<Shared<Dem>>)| file.read(dem.as_ref().map(|dem| &*dem.0), embedded);
        match job.0.run(&mut activity, "Reading a map", input, read) {
            Some(Ok(read)) => {
                _ = commands.entity(entity).insert(Layer::from_features(Arc::new(read)).with_order(file.order))
            }
            Some(Err(error)) => activity.fail(error),
            None => {}
        }
    }
}
