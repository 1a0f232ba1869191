//! Sorts batches of geometry into tiles, with only a few batches and tiles in memory at a time.

use std::io;

use crate::cache::{Blob, Store};
use rayon::prelude::*;

/// What is sorted into a tile is set aside once it is this much.
const MAX_WAITING_VERTICES: usize = 2048;
/// So many batches are sorted, and so many tiles written, at once.
const BATCHES_AT_ONCE: usize = 8;
const TILES_AT_ONCE: usize = 32;
/// The fraction of the time of [`sort_and_write`] that goes into sorting.
const SORTING_FRACTION: f64 = 0.1;

/// The geometry of a tile, or a part of it.
pub(crate) trait TileContent: Clone + Default + Send + Sync {
    fn append(&mut self, other: &Self);

    fn vertex_count(&self) -> usize;

    fn to_bytes(&self) -> Vec<u8>;

    /// Undoes [`TileContent::to_bytes`]. What is missing comes out empty.
    fn from_bytes(bytes: &[u8]) -> Self;
}

/// What has been sorted into one tile.
#[derive(Clone, Default)]
struct Sorted<C> {
    set_aside: Vec<Blob>,
    waiting: C,
}

/// Gives each of `batches` to `sort`, which returns its content for each of `tile_count` tiles. Then gives the index and
/// the whole content of each tile that has any to `write`, and returns the results.
///
/// It tells `report` the fraction that is done, and stops if that fails.
pub(crate) fn sort_and_write<B: Sync, C: TileContent, T: Send>(
    scratch: &Store,
    batches: &[B],
    tile_count: usize,
    sort: impl Fn(&B) -> io::Result<Vec<C>> + Sync,
    write: impl Fn(usize, C) -> io::Result<T> + Sync,
    report: impl Fn(f64) -> io::Result<()>,
) -> io::Result<Vec<T>> {
    let mut tiles = vec![Sorted::<C>::default(); tile_count];
    for (index, some) in batches.chunks(BATCHES_AT_ONCE).enumerate() {
        for by_tile in some.par_iter().map(&sort).collect::<io::Result<Vec<_>>>()? {
            for (tile, content) in tiles.iter_mut().zip(by_tile) {
                tile.waiting.append(&content);
                if tile.waiting.vertex_count() > MAX_WAITING_VERTICES {
                    tile.set_aside.push(scratch.put(&std::mem::take(&mut tile.waiting).to_bytes())?);
                }
            }
        }
        report(SORTING_FRACTION * (index * BATCHES_AT_ONCE + some.len()) as f64 / batches.len() as f64)?;
    }

    let write_sorted = |(index, sorted): &(usize, Sorted<C>)| {
        let mut content = C::default();
        for &blob in &sorted.set_aside {
            content.append(&C::from_bytes(&scratch.get(blob)?));
        }
        content.append(&sorted.waiting);
        write(*index, content)
    };
    let is_used = |(_, sorted): &(usize, Sorted<C>)| !sorted.set_aside.is_empty() || sorted.waiting.vertex_count() > 0;
    let used: Vec<_> = tiles.into_iter().enumerate().filter(is_used).collect();
    let mut written = Vec::with_capacity(used.len());
    for some in used.chunks(TILES_AT_ONCE) {
        written.extend(some.par_iter().map(write_sorted).collect::<io::Result<Vec<_>>>()?);
        report(SORTING_FRACTION + (1.0 - SORTING_FRACTION) * written.len() as f64 / used.len() as f64)?;
    }
    Ok(written)
}
