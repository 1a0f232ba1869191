//! Reads a large layer in batches, and writes it as tiles.

use std::io;
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use drape_data::cache::{Cache, Key, Store};
use drape_data::tiles::{TileBuilder, TileIndex, TiledMap};
use drape_data::{Altitudes, ColumnIndex, ColumnWriter, Features, FileError, Frame, Streamed};
use drape_geometry::paths::{PathKind, Paths};
use drape_geometry::plane::Bounds;
use serde::{Deserialize, Serialize};

use crate::error::{Cause, in_file};
use crate::library::take_warnings;
use crate::vector::large::version::{absolute, key, version_of};
use crate::vector::large::{LayerSurvey, Progress, is_full};
use crate::vector::place::altitudes::{altitudes_within, place_altitudes};
use crate::vector::place::chains::densified;
use crate::vector::place::project::{cut, jumps_note, place_layer, placed};
use crate::vector::read::batches::LayerReader;
use crate::vector::read::part_modes::rows_to_draw;
use crate::vector::read::source::Source;
use crate::vector::{is_whole, skipped_note};

/// About how much of the time goes into reading the file.
const READING_SHARE: f64 = 0.25;

/// Lines and rings are cut off this share of the ground beyond it.
const MARGIN_SHARE: f64 = 0.1;

/// All that is needed to use the blobs of a prepared layer.
#[derive(Serialize, Deserialize)]
struct Root {
    tiles: TileIndex,
    columns: Vec<ColumnIndex>,
    key: Option<ColumnIndex>,
    rows: usize,
    notes: Vec<String>,
}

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

/// A large layer, and the scene that it is for.
pub struct TilingPlan {
    /// As it was surveyed.
    pub layer: LayerSurvey,
    /// The box round it in the frame, or a wider one.
    pub bounds: Bounds,
    /// Its name, the CRS that it is read in, and the notes of that choice.
    header: Features,
    frame: Frame,
    ground: Option<Bounds>,
}

impl LayerSurvey {
    /// As [`place_layer`], which the layer's extent goes through in its stead.
    pub fn place(self, frame: &Frame, ground: Option<Bounds>) -> Result<TilingPlan, Cause> {
        const EDGES_PER_SIDE: f64 = 16.0;
        let ([a, b, c, d], mut paths) = (self.extent().corners(), Paths::default());
        let step = self.extent().size().max_element().max(f64::MIN_POSITIVE) / EDGES_PER_SIDE;
        paths.push(PathKind::Shell, 0, densified(&[a, b, c, d, a], step));
        let stand_in = Features { name: self.name().to_owned(), crs: self.crs.clone(), paths, ..Features::default() };
        let mut header = place_layer(stand_in, frame, ground)?;
        let bounds = std::mem::take(&mut header.paths).bounds();
        let bounds = ground.map_or(bounds, |ground| ground.intersection(bounds));
        Ok(TilingPlan { layer: self, bounds, header, frame: frame.clone(), ground })
    }
}

impl TilingPlan {
    fn key(&self) -> Option<Key> {
        let LayerSurvey { address, options, is_self_contained, .. } = &self.layer;
        let what = format!("tiles of {:?} in {:?} on {:?}", self.layer.name(), self.frame, self.ground);
        Some(key(&what, address, options, version_of(address).filter(|_| *is_self_contained)?))
    }

    /// The layer, if `cache` has it as its files are now.
    pub fn find(&self, cache: &Cache) -> Option<Features> {
        let (store, root) = cache.open(&self.key()?)?;
        self.open(store, &root).ok()
    }

    fn open(&self, store: Arc<Store>, root: &[u8]) -> io::Result<Features> {
        let Root { tiles, columns, key, rows, notes } = serde_json::from_slice(root)?;
        Ok(Features {
            columns: columns.into_iter().map(|column| column.open(&store)).collect(),
            key: key.map(|column| column.open(&store)),
            streamed: Some(Streamed { map: Arc::new(TiledMap::new(store, tiles)), source: self.layer.address.clone() }),
            count: rows,
            notes: [&notes[..], &self.header.notes].concat(),
            ..self.header.clone()
        })
    }

    /// Finds the layer in `cache`, or prepares it into that. With no cache, or one that cannot take it, it goes into a
    /// temporary file.
    pub fn prepare(&self, cache: Option<&Cache>, progress: &Progress) -> Result<Features, FileError> {
        // One at a time, so that memory is bounded however many a scene has.
        static TURN: Mutex<()> = Mutex::new(());
        let find = || self.find(cache?);
        if let Some(found) = find() {
            return Ok(found);
        }
        let _turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(found) = find() {
            return Ok(found);
        }
        in_file(&self.layer.address, || {
            let mut note = None;
            if let Some((cache, key)) = cache.zip(self.key()) {
                match self.prepare_in_cache(cache, &key, progress) {
                    Ok(features) => return Ok(features),
                    Err(Failure::Reading(cause)) => return Err(cause),
                    Err(Failure::Writing(error)) => note = Some(not_kept_note(cache, &error)),
                }
            }
            let folder = std::env::temp_dir();
            let mut features = self.prepare_in_temporary_file(&folder, progress).map_err(|failure| match failure {
                Failure::Reading(cause) => cause,
                Failure::Writing(error) => format!("cannot be prepared in {}: {error}", folder.display()).into(),
            })?;
            features.notes.extend(note);
            Ok(features)
        })
    }

    fn prepare_in_cache(&self, cache: &Cache, key: &Key, progress: &Progress) -> Result<Features, Failure> {
        let draft = cache.draft()?;
        let root = self.write(&draft.store, Store::temporary(&cache.folder)?, progress)?;
        let mut features = self.open(draft.store.clone(), &root)?;
        let label = format!("{}, layer {}", absolute(&self.layer.address).display(), self.layer.name());
        if version_of(&self.layer.address).as_ref() != Some(&key.version) {
            features.notes.push("changed while it was read; open it again to see it as it is now".into());
        } else if let Err(error) = draft.keep(key, &label, root) {
            features.notes.push(not_kept_note(cache, &error));
        }
        Ok(features)
    }

    fn prepare_in_temporary_file(&self, folder: &Path, progress: &Progress) -> Result<Features, Failure> {
        let store = Arc::new(Store::temporary(folder)?);
        let root = self.write(&store, Store::temporary(folder)?, progress)?;
        Ok(self.open(store, &root)?)
    }

    /// Brings a batch's geometry with Z into the frame, and leaves out what misses `window`.
    fn place_within(&self, read: &Altitudes, window: Option<Bounds>) -> Result<Altitudes, Cause> {
        let placed = place_altitudes(read, self.header.crs.as_ref(), &self.frame, self.ground)?;
        Ok(match window {
            Some(window) => altitudes_within(&placed, window),
            None => placed,
        })
    }

    /// Writes the blobs to `store`, and returns their [`Root`].
    fn write(&self, store: &Store, scratch: Store, progress: &Progress) -> Result<Vec<u8>, Failure> {
        let LayerSurvey { address, options, found, .. } = &self.layer;
        progress.report(0.0)?;
        take_warnings();
        let sources = Source::open_all(address, options)?;
        let chosen = &Source::chosen_layers(&sources, address, Some(&found.name))?[0];
        let source = &sources[chosen.source];
        let mut layer = source.dataset.layer(chosen.index).map_err(Cause::from)?;

        let (mut reader, mut tiles) = (LayerReader::new(&layer), TileBuilder::new(scratch));
        let mut columns: Vec<_> = reader.field_names().map(ColumnWriter::new).collect();
        let mut key = reader.key_name.as_deref().map(ColumnWriter::new);
        let (mut skipped, mut jumping) = (0, 0);
        let window = self.ground.map(|ground| ground.grown(ground.size().max_element() * MARGIN_SHARE));
        let mut rows = rows_to_draw(&mut layer).peekable();
        while rows.peek().is_some() {
            let batch = reader.read(&mut rows, is_full);
            for (column, values) in columns.iter_mut().zip(&batch.values).chain(key.iter_mut().zip([&batch.keys])) {
                values.iter().try_for_each(|value| column.push(value, store))?;
            }
            let own = placed(&batch.paths, batch.paths.bounds(), self.header.crs.as_ref(), &self.frame, self.ground)?;
            skipped += own.skipped;
            jumping += own.jumping;
            let cuts_some = |window: &Bounds| {
                let bounds = own.paths.bounds();
                !(window.contains(bounds.min) && window.contains(bounds.max))
            };
            let paths = match window.filter(cuts_some) {
                Some(window) => cut(&own.paths, None, Some(window), f64::INFINITY),
                None => own.paths,
            };
            progress.add_to_preview(&paths);
            let altitudes = batch.altitudes.finish(&batch.paths).map(|read| self.place_within(&read, window));
            tiles.add(&paths, altitudes.transpose()?.as_ref())?;
            progress.report(READING_SHARE * reader.count as f64 / found.rows.max(reader.count) as f64)?;
        }
        drop(rows);
        is_whole(&layer, reader.count)?;
        if tiles.counts().vertices == 0 {
            return Err(Cause(format!("layer `{}` has nothing on the DEM", found.name)).into());
        }

        let own_notes = [skipped_note(reader.skipped() + skipped), jumps_note(jumping)].into_iter().flatten();
        let root = Root {
            notes: own_notes.chain(source.notes.iter().cloned()).chain(take_warnings()).collect(),
            columns: columns.into_iter().map(|column| column.finish(store)).collect::<io::Result<_>>()?,
            key: key.map(|column| column.finish(store)).transpose()?,
            tiles: tiles.finish(store, |share| progress.report(READING_SHARE + (1.0 - READING_SHARE) * share))?,
            rows: reader.count,
        };
        Ok(serde_json::to_vec(&root).map_err(io::Error::from)?)
    }
}

fn not_kept_note(cache: &Cache, error: &io::Error) -> String {
    format!("is prepared anew each time, since it cannot be kept in {}: {error}", cache.folder.display())
}
