//! Builds the tiles of a map that arrives in batches, without ever holding all of its geometry in memory.
//!
//! The batches first go to scratch storage, as neither the map's extent nor its dense areas are known until the last
//! one. They are then sorted into tiles, and each tile is simplified and written.

use std::io;

use drape_geometry::paths::Paths;
use drape_geometry::plane::Bounds;
use glam::DVec2;

use super::altitudes::Altitudes;
use super::batch;
use super::counts::{GeometryCounts, GeometryKinds};
use super::elevated::{self, ElevatedIndex, ElevatedTile, Runs};
use super::index::TileIndex;
use super::partition::Partition;
use super::shapes::{PathHeader, Quantiser, Shapes, StoredPoint};
use super::sizes::{SizeClasses, SizeHistogram, size_m};
use super::sorting::{TileContent, sort_and_write};
use super::tile_writer::TileWriter;
use crate::cache::{Blob, Store};

const MAX_VERTICES_PER_TILE: usize = 16_384;
/// One in this many vertices is sampled to place the tiles. A prime does not fall into step with regular data.
const VERTICES_PER_SAMPLE: usize = 251;
/// For a map with Z, the fraction of the time of [`TileBuilder::finish`] that goes into its elevated tiles.
const ELEVATED_TIME_FRACTION: f64 = 0.2;

/// Collects the geometry of a map in batches, and then writes it as tiles.
pub struct TileBuilder {
    scratch: Store,
    batches: Vec<StoredBatch>,
    bounds: Bounds,
    /// The bounds of the geometry with Z, which is a separate copy.
    elevated_bounds: Bounds,
    samples: Vec<DVec2>,
    sizes: SizeHistogram,
    counts: GeometryCounts,
    /// The kinds of each feature so far.
    kinds: Vec<GeometryKinds>,
}

/// Where one batch is in the scratch store.
struct StoredBatch {
    draped: Blob,
    /// `None` if the batch has no Z.
    elevated: Option<Blob>,
}

impl TileBuilder {
    /// Creates a builder. It will write about three times the size of the exact tiles to `scratch`.
    pub fn new(scratch: Store) -> Self {
        Self {
            scratch,
            batches: Vec::new(),
            bounds: Bounds::EMPTY,
            elevated_bounds: Bounds::EMPTY,
            samples: Vec::new(),
            sizes: SizeHistogram::default(),
            counts: GeometryCounts::default(),
            kinds: Vec::new(),
        }
    }

    /// Returns how much geometry has been added so far.
    pub fn counts(&self) -> GeometryCounts {
        self.counts
    }

    /// Adds the next features, which must be numbered as in the whole map.
    ///
    /// `altitudes` has the same features with their Z, if they have any.
    pub fn add(&mut self, batch: &Paths, altitudes: Option<&Altitudes>) -> io::Result<()> {
        let vertices = batch.coords.iter().copied().chain(batch.points.iter().map(|&(position, _)| position));
        let until_next_sample = self.counts.vertices.next_multiple_of(VERTICES_PER_SAMPLE) - self.counts.vertices;
        self.samples.extend(vertices.skip(until_next_sample).step_by(VERTICES_PER_SAMPLE));
        for path in &batch.paths {
            self.sizes.add(size_m(batch.coords_of(path)));
        }
        GeometryKinds::gather(batch, &mut self.kinds);
        self.bounds = self.bounds.union(batch.bounds());
        self.counts.add(batch);

        let mut stored = StoredBatch { draped: self.scratch.put(&batch::to_bytes(batch, &[], &[]))?, elevated: None };
        if let Some(Altitudes { paths, coord_z, point_z }) = altitudes {
            self.elevated_bounds = self.elevated_bounds.union(paths.bounds());
            stored.elevated = Some(self.scratch.put(&batch::to_bytes(paths, coord_z, point_z))?);
        }
        self.batches.push(stored);
        Ok(())
    }

    /// Writes the tiles to `store`, and returns their index.
    ///
    /// `report` is called with the fraction that is done. If it returns an error, the work stops with that error.
    pub fn finish(self, store: &Store, report: impl Fn(f64) -> io::Result<()>) -> io::Result<TileIndex> {
        self.write(store, true, report)
    }

    /// Like [`TileBuilder::finish`]. Without `simplifies`, each tile on the ground gets only its exact level.
    pub(crate) fn write(
        self,
        store: &Store,
        simplifies: bool,
        report: impl Fn(f64) -> io::Result<()>,
    ) -> io::Result<TileIndex> {
        let has_z = self.batches.iter().any(|batch| batch.elevated.is_some());
        let draped_fraction = if has_z { 1.0 - ELEVATED_TIME_FRACTION } else { 1.0 };
        let (quantiser, partition) = self.partition(self.bounds);
        let classes = self.sizes.classes();
        let writer = TileWriter { store, quantiser, classes, simplifies };
        let sort = |batch: &StoredBatch| {
            let paths = batch::paths_from_bytes(&self.scratch.get(batch.draped)?);
            Ok(clip_into_tiles(&paths, &partition, quantiser, &classes))
        };
        let write = |tile: usize, shapes| writer.write(shapes, partition.tiles[tile]);
        let report_draped = |done: f64| report(done * draped_fraction);
        let tiles = sort_and_write(&self.scratch, &self.batches, partition.tiles.len(), sort, write, report_draped)?;

        let report_elevated = |done: f64| report(draped_fraction + done * ELEVATED_TIME_FRACTION);
        let elevated = if has_z { Some(self.write_elevated(store, report_elevated)?) } else { None };
        let kinds = store.put(bytemuck::cast_slice(&self.kinds))?;
        Ok(TileIndex { quantiser, classes, counts: self.counts, kinds, tiles, elevated })
    }

    fn write_elevated(&self, store: &Store, report: impl Fn(f64) -> io::Result<()>) -> io::Result<ElevatedIndex> {
        let (quantiser, partition) = self.partition(self.bounds.union(self.elevated_bounds));
        let sort = |batch: &StoredBatch| {
            // In a map that has Z, a batch without any lies at zero.
            let bytes = self.scratch.get(batch.elevated.unwrap_or(batch.draped))?;
            Ok(elevated::sort_into_tiles(&batch::altitudes_from_bytes(&bytes), &partition, quantiser))
        };
        let write = |_, runs: Runs| ElevatedTile::write(&runs, quantiser, store);
        let tiles = sort_and_write(&self.scratch, &self.batches, partition.tiles.len(), sort, write, report)?;
        Ok(ElevatedIndex { quantiser, tiles })
    }

    /// Divides `bounds` into tiles that have about equally many vertices.
    fn partition(&self, bounds: Bounds) -> (Quantiser, Partition) {
        let bounds = if bounds.is_empty() { Bounds::from_points([DVec2::ZERO]) } else { bounds };
        let quantiser = Quantiser::new(bounds);
        let mut samples: Vec<_> = self.samples.iter().map(|&sample| quantiser.quantise(sample)).collect();
        // Vertices have odd coordinates, so one step further out gives the even ones that a tile's sides need.
        let min = quantiser.quantise(bounds.min).map(|coordinate| coordinate - 1);
        let max = quantiser.quantise(bounds.max).map(|coordinate| coordinate + 1);
        (quantiser, Partition::new(&mut samples, [min, max], MAX_VERTICES_PER_TILE / VERTICES_PER_SAMPLE))
    }
}

/// Quantises and clips `batch`. Returns the part of it that lies in each tile of `partition`.
fn clip_into_tiles(batch: &Paths, partition: &Partition, quantiser: Quantiser, classes: &SizeClasses) -> Vec<Shapes> {
    let mut by_tile = vec![Shapes::default(); partition.tiles.len()];
    // These are reused for each line, polygon or point.
    let mut part = Shapes::default();
    let mut vertices = Vec::new();
    for paths in batch.parts() {
        part.clear();
        for path in paths {
            let coords = batch.coords_of(path);
            vertices.clear();
            vertices.extend(coords.iter().map(|&position| quantiser.quantise(position)));
            vertices.dedup();
            if path.is_ring() && vertices.len() > 1 && vertices.first() == vertices.last() {
                vertices.pop();
            }
            let header = PathHeader::new(path.kind, path.feature, classes.class_of(size_m(coords)));
            part.push(header, vertices.iter().copied());
        }
        if !part.coords.is_empty() {
            partition.distribute(&part, |tile, clipped| by_tile[tile].append(clipped));
        }
    }
    for &(position, feature) in &batch.points {
        let position = quantiser.quantise(position);
        by_tile[partition.tile_at(position)].points.push(StoredPoint { position, feature, spacing_m: 0.0 });
    }
    by_tile
}
