//! Keeps the tall buildings of a tiled map loaded from further away than their footprints alone would be.
//!
//! A tile leaves out polygons that are small on screen, going by the size of their footprints. But a mast has a small
//! footprint, and shows from far away. Its height comes from a style, so it cannot be stored in the tiles.

use rayon::prelude::*;

use super::map::TiledMap;
use super::sizes::LAST_CLASS;
use super::tile::{DetailRequest, Tile, TileDetail};

/// Heights are rounded up to steps on a logarithmic scale, with this many steps for each doubling.
const STEPS_PER_OCTAVE: f64 = 4.0;
const STEP_COUNT: usize = 64;
/// The step of a feature that is not extruded.
const FLAT_STEP: u8 = 0;

/// The approximate height to which a style extrudes each feature of a [`TiledMap`].
#[derive(PartialEq)]
pub struct ExtrusionHeights {
    step_of_feature: Vec<u8>,
    /// For each tile and each step, how many of the tile's features have that step or a higher one.
    counts_from_step: Vec<[u32; STEP_COUNT]>,
}

fn height_step(height_m: f64) -> u8 {
    (height_m.log2() * STEPS_PER_OCTAVE).ceil().clamp(1.0, (STEP_COUNT - 1) as f64) as u8
}

impl ExtrusionHeights {
    /// `heights_m` has the height of each feature of `map`, or `None` for one that is not extruded.
    pub fn new(map: &TiledMap, heights_m: impl ParallelIterator<Item = Option<f64>>) -> Self {
        let step_of_feature: Vec<u8> = heights_m.map(|height_m| height_m.map_or(FLAT_STEP, height_step)).collect();
        let count_steps = |tile: &Tile| {
            let mut counts = [0; STEP_COUNT];
            for feature in map.read_features(tile) {
                counts[usize::from(step_of_feature.get(feature as usize).copied().unwrap_or(FLAT_STEP))] += 1;
            }
            for step in (1..STEP_COUNT).rev() {
                counts[step - 1] += counts[step];
            }
            counts
        };
        Self { counts_from_step: map.tiles().par_iter().map(count_steps).collect(), step_of_feature }
    }

    /// Like [`Tile::detail_for`] for the tile at `index`, but also includes the buildings that are tall enough.
    pub fn detail_for(&self, map: &TiledMap, index: usize, request: DetailRequest) -> TileDetail {
        let tile = &map.tiles()[index];
        let detail = tile.detail_for(request, map.classes());
        let counts = &self.counts_from_step[index];
        let tall_count = counts[usize::from(height_step(request.min_size_m))];
        if tall_count == 0 {
            return detail;
        }
        // Use the highest step that includes the same buildings, so that the detail changes only when they do.
        let min_height_step = counts.partition_point(|&count| count >= tall_count) as u8 - 1;
        TileDetail { level: tile.level_within(request.error_m) as u8, min_height_step, ..detail }
    }

    /// Like [`Tile::vertices_at`] for the tile at `index`, but also estimates the vertices of its tall buildings.
    pub fn vertices_at(&self, map: &TiledMap, index: usize, detail: TileDetail) -> usize {
        let tile = &map.tiles()[index];
        let counts = &self.counts_from_step[index];
        let feature_count = counts[usize::from(FLAT_STEP)];
        let tall_count = counts.get(usize::from(detail.min_height_step)).copied().unwrap_or(0);
        let loaded = tile.vertices_at(detail);
        let left_out = tile.vertices_at(TileDetail { last_class: LAST_CLASS, ..detail }) - loaded;
        loaded + left_out * tall_count as usize / feature_count.max(1) as usize
    }

    /// Returns whether `detail` includes `feature` because of its height.
    pub(crate) fn is_tall(&self, feature: u32, detail: TileDetail) -> bool {
        self.step_of_feature.get(feature as usize).is_some_and(|&step| step >= detail.min_height_step)
    }
}
