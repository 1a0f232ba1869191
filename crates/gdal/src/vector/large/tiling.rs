//! Reads a large layer in batches, and writes it as tiles.

use std::io;
use std::path::Path;
use std::sync::Arc;

use drape_data::cache::{Cache, Key, Store};
use drape_data::tiles::{TileBuilder, TileIndex, TiledMap};
use drape_data::{Altitudes, ColumnIndex, ColumnWriter, Features, FileError, Frame, Streamed};
use drape_geometry::paths::{PathKind, Paths};
use drape_geometry::plane::Bounds;
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};

use super::progress::Progress;
use super::survey::{LayerSurvey, is_batch_full};
use super::version::{absolute, cache_key, version_of};
use crate::error::{Cause, in_file};
use crate::library::take_warnings;
use crate::vector::ogr::ensure_complete;
use crate::vector::place::{
    altitudes_within, clip_to_window, densified, jumps_note, place_layer, project, project_altitudes,
};
use crate::vector::read::part_modes::rows_to_draw;
use crate::vector::read::{BatchReader, choose_layers, open_sources, skipped_note};

/// Roughly the fraction of the time that goes into reading the file. The rest goes into building tiles.
const READING_FRACTION: f64 = 0.25;

/// How far beyond the terrain lines and rings are clipped, as a fraction of the terrain's size.
const MARGIN_FRACTION: f64 = 0.1;

/// The table of contents of a tiled layer: where its tiles and columns are in its [`Store`].
#[derive(Serialize, Deserialize)]
struct Manifest {
    tiles: TileIndex,
    columns: Vec<ColumnIndex>,
    key: Option<ColumnIndex>,
    rows: usize,
    notes: Vec<String>,
}

/// Why tiling failed. After a failure to write, another folder may still work.
enum Failure {
    Reading(Cause),
    Writing(io::Error),
}

impl From<Cause> for Failure {
    fn from(cause: Cause) -> Self {
        Self::Reading(cause)
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::Interrupted => Self::Reading("is no longer wanted".into()),
            _ => Self::Writing(error),
        }
    }
}

/// A large layer together with the scene that it is to be tiled for.
pub struct TilingPlan {
    /// The survey of the layer.
    pub layer: LayerSurvey,
    /// A box in the frame that contains the layer, or the part of it that is on the terrain.
    pub bounds: Bounds,
    /// The layer without geometry or values: its name, the CRS that it is read in, and notes on that choice.
    header: Features,
    frame: Frame,
    ground: Option<Bounds>,
}

impl LayerSurvey {
    /// Plans the tiling for a scene. It does what [`place_layer`] does, with the layer's extent in place of its
    /// geometry.
    pub fn place(self, frame: &Frame, ground: Option<Bounds>) -> Result<TilingPlan, Cause> {
        const EDGES_PER_SIDE: f64 = 16.0;
        let [a, b, c, d] = self.extent().corners();
        let edge_length = self.extent().size().max_element().max(f64::MIN_POSITIVE) / EDGES_PER_SIDE;
        let mut paths = Paths::default();
        paths.push(PathKind::Shell, 0, densified(&[a, b, c, d, a], edge_length));
        let outline = Features { name: self.name().to_owned(), crs: self.crs.clone(), paths, ..Features::default() };
        let mut header = place_layer(outline, frame, ground)?;
        let bounds = std::mem::take(&mut header.paths).bounds();
        let bounds = ground.map_or(bounds, |ground| ground.intersection(bounds));
        Ok(TilingPlan { layer: self, bounds, header, frame: frame.clone(), ground })
    }
}

impl TilingPlan {
    /// The key of the tiles in the cache, or `None` if they cannot be cached.
    fn key(&self) -> Option<Key> {
        let LayerSurvey { address, options, is_cacheable, .. } = &self.layer;
        if !is_cacheable {
            return None;
        }
        let product = format!("tiles of {:?} in {:?} on {:?}", self.layer.name(), self.frame, self.ground);
        Some(cache_key(&product, address, options, version_of(address)?))
    }

    /// Opens the tiled layer, if `cache` has it for the current state of its files.
    pub fn find(&self, cache: &Cache) -> Option<Features> {
        let (store, manifest) = cache.open(&self.key()?)?;
        self.open(store, &manifest).ok()
    }

    fn open(&self, store: Arc<Store>, manifest: &[u8]) -> io::Result<Features> {
        let Manifest { tiles, columns, key, rows, notes } = serde_json::from_slice(manifest)?;
        Ok(Features {
            columns: columns.into_iter().map(|column| column.open(&store)).collect(),
            key: key.map(|column| column.open(&store)),
            streamed: Some(Streamed { map: Arc::new(TiledMap::new(store, tiles)), source: self.layer.address.clone() }),
            count: rows,
            notes: [&notes[..], &self.header.notes].concat(),
            ..self.header.clone()
        })
    }

    /// Finds the tiled layer in `cache`, or builds it there. Without a cache, or if that cannot be written, the tiles
    /// go into a temporary file.
    pub fn prepare(&self, cache: Option<&Cache>, progress: &Progress) -> Result<Features, FileError> {
        // Layers are tiled one at a time, so that memory is bounded however many a scene has.
        static TILING: Mutex<()> = Mutex::new(());
        let find = || self.find(cache?);
        if let Some(features) = find() {
            return Ok(features);
        }
        let _guard = TILING.lock();
        // The thread that held the lock may have tiled the same layer.
        if let Some(features) = find() {
            return Ok(features);
        }
        in_file(&self.layer.address, || {
            let mut cache_note = None;
            if let Some((cache, key)) = cache.zip(self.key()) {
                match self.build_in_cache(cache, &key, progress) {
                    Ok(features) => return Ok(features),
                    Err(Failure::Reading(cause)) => return Err(cause),
                    Err(Failure::Writing(error)) => cache_note = Some(not_cached_note(cache, &error)),
                }
            }
            let folder = std::env::temp_dir();
            let mut features = self.build_in_temporary_file(&folder, progress).map_err(|failure| match failure {
                Failure::Reading(cause) => cause,
                Failure::Writing(error) => format!("cannot be prepared in {}: {error}", folder.display()).into(),
            })?;
            features.notes.extend(cache_note);
            Ok(features)
        })
    }

    fn build_in_cache(&self, cache: &Cache, key: &Key, progress: &Progress) -> Result<Features, Failure> {
        let draft = cache.draft()?;
        let manifest = self.build(&draft.store, Store::temporary(&cache.folder)?, progress)?;
        let mut features = self.open(draft.store.clone(), &manifest)?;
        let label = format!("{}, layer {}", absolute(&self.layer.address).display(), self.layer.name());
        if version_of(&self.layer.address).as_ref() != Some(&key.version) {
            features.notes.push("changed while it was read; open it again to see it as it is now".into());
        } else if let Err(error) = draft.keep(key, &label, manifest) {
            features.notes.push(not_cached_note(cache, &error));
        }
        Ok(features)
    }

    fn build_in_temporary_file(&self, folder: &Path, progress: &Progress) -> Result<Features, Failure> {
        let store = Arc::new(Store::temporary(folder)?);
        let manifest = self.build(&store, Store::temporary(folder)?, progress)?;
        Ok(self.open(store, &manifest)?)
    }

    /// Projects the geometry with Z of one batch into the frame, and leaves out what misses `window`.
    fn project_altitudes(&self, altitudes: &Altitudes, window: Option<Bounds>) -> Result<Altitudes, Cause> {
        let projected = project_altitudes(altitudes, self.header.crs.as_ref(), &self.frame, self.ground)?;
        Ok(match window {
            Some(window) => altitudes_within(&projected, window),
            None => projected,
        })
    }

    /// Writes the tiles and the columns to `store`, and returns their [`Manifest`] as JSON.
    fn build(&self, store: &Store, scratch: Store, progress: &Progress) -> Result<Vec<u8>, Failure> {
        let LayerSurvey { address, options, findings, .. } = &self.layer;
        progress.report(0.0)?;
        take_warnings();
        let sources = open_sources(address, options)?;
        let location = &choose_layers(&sources, address, Some(&findings.name))?[0];
        let source = &sources[location.source];
        let mut layer = source.dataset.layer(location.index).map_err(Cause::from)?;

        let mut reader = BatchReader::new(&layer);
        let mut tiles = TileBuilder::new(scratch);
        let mut columns: Vec<_> = reader.field_names().map(ColumnWriter::new).collect();
        let mut key = reader.key_name.as_deref().map(ColumnWriter::new);
        let mut skipped = 0;
        let mut jumping = 0;
        let window = self.ground.map(|ground| ground.grown(ground.size().max_element() * MARGIN_FRACTION));
        let mut rows = rows_to_draw(&mut layer).peekable();
        while rows.peek().is_some() {
            let batch = reader.read(&mut rows, is_batch_full);
            for (column, values) in columns.iter_mut().zip(&batch.values).chain(key.iter_mut().zip([&batch.keys])) {
                for value in values {
                    column.push(value, store)?;
                }
            }
            let projected =
                project(&batch.paths, batch.paths.bounds(), self.header.crs.as_ref(), &self.frame, self.ground)?;
            skipped += projected.skipped;
            jumping += projected.jumping;
            let paths = clipped(projected.paths, window);
            progress.add_to_preview(&paths);
            let altitudes =
                batch.altitudes.finish(&batch.paths).map(|altitudes| self.project_altitudes(&altitudes, window));
            tiles.add(&paths, altitudes.transpose()?.as_ref())?;
            progress.report(READING_FRACTION * reader.rows_read as f64 / findings.rows.max(reader.rows_read) as f64)?;
        }
        drop(rows);
        ensure_complete(&layer, reader.rows_read)?;
        if tiles.counts().vertices == 0 {
            return Err(Cause(format!("layer `{}` has nothing on the DEM", findings.name)).into());
        }

        let notes = [skipped_note(reader.skipped() + skipped), jumps_note(jumping)].into_iter().flatten();
        let report_tiling = |fraction| progress.report(READING_FRACTION + (1.0 - READING_FRACTION) * fraction);
        let manifest = Manifest {
            notes: notes.chain(source.notes.iter().cloned()).chain(take_warnings()).collect(),
            columns: columns.into_iter().map(|column| column.finish(store)).collect::<io::Result<_>>()?,
            key: key.map(|column| column.finish(store)).transpose()?,
            tiles: tiles.finish(store, report_tiling)?,
            rows: reader.rows_read,
        };
        Ok(serde_json::to_vec(&manifest).map_err(io::Error::from)?)
    }
}

/// Clips `map` to `window`, unless it lies within it already.
fn clipped(map: Paths, window: Option<Bounds>) -> Paths {
    let Some(window) = window else { return map };
    let bounds = map.bounds();
    if window.contains(bounds.min) && window.contains(bounds.max) {
        return map;
    }
    clip_to_window(&map, None, Some(window), f64::INFINITY)
}

fn not_cached_note(cache: &Cache, error: &io::Error) -> String {
    format!("is prepared anew each time, since it cannot be kept in {}: {error}", cache.folder.display())
}
