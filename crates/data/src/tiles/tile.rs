//! One tile's entry in the index, and the choice of how much of the tile to read.
//!
//! Three things reduce what is read: a coarser level of the lines and rings, leaving out their small size classes, and
//! leaving out the bands of closely spaced points.

use std::io;

use drape_geometry::plane::Bounds;
use serde::{Deserialize, Serialize};

use super::sizes::{LAST_CLASS, SizeClasses};
use super::sorting::TileContent;
use crate::cache::{Blob, Store};

/// The index of the level that is not simplified at all.
pub(crate) const EXACT_LEVEL: usize = 0;
/// A value of [`TileDetail::level`] that no tile has, so that no line or ring is read.
const NO_LEVEL: u8 = u8::MAX;

/// The geometry of a tile at one level of detail.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Level {
    /// How far the simplified geometry may be from the exact one.
    pub error_m: f64,
    pub vertex_count: usize,
    pub blob: Blob,
}

impl Level {
    pub fn write(content: &impl TileContent, error_m: f64, store: &Store) -> io::Result<Self> {
        Ok(Self { error_m, vertex_count: content.vertex_count(), blob: store.put(&content.to_bytes())? })
    }
}

/// Returns the index of the coarsest of `levels` whose error is less than `error_m`, or else that of the exact one.
pub(crate) fn coarsest_within(levels: &[Level], error_m: f64) -> usize {
    levels.iter().rposition(|level| level.error_m < error_m).unwrap_or(EXACT_LEVEL)
}

/// A group of a tile's points that have similar spacings, and are read together.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct PointBand {
    pub max_spacing_m: f32,
    pub point_count: usize,
    pub blob: Blob,
}

/// What a view needs from a tile. The default asks for all of it, exactly.
#[derive(Clone, Copy, Debug, Default)]
pub struct DetailRequest {
    /// How far lines and rings may be from their exact positions.
    pub error_m: f64,
    /// Lines and polygons that are smaller than this may be left out.
    pub min_size_m: f64,
    /// Points whose spacing is less than this may be left out.
    pub min_spacing_m: f64,
}

/// How much of one tile is read. The default is none of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TileDetail {
    /// Index of the level of the lines and rings. A lower one is finer.
    pub(crate) level: u8,
    /// Lines and polygons are read up to and including this size class.
    pub(crate) last_class: u8,
    /// How many bands of points are read.
    pub(crate) point_bands: u8,
    /// Buildings from this step of [`ExtrusionHeights`](super::ExtrusionHeights) up are read, whatever their class.
    pub(crate) min_height_step: u8,
}

impl Default for TileDetail {
    fn default() -> Self {
        Self { level: NO_LEVEL, last_class: 0, point_bands: 0, min_height_step: u8::MAX }
    }
}

impl TileDetail {
    /// Returns the least detail that includes both `self` and `other`.
    #[must_use]
    pub fn max(self, other: Self) -> Self {
        Self {
            level: self.level.min(other.level),
            last_class: self.last_class.max(other.last_class),
            point_bands: self.point_bands.max(other.point_bands),
            min_height_step: self.min_height_step.min(other.min_height_step),
        }
    }
}

/// Describes one tile of a [`TiledMap`](super::TiledMap), and where its data is in the store.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Tile {
    /// The minimum and the maximum corner of the bounding box of the tile's geometry.
    pub(crate) corners_m: [[f64; 2]; 2],
    pub(crate) has_polygons: bool,
    /// The lines and rings, from the exact level to the coarsest.
    pub(crate) levels: Vec<Level>,
    /// The points, from the most widely spaced to the densest.
    pub(crate) point_bands: Vec<PointBand>,
    /// For each size class, how many vertices of the exact level are in that class or an earlier, larger one.
    pub(crate) cumulative_vertices: [u32; LAST_CLASS as usize + 1],
    /// The lowest and the highest index of the tile's features.
    pub(crate) feature_range: [u32; 2],
    /// The indices of all the tile's features, in ascending order.
    pub(crate) features: Blob,
}

impl Tile {
    /// Returns the bounding box of the tile's geometry.
    pub fn bounds(&self) -> Bounds {
        let [min, max] = self.corners_m.map(Into::into);
        Bounds { min, max }
    }

    /// Returns the last size class up to `class` that the tile has any geometry in, or zero.
    pub(crate) fn last_used_class(&self, class: u8) -> u8 {
        let total = self.cumulative_vertices[usize::from(class)];
        self.cumulative_vertices.partition_point(|&count| count < total) as u8
    }

    /// Returns the index of the coarsest level whose error is less than `error_m`.
    pub(crate) fn level_within(&self, error_m: f64) -> usize {
        coarsest_within(&self.levels, error_m)
    }

    /// Returns the least detail that satisfies `request`. `classes` must be those of the tile's map.
    pub fn detail_for(&self, request: DetailRequest, classes: &SizeClasses) -> TileDetail {
        let last_class = self.last_used_class(classes.last_class_at_least(request.min_size_m));
        let level = if last_class == 0 { NO_LEVEL } else { self.level_within(request.error_m) as u8 };
        let bands = self.point_bands.iter().take_while(|band| f64::from(band.max_spacing_m) >= request.min_spacing_m);
        TileDetail { level, last_class, point_bands: bands.count() as u8, ..TileDetail::default() }
    }

    /// Returns whether `detail` includes every line and polygon of the tile, however small.
    pub fn is_whole_at(&self, detail: TileDetail) -> bool {
        detail.last_class >= self.last_used_class(LAST_CLASS)
    }

    /// Estimates how many vertices and points the tile has at `detail`.
    pub fn vertices_at(&self, detail: TileDetail) -> usize {
        // Assume that simplification has thinned all size classes alike.
        let included = self.cumulative_vertices[usize::from(detail.last_class)] as usize;
        let total = self.cumulative_vertices[usize::from(LAST_CLASS)] as usize;
        let level = self.levels.get(usize::from(detail.level));
        let path_vertices = level.map_or(0, |level| level.vertex_count * included / total.max(1));
        let points: usize = self.point_bands.iter().take(detail.point_bands.into()).map(|band| band.point_count).sum();
        path_vertices + points
    }
}
