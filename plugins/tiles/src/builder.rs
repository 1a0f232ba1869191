//! Makes the tiles of a map that comes in batches, in memory that does not grow with it.
//!
//! The batches are first set aside, since neither the map's extent nor its crowds are known until the last. Then they
//! are sorted into tiles, and then each tile is simplified and written.

use std::io;

use drape_cache::{Blob, Store};
use drape_geometry::internal::{Bounds, Path, PathKind, Paths};
use glam::DVec2;
use rayon::prelude::*;

use crate::census::{Census, Kinds};
use crate::map::TileIndex;
use crate::partition::Partition;
use crate::shapes::{PathHead, Quantiser, Shapes, StoredPoint, join, split};
use crate::sizes::{SizeClasses, SizeHistogram, size_m};
use crate::tile::TileWriter;

const MOST_VERTICES_PER_TILE: usize = 16_384;
const VERTICES_PER_SAMPLE: usize = 251;
/// What is sorted into a tile is set aside once it is this much.
const MOST_WAITING_VERTICES: usize = 2048;
/// So many batches are sorted, and so many tiles written, at once.
const BATCHES_AT_ONCE: usize = 8;
const TILES_AT_ONCE: usize = 32;
/// How much of the time of [`TileBuilder::finish`] goes into sorting.
const SORTING_SHARE: f64 = 0.1;

/// A map on its way into tiles.
pub struct TileBuilder {
    scratch: Store,
    batches: Vec<Blob>,
    bounds: Bounds,
    samples: Vec<DVec2>,
    sizes: SizeHistogram,
    census: Census,
    kinds: Vec<Kinds>,
}

/// What has been sorted into one tile.
#[derive(Clone, Default)]
struct Sorted {
    set_aside: Vec<Blob>,
    waiting: Shapes,
}

fn to_bytes(batch: &Paths) -> Vec<u8> {
    let head = |path: &Path| {
        let mut head = PathHead::new(path.kind, path.feature, 0);
        head.vertices = path.range().len() as u32;
        head
    };
    let heads: Vec<PathHead> = batch.paths.iter().map(head).collect();
    let positions = batch.coords.iter().chain(batch.points.iter().map(|(position, _)| position));
    let positions: Vec<[f64; 2]> = positions.map(DVec2::to_array).collect();
    let features: Vec<u32> = batch.points.iter().map(|&(_, feature)| feature).collect();
    join([bytemuck::cast_slice(&heads), bytemuck::cast_slice(&positions), bytemuck::cast_slice(&features)])
}

/// What each tile gets of a batch, from [`to_bytes`].
fn sort_batch(bytes: &[u8], partition: &Partition, quantiser: Quantiser, classes: &SizeClasses) -> Vec<Shapes> {
    use bytemuck::pod_collect_to_vec as collect;
    let [heads, positions, point_features] = split(bytes);
    let positions: Vec<DVec2> = collect::<_, [f64; 2]>(positions).into_iter().map(DVec2::from).collect();
    let (mut by_tile, mut rest) = (vec![Shapes::default(); partition.tiles.len()], &positions[..]);
    let (mut part, mut chain) = (Shapes::default(), Vec::new());
    for heads in collect::<_, PathHead>(heads).chunk_by(|_, next| next.kind() == PathKind::Hole) {
        part.clear();
        for head in heads {
            let own = rest.split_off(..head.vertices as usize).unwrap_or_default();
            chain.clear();
            chain.extend(own.iter().map(|&position| quantiser.fix(position)));
            chain.dedup();
            if head.kind() != PathKind::Line && chain.len() > 1 && chain.first() == chain.last() {
                chain.pop();
            }
            part.push(PathHead::new(head.kind(), head.feature, classes.class_of(size_m(own))), chain.iter().copied());
        }
        if !part.coords.is_empty() {
            partition.distribute(&part, |tile, own| by_tile[tile].append(own));
        }
    }
    for (&position, feature) in rest.iter().zip(collect::<_, u32>(point_features)) {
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
            samples: Vec::new(),
            sizes: SizeHistogram::default(),
            census: Census::default(),
            kinds: Vec::new(),
        }
    }

    /// What it has been given so far.
    pub fn census(&self) -> Census {
        self.census
    }

    /// Adds the next features, which are numbered as in the whole map.
    pub fn add(&mut self, batch: &Paths) -> io::Result<()> {
        let vertices = batch.coords.iter().copied().chain(batch.points.iter().map(|&(position, _)| position));
        let unsampled = self.census.vertices.next_multiple_of(VERTICES_PER_SAMPLE) - self.census.vertices;
        self.samples.extend(vertices.skip(unsampled).step_by(VERTICES_PER_SAMPLE));
        batch.paths.iter().for_each(|path| self.sizes.add(size_m(batch.of(path))));
        Kinds::gather(batch, &mut self.kinds);
        (self.bounds, self.census) = (self.bounds.union(batch.bounds()), self.census.with(batch));
        self.batches.push(self.scratch.put(&to_bytes(batch))?);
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
        let bounds = if self.bounds.is_empty() { Bounds::of([DVec2::ZERO]) } else { self.bounds };
        let writer =
            TileWriter { store, quantiser: Quantiser::over(bounds), classes: self.sizes.classes(), has_coarser_cuts };
        let TileWriter { quantiser, classes, .. } = writer;
        let mut samples: Vec<_> = self.samples.iter().map(|&sample| quantiser.fix(sample)).collect();
        let sides = [quantiser.fix(bounds.min).map(|low| low - 1), quantiser.fix(bounds.max).map(|high| high + 1)];
        let partition = Partition::new(&mut samples, sides, MOST_VERTICES_PER_TILE / VERTICES_PER_SAMPLE);
        let sorted = self.sort(&partition, &writer, |share| report(share * SORTING_SHARE))?;

        let write = |&(ref sorted, &sides): &(Sorted, _)| {
            let mut shapes = Shapes::default();
            for &blob in &sorted.set_aside {
                shapes.append(&Shapes::from_bytes(&self.scratch.get(blob)?));
            }
            shapes.append(&sorted.waiting);
            writer.write(shapes, sides)
        };
        let is_used = |(sorted, _): &(Sorted, _)| !sorted.set_aside.is_empty() || sorted.waiting.vertex_count() > 0;
        let used: Vec<_> = sorted.into_iter().zip(&partition.tiles).filter(is_used).collect();
        let mut tiles = Vec::with_capacity(used.len());
        for some in used.chunks(TILES_AT_ONCE) {
            tiles.extend(some.par_iter().map(write).collect::<io::Result<Vec<_>>>()?);
            report(SORTING_SHARE + (1.0 - SORTING_SHARE) * tiles.len() as f64 / used.len() as f64)?;
        }
        let kinds = store.put(bytemuck::cast_slice(&self.kinds))?;
        Ok(TileIndex { quantiser, classes, census: self.census, kinds, tiles })
    }

    fn sort(
        &self,
        partition: &Partition,
        writer: &TileWriter,
        report: impl Fn(f64) -> io::Result<()>,
    ) -> io::Result<Vec<Sorted>> {
        let mut tiles = vec![Sorted::default(); partition.tiles.len()];
        let sort =
            |&batch: &Blob| Ok(sort_batch(&self.scratch.get(batch)?, partition, writer.quantiser, &writer.classes));
        for (index, some) in self.batches.chunks(BATCHES_AT_ONCE).enumerate() {
            for by_tile in some.par_iter().map(sort).collect::<io::Result<Vec<_>>>()? {
                for (tile, own) in tiles.iter_mut().zip(by_tile) {
                    tile.waiting.append(&own);
                    if tile.waiting.vertex_count() > MOST_WAITING_VERTICES {
                        tile.set_aside.push(self.scratch.put(&std::mem::take(&mut tile.waiting).to_bytes())?);
                    }
                }
            }
            report((index * BATCHES_AT_ONCE + some.len()) as f64 / self.batches.len() as f64)?;
        }
        Ok(tiles)
    }
}
