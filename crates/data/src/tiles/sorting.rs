//! An external bucket sort of geometry into tiles. Only a few batches and tiles are in memory at a time.

use std::io;

use rayon::prelude::*;

use crate::cache::{Blob, Store};

/// A tile's buffer is moved to the scratch store once it has more vertices than this.
const MAX_BUFFERED_VERTICES: usize = 2048;
/// How many batches are sorted in parallel.
const PARALLEL_BATCHES: usize = 8;
/// How many tiles are written in parallel.
const PARALLEL_TILES: usize = 32;
/// The fraction of the time of [`sort_and_write`] that goes into sorting.
const SORTING_TIME_FRACTION: f64 = 0.1;

/// The geometry of a tile, or a part of it.
pub(crate) trait TileContent: Clone + Default + Send + Sync {
    fn append(&mut self, other: &Self);

    fn vertex_count(&self) -> usize;

    /// Returns the feature of each path and point, with repeats.
    fn features(&self) -> impl Iterator<Item = u32>;

    fn to_bytes(&self) -> Vec<u8>;

    /// Reverses [`TileContent::to_bytes`]. Any part that is missing comes out empty.
    fn from_bytes(bytes: &[u8]) -> Self;

    /// Returns the features that have any geometry here, in ascending order and without repeats.
    fn sorted_features(&self) -> Vec<u32> {
        let mut features: Vec<u32> = self.features().collect();
        features.sort_unstable();
        features.dedup();
        features
    }
}

/// The geometry that has been sorted into one tile so far.
#[derive(Clone, Default)]
struct Bucket<C> {
    /// The earlier geometry, in the scratch store.
    spilled: Vec<Blob>,
    buffer: C,
}

impl<C: TileContent> Bucket<C> {
    fn add(&mut self, content: &C, scratch: &Store) -> io::Result<()> {
        self.buffer.append(content);
        if self.buffer.vertex_count() > MAX_BUFFERED_VERTICES {
            self.spilled.push(scratch.put(&std::mem::take(&mut self.buffer).to_bytes())?);
        }
        Ok(())
    }

    fn is_empty(&self) -> bool {
        self.spilled.is_empty() && self.buffer.vertex_count() == 0
    }

    /// Returns all the geometry, in the order in which it was added.
    fn read(&self, scratch: &Store) -> io::Result<C> {
        let mut content = C::default();
        for &blob in &self.spilled {
            content.append(&C::from_bytes(&scratch.get(blob)?));
        }
        content.append(&self.buffer);
        Ok(content)
    }
}

/// Sorts `batches` into `tile_count` tiles, writes each tile that is not empty, and returns the results of that.
///
/// - `sort` divides one batch, and returns its content for each tile.
/// - `write` is given the index and the whole content of one tile.
/// - `report` is given the fraction that is done. If it returns an error, the work stops with that error.
pub(crate) fn sort_and_write<B: Sync, C: TileContent, T: Send>(
    scratch: &Store,
    batches: &[B],
    tile_count: usize,
    sort: impl Fn(&B) -> io::Result<Vec<C>> + Sync,
    write: impl Fn(usize, C) -> io::Result<T> + Sync,
    report: impl Fn(f64) -> io::Result<()>,
) -> io::Result<Vec<T>> {
    let mut buckets = vec![Bucket::<C>::default(); tile_count];
    let mut sorted_count = 0;
    for group in batches.chunks(PARALLEL_BATCHES) {
        for content_by_tile in group.par_iter().map(&sort).collect::<io::Result<Vec<_>>>()? {
            for (bucket, content) in buckets.iter_mut().zip(content_by_tile) {
                bucket.add(&content, scratch)?;
            }
        }
        sorted_count += group.len();
        report(SORTING_TIME_FRACTION * sorted_count as f64 / batches.len() as f64)?;
    }

    let buckets: Vec<_> = buckets.into_iter().enumerate().filter(|(_, bucket)| !bucket.is_empty()).collect();
    let write_bucket = |(tile, bucket): &(usize, Bucket<C>)| write(*tile, bucket.read(scratch)?);
    let mut written = Vec::with_capacity(buckets.len());
    for group in buckets.chunks(PARALLEL_TILES) {
        written.extend(group.par_iter().map(write_bucket).collect::<io::Result<Vec<_>>>()?);
        report(SORTING_TIME_FRACTION + (1.0 - SORTING_TIME_FRACTION) * written.len() as f64 / buckets.len() as f64)?;
    }
    Ok(written)
}
