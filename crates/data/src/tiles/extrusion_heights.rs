//! Keeps the tall blocks of a tiled map loaded from further away than their footprints alone would be.
//!
//! A tile leaves out the polygons that are small on screen, by the size of their footprints. A mast has a small
//! footprint, and shows from afar. Its height comes from a style, so it is not known until the tiles are written.

use rayon::prelude::*;

use crate::tiles::map::TiledMap;
use crate::tiles::sizes::LAST_CLASS;
use crate::tiles::tile::{DetailRequest, Tile, TileDetail};

const STEPS_PER_OCTAVE: f64 = 4.0;
const STEP_COUNT: usize = 64;

/// The height to which a style extrudes each feature of a map, rounded up to a step. Step 0 is for what stays flat.
#[derive(PartialEq)]
pub struct ExtrusionHeights {
    step_of_feature: Vec<u8>,
    /// For each tile and each step, how many of the tile's features have that step or a higher one.
    counts_from_step: Vec<[u32; STEP_COUNT]>,
}

fn step_of(height_m: f64) -> u8 {
    (height_m.log2() * STEPS_PER_OCTAVE).ceil().clamp(1.0, (STEP_COUNT - 1) as f64) as u8
}

impl ExtrusionHeights {
    /// `heights_m` has the height of each feature of `map`, or None for one that is not extruded.
    pub fn new(map: &TiledMap, heights_m: impl ParallelIterator<Item = Option<f64>>) -> Self {
        let step_of_feature: Vec<u8> = heights_m.map(|height_m| height_m.map_or(0, step_of)).collect();
        let count = |tile: &Tile| {
            let mut counts = [0; STEP_COUNT];
            for feature in map.features_of(tile) {
                counts[usize::from(step_of_feature.get(feature as usize).copied().unwrap_or(0))] += 1;
            }
            for step in (1..STEP_COUNT).rev() {
                counts[step - 1] += counts[step];
            }
            counts
        };
        Self { counts_from_step: map.tiles().par_iter().map(count).collect(), step_of_feature }
    }

    /// As [`Tile::detail_for`] for the tile at `index`, but a block counts as being as large as it is tall.
    pub fn detail_for(&self, map: &TiledMap, index: usize, need: DetailRequest) -> TileDetail {
        let tile = &map.tiles()[index];
        let detail = tile.detail_for(need, map.classes());
        let counts = &self.counts_from_step[index];
        let tall_count = counts[usize::from(step_of(need.min_size_m))];
        if tall_count == 0 {
            return detail;
        }
        // The highest step that takes in the same blocks, so that a plan changes only when they do.
        let min_height_step = counts.partition_point(|&count| count >= tall_count) as u8 - 1;
        TileDetail { cut: tile.cut_within(need.error_m) as u8, min_height_step, ..detail }
    }

    /// As [`Tile::vertices_at`] for the tile at `index`, with its tall blocks.
    pub fn vertices_at(&self, map: &TiledMap, index: usize, detail: TileDetail) -> usize {
        let tile = &map.tiles()[index];
        let counts = &self.counts_from_step[index];
        let tall_count = counts.get(usize::from(detail.min_height_step)).copied().unwrap_or(0);
        let loaded = tile.vertices_at(detail);
        let left_out = tile.vertices_at(TileDetail { last_class: LAST_CLASS, ..detail }) - loaded;
        loaded + left_out * tall_count as usize / counts[0].max(1) as usize
    }

    /// Whether `detail` takes in a feature for its height.
    pub(crate) fn is_tall(&self, feature: u32, detail: TileDetail) -> bool {
        self.step_of_feature.get(feature as usize).is_some_and(|&step| step >= detail.min_height_step)
    }
}
