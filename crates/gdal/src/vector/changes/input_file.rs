//! Opens one file of a map, and reads all its rows.

use std::path::{Path, PathBuf};
use std::sync::mpsc::sync_channel;

use drape_data::output::Snapshot;
use drape_geometry::paths::Paths;
use gdal::vector::LayerAccess;
use glam::DVec2;

use crate::error::Cause;
use crate::library::{take_failure, take_warnings};
use crate::output::file_on_disk;
use crate::vector::changes::working_copy::LoadedLayer;
use crate::vector::ogr::flatten::Leaves;
use crate::vector::ogr::row::Row;
use crate::vector::read::measures::add_measures;
use crate::vector::read::source::{Format, LayerRef, Source, VectorOptions, declared_crs};
use crate::vector::{NO_GEOMETRY, is_whole, skipped_note, within_limit};

const ROWS_PER_BATCH: usize = 256;
const BATCHES_READ_AHEAD: usize = 16;

/// One of the files.
pub(crate) struct Input {
    pub path: PathBuf,
    // Rows must be dropped before their datasets.
    pub layers: Vec<LoadedLayer>,
    pub sources: Vec<Source>,
    /// Whether the user chose one layer.
    pub is_one_layer: bool,
    /// The file on disk that holds the first layer, and its state before the rows were read.
    first_file: (PathBuf, Snapshot),
}

impl Input {
    /// Also returns the geometry of each layer that has any, in its own CRS, and adds to `notes`.
    pub fn open(
        path: &Path,
        options: &VectorOptions,
        first_feature: usize,
        notes: &mut Vec<String>,
    ) -> Result<(Self, Vec<Paths>), Cause> {
        take_warnings();
        let sources = Source::open_all(path, options)?;
        let chosen_layers = Source::chosen_layers(&sources, path, options.layer.as_deref())?;
        notes.extend(sources.iter().flat_map(|source| source.notes.iter().cloned()));
        let file = file_on_disk(chosen_layers.first().map_or(path, |layer| &sources[layer.source].address));
        let first_file = (file.clone(), Snapshot::of(&file));
        let is_one_layer = options.layer.is_some();
        let mut input = Self { path: path.to_owned(), layers: Vec::new(), sources, is_one_layer, first_file };
        let (mut leaves, mut maps) = (Leaves::default(), Vec::new());
        for chosen in chosen_layers {
            let first_feature = first_feature + input.mapped_layers().map(|layer| layer.rows.len()).sum::<usize>();
            maps.push(input.add_layer(chosen, options, first_feature, &mut leaves)?);
        }
        maps.retain(|own| own.vertex_count() > 0);
        if maps.is_empty() {
            return Err(take_failure().unwrap_or(NO_GEOMETRY.into()).into());
        }
        notes.extend(skipped_note(leaves.skipped));
        // Whatever is written takes GeoJSON's long numbers and its ids from the text, and not from GDAL.
        let is_moot = |warning: &String| {
            ["Will be clamped", "Several features with id"].iter().any(|words| warning.contains(words))
        };
        notes.extend(take_warnings().into_iter().filter(|warning| !is_moot(warning)));
        Ok((input, maps))
    }

    fn add_layer(
        &mut self,
        chosen: LayerRef,
        options: &VectorOptions,
        first_feature: usize,
        leaves: &mut Leaves,
    ) -> Result<Paths, Cause> {
        let source = &self.sources[chosen.source];
        let mut layer = source.dataset.layer(chosen.index)?;
        let file_bytes = std::fs::metadata(&source.address).map_or(0, |file| file.len() as usize);
        let expected_vertices = if source.dataset.layer_count() == 1 { file_bytes / size_of::<DVec2>() } else { 0 };
        let (mut rows, own) =
            read_rows(layer.features().map(Row::from), expected_vertices, first_feature as u32, leaves)?;
        is_whole(&layer, rows.len())?;
        add_measures(&mut rows, source)?;
        // A GPX file always has all its layers, used or not.
        if rows.is_empty() && source.format == Format::Gpx {
            return Ok(own);
        }
        let bounds = own.bounds();
        let crs = declared_crs(&layer, bounds).or(options.crs.clone());
        self.layers.push(LoadedLayer::new(chosen, rows, crs, !bounds.is_empty()));
        Ok(own)
    }

    /// Whether another program has saved the file of the first layer since its rows were read.
    pub fn has_changed(&self) -> bool {
        let (file, snapshot) = &self.first_file;
        Snapshot::of(file) != *snapshot
    }

    pub fn mapped_layers(&self) -> impl Iterator<Item = &LoadedLayer> {
        self.layers.iter().filter(|layer| layer.has_geometry)
    }
}

/// All `rows`, and their geometry. GDAL reads on this thread, while another takes the coordinates out.
fn read_rows(
    mut rows: impl Iterator<Item = Row>,
    expected_vertices: usize,
    first_feature: u32,
    leaves: &mut Leaves,
) -> Result<(Vec<Row>, Paths), Cause> {
    let (sender, receiver) = sync_channel::<Vec<Row>>(BATCHES_READ_AHEAD);
    let flatten = move || {
        let (mut all, mut paths) = (Vec::new(), Paths::default());
        // Room that stays unused costs nothing, and growing copies all.
        paths.coords.try_reserve(expected_vertices).ok();
        for row in receiver.into_iter().flatten() {
            leaves.add(&row, first_feature + all.len() as u32, &mut paths);
            all.push(row);
            within_limit(&paths)?;
        }
        Ok((all, paths))
    };
    std::thread::scope(|scope| {
        let worker = scope.spawn(flatten);
        loop {
            let batch: Vec<Row> = rows.by_ref().take(ROWS_PER_BATCH).collect();
            // A layer that is read past its end starts again.
            let is_last = batch.len() < ROWS_PER_BATCH;
            if sender.send(batch).is_err() || is_last {
                break;
            }
        }
        drop(sender);
        worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}
