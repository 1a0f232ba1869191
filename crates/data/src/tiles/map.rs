//! Opens a tiled map, and answers the queries that need only a few of its tiles.

use std::collections::HashMap;
use std::io;
use std::sync::Arc;

use drape_geometry::paths::{PathKind, Paths};
use drape_geometry::plane::Bounds;
use glam::DVec2;

use super::builder::TileBuilder;
use super::counts::{GeometryCounts, GeometryKinds};
use super::elevated::ElevatedMap;
use super::index::TileIndex;
use super::shapes::{GridPoint, Shapes, StoredPoint, is_on_tile_side, split_at_seams};
use super::sizes::SizeClasses;
use super::sorting::TileContent;
use super::tile::{EXACT_LEVEL, Tile};
use crate::cache::{Blob, Store};

/// The tiles of a map, and the store that holds them.
///
/// Reading never fails: data that cannot be read counts as empty, and [`TiledMap::read_error`] then says why.
#[derive(Debug)]
pub struct TiledMap {
    store: Arc<Store>,
    pub(crate) index: TileIndex,
    bounds: Bounds,
    elevated: Option<ElevatedMap>,
}

impl TiledMap {
    /// Opens the map that a [`TileBuilder`] has written to `store`.
    pub fn new(store: Arc<Store>, mut index: TileIndex) -> Self {
        let bounds = index.tiles.iter().map(Tile::bounds).fold(Bounds::EMPTY, Bounds::union);
        let elevated = index.elevated.take().map(|index| ElevatedMap { store: store.clone(), index });
        Self { store, index, bounds, elevated }
    }

    /// Divides a map that is in memory into tiles. They have only their exact level of detail.
    pub fn in_memory(map: &Paths) -> io::Result<Self> {
        let mut builder = TileBuilder::new(Store::in_memory());
        builder.add(map, None)?;
        let store = Arc::new(Store::in_memory());
        let index = builder.write(&store, false, |_| Ok(()))?;
        Ok(Self::new(store, index))
    }

    /// Returns the map's tiles. None of them is empty.
    pub fn tiles(&self) -> &[Tile] {
        &self.index.tiles
    }

    /// Returns the tiles of the map's geometry with Z, if it has any Z.
    pub fn elevated(&self) -> Option<&ElevatedMap> {
        self.elevated.as_ref()
    }

    /// Returns the bounding box of the whole map.
    pub fn bounds(&self) -> Bounds {
        self.bounds
    }

    /// Returns how much geometry the map had before it was clipped to the tiles.
    pub fn counts(&self) -> GeometryCounts {
        self.index.counts
    }

    /// Returns the size classes of the map's lines and rings.
    pub fn classes(&self) -> &SizeClasses {
        &self.index.classes
    }

    /// Returns a message about the first read that failed. It is worded to follow the name of the map's file.
    pub fn read_error(&self) -> Option<&str> {
        self.store.read_error()
    }

    /// Returns the kinds of geometry of each feature, up to the last feature that has any.
    pub fn kinds(&self) -> Vec<GeometryKinds> {
        self.read_array(self.index.kinds)
    }

    /// Returns all the exact geometry of the tiles that intersect `area`, as it is clipped to those tiles.
    pub fn around(&self, area: Bounds) -> Paths {
        let mut map = Paths::default();
        for tile in self.tiles().iter().filter(|tile| tile.bounds().intersects(area)) {
            for (header, coords) in self.read_level(tile, EXACT_LEVEL).paths() {
                self.decode_path(&mut map, header.kind(), header.feature, coords);
            }
            map.points.extend(self.read_all_points(tile).into_iter().map(|point| self.decode_point(point)));
        }
        map
    }

    /// Returns the indices of the tiles that hold some part of `feature`.
    pub fn tiles_of(&self, feature: u32) -> impl Iterator<Item = usize> {
        (0..self.tiles().len()).filter(move |&index| {
            let tile = &self.tiles()[index];
            let [first, last] = tile.feature_range;
            (first..=last).contains(&feature) && self.read_features(tile).binary_search(&feature).is_ok()
        })
    }

    /// Returns the points of one feature, and its lines and rings as lines that are joined again across tiles.
    pub fn outline_of(&self, feature: u32) -> Paths {
        let mut map = Paths::default();
        let mut stretches = Vec::new();
        for tile in self.tiles_of(feature).map(|index| &self.tiles()[index]) {
            let shapes = self.read_level(tile, EXACT_LEVEL);
            for (header, coords) in shapes.paths().filter(|(header, _)| header.feature == feature) {
                if header.kind() == PathKind::Line {
                    stretches.push(coords.to_vec());
                } else if let Some(between_seams) = split_at_seams(coords) {
                    stretches.extend(between_seams);
                } else {
                    stretches.push(coords.iter().chain(coords.first()).copied().collect());
                }
            }
            let points = self.read_all_points(tile).into_iter().filter(|point| point.feature == feature);
            map.points.extend(points.map(|point| self.decode_point(point)));
        }
        stretches.retain(|stretch| stretch.len() > 1);
        for line in join_across_tiles(stretches) {
            self.decode_path(&mut map, PathKind::Line, feature, &line);
        }
        map
    }

    fn read_array<T: bytemuck::Pod>(&self, blob: Blob) -> Vec<T> {
        bytemuck::pod_collect_to_vec(&self.store.get(blob).unwrap_or_default())
    }

    /// Reads the lines and rings of one level of `tile`. A level that it does not have is empty.
    pub(crate) fn read_level(&self, tile: &Tile, level: usize) -> Shapes {
        let bytes = tile.levels.get(level).and_then(|level| self.store.get(level.blob).ok());
        Shapes::from_bytes(&bytes.unwrap_or_default())
    }

    /// Reads the first `band_count` bands of the points of `tile`.
    pub(crate) fn read_points(&self, tile: &Tile, band_count: usize) -> Vec<StoredPoint> {
        tile.point_bands.iter().take(band_count).flat_map(|band| self.read_array(band.blob)).collect()
    }

    pub(crate) fn read_all_points(&self, tile: &Tile) -> Vec<StoredPoint> {
        self.read_points(tile, tile.point_bands.len())
    }

    /// Reads the indices of the features in `tile`, in ascending order.
    pub(crate) fn read_features(&self, tile: &Tile) -> Vec<u32> {
        self.read_array(tile.features)
    }

    /// Converts a stored point into an entry of [`Paths::points`].
    pub(crate) fn decode_point(&self, point: StoredPoint) -> (DVec2, u32) {
        (self.index.quantiser.to_metres(point.position), point.feature)
    }

    /// Adds a stored path to `map`. A ring is closed by repeating its start.
    pub(crate) fn decode_path(&self, map: &mut Paths, kind: PathKind, feature: u32, coords: &[GridPoint]) {
        let closing = if kind == PathKind::Line { None } else { coords.first() };
        map.push(kind, feature, coords.iter().chain(closing).map(|&point| self.index.quantiser.to_metres(point)));
    }
}

/// Joins each stretch that ends on the side of a tile to the stretch that starts at the same point.
fn join_across_tiles(mut stretches: Vec<Vec<GridPoint>>) -> Vec<Vec<GridPoint>> {
    // Begin with the true starts of lines. Whatever is left after following those belongs to rings.
    stretches.sort_by_key(|stretch| is_on_tile_side(stretch[0]));
    let starts = stretches.iter().enumerate().map(|(index, stretch)| (stretch[0], index));
    let mut starting_at: HashMap<GridPoint, usize> = starts.filter(|&(start, _)| is_on_tile_side(start)).collect();

    let mut lines = Vec::new();
    for first in 0..stretches.len() {
        // A stretch that has been joined to an earlier one is empty by now.
        let mut line = std::mem::take(&mut stretches[first]);
        while let Some(next) = line.last().and_then(|end| starting_at.remove(end)) {
            line.extend(std::mem::take(&mut stretches[next]).into_iter().skip(1));
        }
        if !line.is_empty() {
            lines.push(line);
        }
    }
    lines
}
