//! Samples the tiles of one zoom as a single raster.
//!
//! Pixels are converted before they are interpolated, because the mean of two colours does not encode the mean of their
//! heights. Samples near a tile's edge use its neighbours' pixels too, so there are no seams. A missing tile is made from
//! its parent.
//!
//! Positions and areas are in world coordinates, which run from 0 to 1 eastward and southward over the Mercator square.

use std::collections::HashMap;
use std::panic::resume_unwind;
use std::sync::{Arc, OnceLock};

use drape_data::option_names::BOUNDS;
use drape_data::{Grid, Texel};
use drape_geometry::plane::Bounds;
use glam::{DVec2, I64Vec2};
use parking_lot::Mutex;

use crate::mercator::TileId;
use crate::metadata::MAX_ZOOM;
use crate::tile_set::{SampleTile, TileSet};

/// When the decoded tiles have more pixels than this, the least recently used are dropped.
const MAX_CACHED_PIXELS: usize = 32 << 20;

/// A window that needs more tiles than this is refused.
const MAX_TILES_PER_WINDOW: i64 = 1024;

/// The tiles of one window are read on this many threads.
const READER_THREADS: usize = 4;

/// The side of the tiles that [`MAX_ZOOM`] is meant for.
const STANDARD_SIDE_PX: f64 = 256.0;

/// The converted pixels of a tile, or `None` if the source lacks it.
type MaybeTile<T> = Option<Arc<Grid<T>>>;

/// A tile that is loaded at most once. If several threads want it, one loads it while the others wait.
type Slot<T> = Arc<OnceLock<Result<MaybeTile<T>, String>>>;

/// The decoded tiles that were used most recently.
struct TileCache<T> {
    /// Each tile's slot, with the value that `clock` had when it was last used.
    slots: HashMap<TileId, (Slot<T>, u64)>,
    /// Counts the uses of all tiles.
    clock: u64,
    capacity: usize,
}

impl<T> TileCache<T> {
    /// The slot of `tile`. It is empty if the tile has not been loaded yet, or if loading it failed last time.
    fn slot(&mut self, tile: TileId) -> Slot<T> {
        self.clock += 1;
        if self.slots.len() > self.capacity {
            self.drop_oldest_quarter();
        }
        let (slot, last_used) = self.slots.entry(tile).or_default();
        if slot.get().is_some_and(Result::is_err) {
            *slot = Slot::default();
        }
        *last_used = self.clock;
        slot.clone()
    }

    fn drop_oldest_quarter(&mut self) {
        let mut times: Vec<u64> = self.slots.values().map(|&(_, last_used)| last_used).collect();
        let (_, &mut oldest_kept, _) = times.select_nth_unstable(self.capacity / 4);
        self.slots.retain(|_, (_, last_used)| *last_used >= oldest_kept);
    }
}

/// Decodes and caches the tiles of a source, with each pixel converted to a `T`, such as a height or a colour.
pub struct TileReader<T> {
    /// The source. Its metadata has the finest zoom, even if the source did not give that.
    pub set: TileSet,
    /// The side of every tile, in pixels.
    pub side_px: u32,
    /// The finest zoom that is read.
    pub max_zoom: u8,
    convert: Box<dyn Fn([u8; 4]) -> T + Send + Sync>,
    cache: Mutex<TileCache<T>>,
}

/// A rectangle of pixels of one zoom, which may span several tiles.
pub struct TileWindow<T> {
    /// The first column and row, among all the pixels of the world at that zoom.
    first_px: I64Vec2,
    pixels: Grid<T>,
    /// The side of the world at that zoom, in pixels.
    world_px: f64,
}

impl<T: Texel> TileWindow<T> {
    /// Interpolates the pixels at a position in world coordinates.
    #[inline]
    pub fn at(&self, position: DVec2) -> T {
        T::sample(&self.pixels, position * self.world_px - 0.5 - self.first_px.as_dvec2())
    }

    /// The window's pixels in the world's row `y`, from the column `first_x` to `last_x` inclusive.
    fn row_mut(&mut self, y: i64, first_x: i64, last_x: i64) -> &mut [T] {
        let start = (y - self.first_px.y) * i64::from(self.pixels.size.x) + first_x - self.first_px.x;
        &mut self.pixels.values[start as usize..][..=(last_x - first_x) as usize]
    }
}

impl<T: Texel> TileReader<T> {
    /// Creates a reader for `area` of `set`, given a `sample` from that area. `convert` is applied to each RGBA pixel.
    ///
    /// If the source does not give its finest zoom, that is found by requesting finer and finer tiles. The search stops
    /// at pixels of `min_pixel_size`, which is in world coordinates.
    pub fn new(
        set: TileSet,
        area: Bounds,
        sample: SampleTile,
        min_pixel_size: f64,
        convert: impl Fn([u8; 4]) -> T + Send + Sync + 'static,
    ) -> Result<Self, String> {
        let side_px = sample.pixels.size.x;
        let declared_zoom = set.metadata.max_zoom;
        let zoom_of_min_pixel = ((min_pixel_size * f64::from(side_px)).recip().log2() as u8).min(MAX_ZOOM);
        // With larger tiles, pixel coordinates reach their limit at a lower zoom.
        let zoom_limit = MAX_ZOOM.saturating_sub((f64::from(side_px) / STANDARD_SIDE_PX).log2() as u8);
        let max_zoom =
            declared_zoom.unwrap_or(zoom_of_min_pixel.max(sample.id.zoom)).min(zoom_limit.max(sample.id.zoom));

        let capacity = (MAX_CACHED_PIXELS / side_px.pow(2) as usize).clamp(16, 4096);
        let cache = Mutex::new(TileCache { slots: HashMap::new(), clock: 0, capacity });
        let mut reader = Self { set, side_px, max_zoom, convert: Box::new(convert), cache };
        let sample_slot = reader.cache.get_mut().slot(sample.id);
        sample_slot.get_or_init(|| Ok(Some(reader.convert_pixels(&sample.pixels))));
        if declared_zoom.is_none() {
            let sample_area = sample.id.area();
            let position = if sample_area.contains(area.centre()) { area.centre() } else { sample_area.centre() };
            reader.max_zoom = reader.finest_zoom_at(position, sample.id.zoom)?;
        }
        reader.set.metadata.max_zoom = Some(reader.max_zoom);
        Ok(reader)
    }

    /// Requests ever finer tiles at `position`, and returns the last zoom that has one. `known_zoom` is known to have one.
    fn finest_zoom_at(&self, position: DVec2, known_zoom: u8) -> Result<u8, String> {
        let mut zoom = known_zoom;
        while zoom < self.max_zoom && self.tile(TileId::at(position, zoom + 1))?.is_some() {
            zoom += 1;
        }
        Ok(zoom)
    }

    /// The side of the whole world at `zoom`, in pixels.
    pub fn world_px(&self, zoom: u8) -> f64 {
        f64::from(self.side_px) * f64::from(1_u32 << zoom)
    }

    /// Reads the pixels that are needed to interpolate anywhere in `area`, at `zoom` or the nearest that the source has.
    pub fn window(&self, zoom: u8, area: Bounds) -> Result<TileWindow<T>, String> {
        let min_zoom = self.set.metadata.min_zoom;
        let zoom = zoom.clamp(min_zoom.min(self.max_zoom), self.max_zoom);
        let world_px = self.world_px(zoom);
        let side = i64::from(self.side_px);
        // Columns wrap round the world, but rows end at its edge.
        let to_pixel = |corner: DVec2| corner.with_y(corner.y.clamp(0.0, world_px - 1.0)).as_i64vec2();
        let first_px = to_pixel((area.min * world_px - 0.5).floor());
        let last_px = to_pixel((area.max * world_px - 0.5).ceil());

        let [first_tile, last_tile] = [first_px, last_px].map(|pixel| pixel.div_euclid(I64Vec2::splat(side)));
        if (last_tile - first_tile + 1).element_product() > MAX_TILES_PER_WINDOW {
            return Err(format!(
                "has no zoom below {zoom}, at which that area takes too many tiles; choose a smaller one with {BOUNDS}"
            ));
        }
        let rows = first_tile.y..=last_tile.y;
        let indices: Vec<_> =
            rows.flat_map(|y| (first_tile.x..=last_tile.x).map(move |x| I64Vec2::new(x, y))).collect();
        let tiles = self.tiles_in_parallel(zoom, &indices)?;

        let pixels = Grid::filled((last_px - first_px + 1).as_uvec2(), T::NONE);
        let mut window = TileWindow { first_px, pixels, world_px };
        for (index, tile) in indices.into_iter().zip(tiles) {
            // The pixels that this tile and the window share.
            let low = (index * side).max(first_px);
            let high = ((index + 1) * side - 1).min(last_px);
            if let Some(tile) = tile {
                for y in low.y..=high.y {
                    let row = window.row_mut(y, low.x, high.x);
                    let start = (y.rem_euclid(side) * side + low.x.rem_euclid(side)) as usize;
                    row.copy_from_slice(&tile.values[start..][..row.len()]);
                }
            } else if zoom > min_zoom {
                let centre = |pixel: I64Vec2| (pixel.as_dvec2() + 0.5) / world_px;
                let parent = self.window(zoom - 1, Bounds { min: centre(low), max: centre(high) })?;
                for y in low.y..=high.y {
                    for (pixel, x) in window.row_mut(y, low.x, high.x).iter_mut().zip(low.x..) {
                        *pixel = parent.at(centre(I64Vec2::new(x, y)));
                    }
                }
            }
        }
        Ok(window)
    }

    fn convert_pixels(&self, pixels: &Grid<[u8; 4]>) -> Arc<Grid<T>> {
        Arc::new(Grid { size: pixels.size, values: pixels.values.iter().map(|&pixel| (self.convert)(pixel)).collect() })
    }

    /// Returns a tile from the cache, and loads it if it is not there.
    fn tile(&self, tile: TileId) -> Result<MaybeTile<T>, String> {
        let load = || match self.set.read_tile(tile)? {
            Some(pixels) if pixels.size.x != self.side_px => {
                Err(format!("tile {tile} is {} pixels wide, and others are {}", pixels.size.x, self.side_px))
            }
            pixels => Ok(pixels.map(|pixels| self.convert_pixels(&pixels))),
        };
        // The cache must not stay locked while the tile loads.
        let slot = self.cache.lock().slot(tile);
        slot.get_or_init(load).clone()
    }

    /// Returns the tiles at some columns and rows of `zoom`, in the same order. Columns wrap round the world.
    fn tiles_in_parallel(&self, zoom: u8, indices: &[I64Vec2]) -> Result<Vec<MaybeTile<T>>, String> {
        let id = |index: &I64Vec2| TileId { zoom, x: index.x.rem_euclid(1 << zoom) as u32, y: index.y as u32 };
        let read_batch =
            |batch: &[I64Vec2]| batch.iter().map(|index| self.tile(id(index))).collect::<Result<Vec<_>, _>>();
        if indices.len() <= 1 {
            return read_batch(indices);
        }
        // These threads mostly wait. On rayon's few threads, that would hold up all computation.
        let batches: Result<Vec<_>, _> = std::thread::scope(|scope| {
            let batches = indices.chunks(indices.len().div_ceil(READER_THREADS));
            let threads: Vec<_> = batches.map(|batch| scope.spawn(move || read_batch(batch))).collect();
            threads.into_iter().map(|thread| thread.join().unwrap_or_else(|panic| resume_unwind(panic))).collect()
        });
        Ok(batches?.concat())
    }
}
