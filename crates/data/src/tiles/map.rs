//! A map in tiles, and the questions that it answers from a few of them.
//!
//! What cannot be read counts as empty. The store keeps that fault, for its owner to report.

use std::collections::HashMap;
use std::io;
use std::sync::Arc;

use crate::cache::{Blob, Store};
use drape_geometry::paths::{PathKind, Paths};
use drape_geometry::plane::Bounds;
use glam::DVec2;
use serde::{Deserialize, Serialize};

use crate::tiles::builder::TileBuilder;
use crate::tiles::counts::{GeometryCounts, GeometryKinds};
use crate::tiles::elevated::{ElevatedIndex, ElevatedMap};
use crate::tiles::shapes::{Fixed, Quantiser, Shapes, StoredPoint, between_seams};
use crate::tiles::sizes::SizeClasses;
use crate::tiles::sorting::TileContent;
use crate::tiles::tile::Tile;

/// All that is known of a map without reading a tile.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct TileIndex {
    pub(crate) quantiser: Quantiser,
    pub(crate) classes: SizeClasses,
    pub(crate) counts: GeometryCounts,
    pub(crate) kinds: Blob,
    pub(crate) tiles: Vec<Tile>,
    pub(crate) elevated: Option<ElevatedIndex>,
}

/// The tiles of a map, and the store that holds them.
#[derive(Debug)]
pub struct TiledMap {
    store: Arc<Store>,
    pub(crate) index: TileIndex,
    bounds: Bounds,
    elevated: Option<ElevatedMap>,
}

impl TiledMap {
    /// The map that was written to `store`.
    pub fn new(store: Arc<Store>, mut index: TileIndex) -> Self {
        let bounds = index.tiles.iter().map(Tile::bounds).fold(Bounds::EMPTY, Bounds::union);
        let elevated = index.elevated.take().map(|index| ElevatedMap { store: store.clone(), index });
        Self { store, index, bounds, elevated }
    }

    /// The tiles of a map that is in memory, with no cuts but the exact one.
    pub fn in_memory(map: &Paths) -> io::Result<Self> {
        let (mut builder, store) = (TileBuilder::new(Store::in_memory()), Arc::new(Store::in_memory()));
        builder.add(map, None)?;
        let index = builder.write(&store, false, |_| Ok(()))?;
        Ok(Self::new(store, index))
    }

    /// Its tiles.
    pub fn tiles(&self) -> &[Tile] {
        &self.index.tiles
    }

    /// Its geometry with Z, if it has any.
    pub fn elevated(&self) -> Option<&ElevatedMap> {
        self.elevated.as_ref()
    }

    /// The box round it.
    pub fn bounds(&self) -> Bounds {
        self.bounds
    }

    /// What it held before it was clipped to the tiles.
    pub fn counts(&self) -> GeometryCounts {
        self.index.counts
    }

    /// The sizes of its lines and rings.
    pub fn classes(&self) -> &SizeClasses {
        &self.index.classes
    }

    /// What has gone wrong in reading it, in words that follow the name of its file.
    pub fn read_error(&self) -> Option<&str> {
        self.store.read_error()
    }

    fn read<T: bytemuck::Pod>(&self, blob: Blob) -> Vec<T> {
        bytemuck::pod_collect_to_vec(&self.store.get(blob).unwrap_or_default())
    }

    /// The geometry that each feature has, up to the last that has any.
    pub fn kinds(&self) -> Vec<GeometryKinds> {
        self.read(self.index.kinds)
    }

    pub(crate) fn read_cut(&self, tile: &Tile, cut: usize) -> Shapes {
        let bytes = tile.cuts.get(cut).and_then(|cut| self.store.get(cut.blob).ok());
        Shapes::from_bytes(&bytes.unwrap_or_default())
    }

    pub(crate) fn read_points(&self, tile: &Tile, bands: usize) -> Vec<StoredPoint> {
        tile.bands.iter().take(bands).flat_map(|band| self.read(band.blob)).collect()
    }

    /// A stored point, as [`Paths::points`] has it.
    pub(crate) fn placed(&self, point: StoredPoint) -> (DVec2, u32) {
        (self.index.quantiser.metres(point.at), point.feature)
    }

    /// Adds a stored path to `map`, with a ring closed.
    pub(crate) fn push_to(&self, map: &mut Paths, kind: PathKind, feature: u32, coords: &[Fixed]) {
        let closing = coords.first().filter(|_| kind != PathKind::Line);
        map.push(kind, feature, coords.iter().chain(closing).map(|&at| self.index.quantiser.metres(at)));
    }

    /// The exact geometry of the tiles that meet `area`, as it is clipped to them.
    pub fn around(&self, area: Bounds) -> Paths {
        let mut map = Paths::default();
        for tile in self.tiles().iter().filter(|tile| tile.bounds().intersects(area)) {
            for (head, coords) in self.read_cut(tile, 0).paths() {
                self.push_to(&mut map, head.kind(), head.feature, coords);
            }
            let points = self.read_points(tile, usize::MAX).into_iter();
            map.points.extend(points.map(|point| self.placed(point)));
        }
        map
    }

    /// In ascending order.
    pub(crate) fn features_of(&self, tile: &Tile) -> Vec<u32> {
        self.read(tile.features)
    }

    /// The numbers of the tiles that hold some of a feature.
    pub fn tiles_of(&self, feature: u32) -> impl Iterator<Item = usize> {
        (0..self.tiles().len()).filter(move |&tile| {
            let own @ Tile { feature_range: [least, most], .. } = &self.tiles()[tile];
            (least..=most).contains(&&feature) && self.features_of(own).binary_search(&feature).is_ok()
        })
    }

    /// The points of one feature, and its lines and rings as lines, whole again.
    pub fn outline_of(&self, feature: u32) -> Paths {
        let (mut map, mut stretches) = (Paths::default(), Vec::new());
        for tile in self.tiles_of(feature).map(|tile| &self.tiles()[tile]) {
            for (head, coords) in self.read_cut(tile, 0).paths().filter(|(head, _)| head.feature == feature) {
                match (head.kind(), between_seams(coords)) {
                    (PathKind::Line, _) => stretches.push(coords.to_vec()),
                    (_, None) => stretches.push(coords.iter().chain(coords.first()).copied().collect()),
                    (_, Some(own)) => stretches.extend(own),
                }
            }
            let points = self.read_points(tile, usize::MAX).into_iter().filter(|point| point.feature == feature);
            map.points.extend(points.map(|point| self.placed(point)));
        }
        stretches.retain(|stretch| stretch.len() > 1);
        joined(stretches).iter().for_each(|line| self.push_to(&mut map, PathKind::Line, feature, line));
        map
    }
}

/// Joins each stretch that ends on the side of a tile to the one that starts there.
fn joined(mut stretches: Vec<Vec<Fixed>>) -> Vec<Vec<Fixed>> {
    let is_on_side = |at: Fixed| at.iter().any(|coordinate| coordinate % 2 == 0);
    // Lines start where they did in the file. Only rings are left after those.
    stretches.sort_by_key(|stretch| is_on_side(stretch[0]));
    let starts = stretches.iter().enumerate().map(|(index, stretch)| (stretch[0], index));
    let mut starting_at: HashMap<Fixed, usize> = starts.filter(|&(at, _)| is_on_side(at)).collect();
    let mut lines = Vec::new();
    for first in 0..stretches.len() {
        let mut line = std::mem::take(&mut stretches[first]);
        while let Some(next) = line.last().and_then(|end| starting_at.remove(end)) {
            line.extend(std::mem::take(&mut stretches[next]).into_iter().skip(1));
        }
        lines.extend((!line.is_empty()).then_some(line));
    }
    lines
}
