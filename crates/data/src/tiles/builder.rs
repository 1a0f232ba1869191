//! Makes the tiles of a map that comes in batches, in memory that does not grow with it.
//!
//! The batches are first set aside, since neither the map's extent nor its crowds are known until the last. Then they
//! are sorted into tiles, and then each tile is simplified and written.

use std::io;

use crate::cache::{Blob, Store};
use drape_geometry::paths::Paths;
use drape_geometry::plane::Bounds;
use glam::DVec2;

use crate::tiles::counts::{GeometryCounts, GeometryKinds};
use crate::tiles::elevated::{ElevatedIndex, ElevatedTile, Runs, sort_into_tiles};
use crate::tiles::map::TileIndex;
use crate::tiles::partition::Partition;
use crate::tiles::shapes::{PathHead, Quantiser, Shapes, StoredPoint};
use crate::tiles::sizes::{SizeClasses, SizeHistogram, size_m};
use crate::tiles::sorting::{TileContent, sort_and_write};
use crate::tiles::tile::TileWriter;
use crate::tiles::{Altitudes, batch};

const MOST_VERTICES_PER_TILE: usize = 16_384;
const VERTICES_PER_SAMPLE: usize = 251;
/// For a map with Z, the fraction of the time of [`TileBuilder::finish`] that goes into its elevated tiles.
const ELEVATED_FRACTION: f64 = 0.2;

/// A map on its way into tiles.
pub struct TileBuilder {
    scratch: Store,
    batches: Vec<SetAside>,
    bounds: Bounds,
    bounds_with_z: Bounds,
    samples: Vec<DVec2>,
    sizes: SizeHistogram,
    counts: GeometryCounts,
    kinds: Vec<GeometryKinds>,
}

/// One batch, in the scratch store.
struct SetAside {
    on_ground: Blob,
    /// None if it has no Z.
    with_z: Option<Blob>,
}

/// What each tile gets of a batch.
fn sort_batch(batch: &Paths, partition: &Partition, quantiser: Quantiser, classes: &SizeClasses) -> Vec<Shapes> {
    let mut by_tile = vec![Shapes::default(); partition.tiles.len()];
    let (mut part, mut chain) = (Shapes::default(), Vec::new());
    for paths in batch.parts() {
        part.clear();
        for path in paths {
            let coords = batch.coords_of(path);
            chain.clear();
            chain.extend(coords.iter().map(|&position| quantiser.fix(position)));
            chain.dedup();
            if path.is_ring() && chain.len() > 1 && chain.first() == chain.last() {
                chain.pop();
            }
            part.push(PathHead::new(path.kind, path.feature, classes.class_of(size_m(coords))), chain.iter().copied());
        }
        if !part.coords.is_empty() {
            partition.distribute(&part, |tile, own| by_tile[tile].append(own));
        }
    }
    for &(position, feature) in &batch.points {
        part.clear();
        part.points.push(StoredPoint { at: quantiser.fix(position), feature, spacing_m: 0.0 });
        partition.distribute(&part, |tile, own| by_tile[tile].append(own));
    }
    by_tile
}

impl TileBuilder {
    /// It sets aside three times the size of the exact tiles in `scratch`.
    pub fn new(scratch: Store) -> Self {
        Self {
            scratch,
            batches: Vec::new(),
            bounds: Bounds::EMPTY,
            bounds_with_z: Bounds::EMPTY,
            samples: Vec::new(),
            sizes: SizeHistogram::default(),
            counts: GeometryCounts::default(),
            kinds: Vec::new(),
        }
    }

    /// What it has been given so far.
    pub fn counts(&self) -> GeometryCounts {
        self.counts
    }

    /// Adds the next features, which are numbered as in the whole map. `altitudes` are the same features with their
    /// Z, if they have any.
    pub fn add(&mut self, batch: &Paths, altitudes: Option<&Altitudes>) -> io::Result<()> {
        let vertices = batch.coords.iter().copied().chain(batch.points.iter().map(|&(position, _)| position));
        let unsampled = self.counts.vertices.next_multiple_of(VERTICES_PER_SAMPLE) - self.counts.vertices;
        self.samples.extend(vertices.skip(unsampled).step_by(VERTICES_PER_SAMPLE));
        batch.paths.iter().for_each(|path| self.sizes.add(size_m(batch.coords_of(path))));
        GeometryKinds::gather(batch, &mut self.kinds);
        (self.bounds, self.counts) = (self.bounds.union(batch.bounds()), self.counts.with(batch));
        let mut set_aside = SetAside { on_ground: self.scratch.put(&batch::to_bytes(batch, &[], &[]))?, with_z: None };
        if let Some(Altitudes { paths, coord_z, point_z }) = altitudes {
            self.bounds_with_z = self.bounds_with_z.union(paths.bounds());
            set_aside.with_z = Some(self.scratch.put(&batch::to_bytes(paths, coord_z, point_z))?);
        }
        self.batches.push(set_aside);
        Ok(())
    }

    /// Writes the tiles to `store`. It tells `report` the share that is done, and stops if that fails.
    pub fn finish(self, store: &Store, report: impl Fn(f64) -> io::Result<()>) -> io::Result<TileIndex> {
        self.write(store, true, report)
    }

    pub(crate) fn write(
        self,
        store: &Store,
        has_coarser_cuts: bool,
        report: impl Fn(f64) -> io::Result<()>,
    ) -> io::Result<TileIndex> {
        let has_z = self.batches.iter().any(|batch| batch.with_z.is_some());
        let ground_fraction = if has_z { 1.0 - ELEVATED_FRACTION } else { 1.0 };
        let (quantiser, partition) = self.partition(self.bounds);
        let classes = self.sizes.classes();
        let writer = TileWriter { store, quantiser, classes, has_coarser_cuts };
        let sort = |batch: &SetAside| {
            let paths = batch::paths_from_bytes(&self.scratch.get(batch.on_ground)?);
            Ok(sort_batch(&paths, &partition, quantiser, &classes))
        };
        let write = |tile: usize, shapes| writer.write(shapes, partition.tiles[tile]);
        let report_ground = |done: f64| report(done * ground_fraction);
        let tiles = sort_and_write(&self.scratch, &self.batches, partition.tiles.len(), sort, write, report_ground)?;

        let report_elevated = |done: f64| report(ground_fraction + done * ELEVATED_FRACTION);
        let elevated = has_z.then(|| self.write_elevated(store, report_elevated)).transpose()?;
        let kinds = store.put(bytemuck::cast_slice(&self.kinds))?;
        Ok(TileIndex { quantiser, classes, counts: self.counts, kinds, tiles, elevated })
    }

    fn write_elevated(&self, store: &Store, report: impl Fn(f64) -> io::Result<()>) -> io::Result<ElevatedIndex> {
        let (quantiser, partition) = self.partition(self.bounds.union(self.bounds_with_z));
        let sort = |batch: &SetAside| {
            // Where other batches have Z, one that has none lies at zero.
            let bytes = self.scratch.get(batch.with_z.unwrap_or(batch.on_ground))?;
            Ok(sort_into_tiles(&batch::altitudes_from_bytes(&bytes), &partition, quantiser))
        };
        let write = |_, runs: Runs| ElevatedTile::write(&runs, quantiser, store);
        let tiles = sort_and_write(&self.scratch, &self.batches, partition.tiles.len(), sort, write, report)?;
        Ok(ElevatedIndex { quantiser, tiles })
    }

    /// Divides `bounds` into tiles that have about equally many vertices.
    fn partition(&self, bounds: Bounds) -> (Quantiser, Partition) {
        let bounds = if bounds.is_empty() { Bounds::from_points([DVec2::ZERO]) } else { bounds };
        let quantiser = Quantiser::over(bounds);
        let mut samples: Vec<_> = self.samples.iter().map(|&sample| quantiser.fix(sample)).collect();
        let sides = [quantiser.fix(bounds.min).map(|low| low - 1), quantiser.fix(bounds.max).map(|high| high + 1)];
        (quantiser, Partition::new(&mut samples, sides, MOST_VERTICES_PER_TILE / VERTICES_PER_SAMPLE))
    }
}
