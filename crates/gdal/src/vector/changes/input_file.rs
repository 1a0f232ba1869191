//! Opens one input file, and reads all its rows into memory.

use std::path::{Path, PathBuf};
use std::sync::mpsc::sync_channel;

use drape_data::output::Snapshot;
use drape_geometry::paths::Paths;
use gdal::vector::LayerAccess;
use glam::DVec2;

use super::working_copy::WorkingCopy;
use crate::error::Cause;
use crate::library::{take_failure, take_warnings};
use crate::output::file_on_disk;
use crate::vector::ogr::{Flattener, Row, declared_crs, ensure_complete, has_geometry_column};
use crate::vector::read::{
    Format, LayerLocation, NO_GEOMETRY, Source, VectorOptions, add_measures, choose_layers, ensure_within_limit,
    open_sources, skipped_note,
};

const ROWS_PER_BATCH: usize = 256;
const BATCHES_READ_AHEAD: usize = 16;

/// Parts of GDAL's warnings about GeoJSON that do not apply here. Long numbers and ids are written from the file's
/// text, and not from what GDAL made of them.
const IRRELEVANT_WARNINGS: [&str; 2] = ["Will be clamped", "Several features with id"];

/// An open file, with the rows of the layers that were chosen from it.
pub(crate) struct InputFile {
    pub path: PathBuf,
    /// Declared before `sources`, because rows must be dropped before their datasets.
    pub layers: Vec<WorkingCopy>,
    pub sources: Vec<Source>,
    /// Whether the user chose a single layer by name.
    pub is_one_layer: bool,
    /// The file on disk that holds the first layer.
    watched_file: PathBuf,
    /// The state of `watched_file` before the rows were read.
    snapshot: Snapshot,
}

impl InputFile {
    /// Reads the file. Also returns the geometry of each layer that has any, in the layer's own CRS and with features
    /// numbered from `first_feature`.
    pub fn open(
        path: &Path,
        options: &VectorOptions,
        first_feature: usize,
        notes: &mut Vec<String>,
    ) -> Result<(Self, Vec<Paths>), Cause> {
        take_warnings();
        let sources = open_sources(path, options)?;
        let locations = choose_layers(&sources, path, options.layer.as_deref())?;
        notes.extend(sources.iter().flat_map(|source| source.notes.iter().cloned()));
        let watched_file = file_on_disk(locations.first().map_or(path, |layer| &sources[layer.source].address));
        let mut input = Self {
            path: path.to_owned(),
            layers: Vec::new(),
            sources,
            is_one_layer: options.layer.is_some(),
            snapshot: Snapshot::of(&watched_file),
            watched_file,
        };

        let mut flattener = Flattener::default();
        let mut maps = Vec::new();
        for location in locations {
            maps.push(input.add_layer(location, options, first_feature + input.feature_count(), &mut flattener)?);
        }
        maps.retain(|map| map.vertex_count() > 0);
        if maps.is_empty() {
            return Err(take_failure().unwrap_or(NO_GEOMETRY.into()).into());
        }
        notes.extend(skipped_note(flattener.skipped));
        let is_relevant = |warning: &String| !IRRELEVANT_WARNINGS.iter().any(|words| warning.contains(words));
        notes.extend(take_warnings().into_iter().filter(is_relevant));
        Ok((input, maps))
    }

    /// Reads the rows of one layer, and returns their geometry.
    fn add_layer(
        &mut self,
        location: LayerLocation,
        options: &VectorOptions,
        first_feature: usize,
        flattener: &mut Flattener,
    ) -> Result<Paths, Cause> {
        let source = &self.sources[location.source];
        let mut layer = source.dataset.layer(location.index)?;
        let file_bytes = std::fs::metadata(&source.address).map_or(0, |metadata| metadata.len() as usize);
        let expected_vertices = if source.dataset.layer_count() == 1 { file_bytes / size_of::<DVec2>() } else { 0 };
        let (mut rows, map) =
            read_rows(layer.features().map(Row::from), expected_vertices, first_feature as u32, flattener)?;
        let read_error = match ensure_complete(&layer, rows.len()) {
            Ok(()) => None,
            // GDAL cannot read some valid tables, such as those that SQLite stores `WITHOUT ROWID`.
            Err(cause) if !has_geometry_column(&layer) => Some(cause.0),
            Err(cause) => return Err(cause),
        };
        add_measures(&mut rows, source)?;
        // GDAL gives a GPX file all its layers, whether they are used or not.
        if rows.is_empty() && source.format == Format::Gpx {
            return Ok(map);
        }
        let bounds = map.bounds();
        let crs = declared_crs(&layer, bounds).or(options.crs.clone());
        let mut working_copy = WorkingCopy::new(location, rows, crs, !bounds.is_empty());
        working_copy.read_error = read_error;
        self.layers.push(working_copy);
        Ok(map)
    }

    /// Whether another program has saved the file since its rows were read.
    pub fn has_changed(&self) -> bool {
        Snapshot::of(&self.watched_file) != self.snapshot
    }

    /// The layers that have geometry, and so are part of the map.
    pub fn spatial_layers(&self) -> impl Iterator<Item = &WorkingCopy> {
        self.layers.iter().filter(|layer| layer.has_geometry)
    }

    /// How many features the file contributes to the map.
    pub fn feature_count(&self) -> usize {
        self.spatial_layers().map(|layer| layer.rows.len()).sum()
    }
}

/// Collects `rows` and their geometry. GDAL reads on this thread, while a second thread copies the coordinates out.
fn read_rows(
    mut rows: impl Iterator<Item = Row>,
    expected_vertices: usize,
    first_feature: u32,
    flattener: &mut Flattener,
) -> Result<(Vec<Row>, Paths), Cause> {
    let (sender, receiver) = sync_channel::<Vec<Row>>(BATCHES_READ_AHEAD);
    let flatten = move || {
        let mut all_rows = Vec::new();
        let mut map = Paths::default();
        // Reserved memory costs nothing until it is used, whereas growing the vector copies it.
        map.coords.try_reserve(expected_vertices).ok();
        for row in receiver.into_iter().flatten() {
            flattener.add(&row, first_feature + all_rows.len() as u32, &mut map);
            all_rows.push(row);
            ensure_within_limit(&map)?;
        }
        Ok((all_rows, map))
    };
    std::thread::scope(|scope| {
        let worker = scope.spawn(flatten);
        loop {
            let batch: Vec<Row> = rows.by_ref().take(ROWS_PER_BATCH).collect();
            // A layer that is read past its end starts again, so a short batch must be the last.
            let is_last = batch.len() < ROWS_PER_BATCH;
            if sender.send(batch).is_err() || is_last {
                break;
            }
        }
        drop(sender);
        worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}
