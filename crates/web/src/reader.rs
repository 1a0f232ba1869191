//! Samples the tiles of one zoom as one raster.
//!
//! Tiles are decoded first and blended after: the mean of two colours is not the colour of their mean height. Samples
//! near a tile's edge take its neighbours' pixels too, so there is no seam. A missing tile is made from its parent.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use drape_data::{Grid, Texel, side_by_side};
use drape_geometry::plane::Bounds;
use glam::{DVec2, I64Vec2, UVec2};

use crate::metadata::LAST_ZOOM;
use crate::{TileId, TileSet, decode};

/// Decoded tiles are forgotten, the least recently used first, beyond so many pixels.
const MOST_PIXELS_HELD: usize = 32 << 20;
/// One window may take no more tiles.
const MOST_TILES_PER_WINDOW: usize = 1024;
const READERS: usize = 4;
/// A source that does not say its zooms is tried up to this one.
const USUAL_MAX_ZOOM: u8 = 19;
const USUAL_SIDE_PX: f64 = 256.0;

/// A tile once it has been read, which one thread does for all. None if the source lacks it.
type Slot<T> = Arc<OnceLock<Result<Option<Arc<Grid<T>>>, String>>>;

struct Held<T> {
    /// Each with the count of uses at its last.
    tiles: HashMap<TileId, (Slot<T>, u64)>,
    uses: u64,
}

/// The decoded tiles of a source.
pub struct TileReader<T> {
    /// The source, whose zooms are now known.
    pub set: TileSet,
    /// That of its tiles.
    pub side_px: u32,
    /// The finest zoom.
    pub max_zoom: u8,
    convert: Box<dyn Fn([u8; 4]) -> T + Send + Sync>,
    held: Mutex<Held<T>>,
}

/// Some pixels of one zoom.
pub struct Window<T> {
    first: I64Vec2,
    pixels: Grid<T>,
    /// Along a side of the world.
    world_px: f64,
}

impl<T: Texel> Window<T> {
    /// The blend at a place on the world.
    #[inline]
    pub fn at(&self, place: DVec2) -> T {
        T::sample(&self.pixels, place * self.world_px - 0.5 - self.first.as_dvec2())
    }
}

fn read(set: &TileSet, tile: TileId) -> Result<Option<Grid<[u8; 4]>>, String> {
    let file = if set.metadata.may_have(tile) { set.store.tile(tile)? } else { None };
    let decoded = file.filter(|file| !file.is_empty()).map(|file| decode(&file));
    decoded.transpose().map_err(|cause| format!("tile {tile} cannot be read: {cause}"))
}

impl TileSet {
    /// Some tile in an area of the world: one of about that size if there is any, else a coarser one, else a finer.
    pub fn sample(&self, area: Bounds) -> Result<(TileId, Grid<[u8; 4]>), String> {
        if self.metadata.are_vectors {
            return Err("holds vector tiles, and tiles of heights or of pictures are needed".into());
        }
        let first = self.metadata.min_zoom;
        let last = self.metadata.max_zoom.unwrap_or(USUAL_MAX_ZOOM.max(self.metadata.min_zoom));
        let fitting = ((2.0 / area.size().max_element()).log2() as u8).clamp(first, last);
        let at_centre = (first..=fitting).rev().chain(fitting + 1..=last).map(|zoom| TileId::at(area.centre(), zoom));
        // The middle of an archipelago may be bare.
        let elsewhere = (0..25)
            .map(|i| (UVec2::new(i % 5, i / 5).as_dvec2() + 0.5) / 5.0)
            .map(|share| TileId::at(area.min + share * area.size(), fitting));
        let mut tried = Vec::new();
        for tile in at_centre.chain(elsewhere) {
            if tried.contains(&tile) {
                continue;
            }
            tried.push(tile);
            if let Some(pixels) = read(self, tile)? {
                return Ok((tile, pixels));
            }
        }
        let answer = if self.is_remote { "; the server answered 404" } else { "" };
        Err(format!("has no tile there, such as {}{answer}", tried[0]))
    }
}

impl<T: Texel> TileReader<T> {
    /// For an area, of which `sample` is a tile. Where the source does not say its finest zoom, that is found by trying
    /// those whose pixels are no smaller than `finest`, as a share of the world.
    pub fn new(
        mut set: TileSet,
        area: Bounds,
        (sample, pixels): (TileId, Grid<[u8; 4]>),
        finest: f64,
        convert: impl Fn([u8; 4]) -> T + Send + Sync + 'static,
    ) -> Result<Self, String> {
        let (side_px, known_zoom) = (pixels.size.x, set.metadata.max_zoom);
        let finest_zoom = ((finest * f64::from(side_px)).recip().log2() as u8).min(LAST_ZOOM);
        // Larger tiles reach the most pixels that can be counted at a lower zoom.
        let last_zoom = LAST_ZOOM.saturating_sub((f64::from(side_px) / USUAL_SIDE_PX).log2() as u8).max(sample.zoom);
        let max_zoom = known_zoom.unwrap_or(finest_zoom.max(sample.zoom)).min(last_zoom);
        set.metadata.max_zoom = Some(max_zoom);
        let held = Mutex::new(Held { tiles: HashMap::new(), uses: 0 });
        let mut reader = Self { set, side_px, max_zoom, convert: Box::new(convert), held };
        reader.slot(sample).get_or_init(|| Ok(Some(reader.converted(&pixels))));
        if known_zoom.is_none() {
            let place = if sample.area().contains(area.centre()) { area.centre() } else { sample.area().centre() };
            let mut found = sample.zoom;
            while found < reader.max_zoom && reader.tile(TileId::at(place, found + 1))?.is_some() {
                found += 1;
            }
            (reader.max_zoom, reader.set.metadata.max_zoom) = (found, Some(found));
        }
        Ok(reader)
    }

    /// How many pixels the world has along a side at a zoom.
    pub fn world_px(&self, zoom: u8) -> f64 {
        f64::from(self.side_px) * f64::from(1_u32 << zoom)
    }

    fn converted(&self, pixels: &Grid<[u8; 4]>) -> Arc<Grid<T>> {
        Arc::new(Grid { size: pixels.size, values: pixels.values.iter().map(|&pixel| (self.convert)(pixel)).collect() })
    }

    fn slot(&self, tile: TileId) -> Slot<T> {
        let Held { tiles, uses } = &mut *self.held.lock().unwrap_or_else(PoisonError::into_inner);
        let most_tiles = (MOST_PIXELS_HELD / self.side_px.pow(2) as usize).clamp(16, 4096);
        *uses += 1;
        if tiles.len() > most_tiles {
            let mut ages: Vec<u64> = tiles.values().map(|&(_, last_use)| last_use).collect();
            let (_, &mut oldest_kept, _) = ages.select_nth_unstable(most_tiles / 4);
            tiles.retain(|_, (_, last_use)| *last_use >= oldest_kept);
        }
        let (slot, last_use) = tiles.entry(tile).or_default();
        // What has failed is tried again.
        if slot.get().is_some_and(Result::is_err) {
            *slot = Slot::default();
        }
        *last_use = *uses;
        slot.clone()
    }

    fn tile(&self, tile: TileId) -> Result<Option<Arc<Grid<T>>>, String> {
        let load = || match read(&self.set, tile)? {
            Some(pixels) if pixels.size.x != self.side_px => {
                Err(format!("tile {tile} is {} pixels wide, and others are {}", pixels.size.x, self.side_px))
            }
            pixels => Ok(pixels.map(|pixels| self.converted(&pixels))),
        };
        self.slot(tile).get_or_init(load).clone()
    }

    /// The tiles in some columns and rows of a zoom, read side by side. Columns run on round the world.
    fn tiles_at(&self, zoom: u8, places: &[I64Vec2]) -> Result<Vec<Option<Arc<Grid<T>>>>, String> {
        let id = |place: &I64Vec2| TileId { zoom, x: place.x.rem_euclid(1 << zoom) as u32, y: place.y as u32 };
        let read_some =
            |places: &[I64Vec2]| places.iter().map(|place| self.tile(id(place))).collect::<Result<Vec<_>, _>>();
        if places.len() <= 1 {
            return read_some(places);
        }
        let parts = side_by_side(places.chunks(places.len().div_ceil(READERS)), read_some);
        Ok(parts.into_iter().collect::<Result<Vec<_>, _>>()?.concat())
    }

    /// The pixels that are needed for any place in an area, at a zoom or at the nearest that there is.
    pub fn window(&self, zoom: u8, area: Bounds) -> Result<Window<T>, String> {
        let zoom = zoom.clamp(self.set.metadata.min_zoom.min(self.max_zoom), self.max_zoom);
        let (world_px, side) = (self.world_px(zoom), i64::from(self.side_px));
        let [first, last] = [(area.min * world_px - 0.5).floor(), (area.max * world_px - 0.5).ceil()]
            .map(|corner| corner.with_y(corner.y.clamp(0.0, world_px - 1.0)).as_i64vec2());
        let [first_tile, last_tile] = [first, last].map(|pixel| pixel.div_euclid(I64Vec2::splat(side)));
        if (last_tile - first_tile + 1).element_product() > MOST_TILES_PER_WINDOW as i64 {
            return Err(format!(
                "has no zoom below {zoom}, at which that area takes too many tiles; choose a smaller one with --bounds"
            ));
        }
        let places: Vec<_> = (first_tile.y..=last_tile.y)
            .flat_map(|y| (first_tile.x..=last_tile.x).map(move |x| I64Vec2::new(x, y)))
            .collect();
        let tiles = self.tiles_at(zoom, &places)?;

        let mut window = Window { first, pixels: Grid::filled((last - first + 1).as_uvec2(), T::NONE), world_px };
        for (place, tile) in places.into_iter().zip(tiles) {
            let (low, high) = ((place * side).max(first), ((place + 1) * side - 1).min(last));
            let centre = |pixel: I64Vec2| (pixel.as_dvec2() + 0.5) / world_px;
            let parent = match tile {
                None if zoom > self.set.metadata.min_zoom => {
                    Some(self.window(zoom - 1, Bounds { min: centre(low), max: centre(high) })?)
                }
                _ => None,
            };
            for y in low.y..=high.y {
                let start = (y - first.y) * i64::from(window.pixels.size.x) + low.x - first.x;
                let row = &mut window.pixels.values[start as usize..][..=(high.x - low.x) as usize];
                if let Some(tile) = &tile {
                    row.copy_from_slice(
                        &tile.values[(y.rem_euclid(side) * side + low.x.rem_euclid(side)) as usize..][..row.len()],
                    );
                } else if let Some(parent) = &parent {
                    row.iter_mut().zip(low.x..).for_each(|(texel, x)| *texel = parent.at(centre(I64Vec2::new(x, y))));
                }
            }
        }
        Ok(window)
    }
}
