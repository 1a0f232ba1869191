//! Culls a grid of tiles in square groups, so that a frame only looks at the tiles near its view.

use std::ops::Range;

use bevy::prelude::*;
use drape_render::Box3;

const GROUP_SIDE: u32 = 8;

pub struct TileGroups {
    tile_count: UVec2,
    /// The box round each group, row by row.
    boxes: Vec<Box3>,
}

impl TileGroups {
    /// `tiles` has the box round each tile, row by row. A tile's index is its position in that list.
    pub fn new(tile_count: UVec2, tiles: &[Box3]) -> Self {
        let group_count = tile_count.map(|count| count.div_ceil(GROUP_SIDE));
        let mut boxes = vec![Box3::EMPTY; group_count.element_product() as usize];
        for (index, &tile_box) in (0..).zip(tiles) {
            let group = UVec2::new(index % tile_count.x, index / tile_count.x) / GROUP_SIDE;
            let group_box = &mut boxes[(group.y * group_count.x + group.x) as usize];
            *group_box = group_box.union(tile_box);
        }
        Self { tile_count, boxes }
    }

    /// Ascending ranges of tile indices that include every needed tile, and some others.
    ///
    /// If `is_needed` holds for a box, it must also hold for every box that contains it.
    pub fn candidates(&self, is_needed: impl Fn(Box3) -> bool) -> Vec<Range<u32>> {
        let width = self.tile_count.x;
        let tiles_of = |first_group: usize, last_group: usize, tile_count: u32| {
            first_group as u32 * GROUP_SIDE..((last_group as u32 + 1) * GROUP_SIDE).min(tile_count)
        };
        let mut ranges = Vec::new();
        for (group_row, boxes) in self.boxes.chunks(width.div_ceil(GROUP_SIDE) as usize).enumerate() {
            let Some(first) = boxes.iter().position(|&bounds| is_needed(bounds)) else { continue };
            let last = boxes.iter().rposition(|&bounds| is_needed(bounds)).unwrap_or(first);
            let columns = tiles_of(first, last, width);
            for row in tiles_of(group_row, group_row, self.tile_count.y) {
                ranges.push(row * width + columns.start..row * width + columns.end);
            }
        }
        ranges
    }
}

/// The `entries` whose tile index lies in one of `ranges`. Both are in ascending order, and each skips ahead to the
/// other by binary search.
pub fn entries_in<'a, T>(mut entries: &'a [(u32, T)], mut ranges: &[Range<u32>]) -> impl Iterator<Item = &'a (u32, T)> {
    std::iter::from_fn(move || {
        loop {
            let (entry @ (tile, _), later_entries) = entries.split_first()?;
            let range = ranges.first()?;
            if *tile < range.start {
                entries = &entries[entries.partition_point(|(skipped, _)| *skipped < range.start)..];
            } else if *tile >= range.end {
                ranges = &ranges[ranges.partition_point(|skipped| skipped.end <= *tile)..];
            } else {
                entries = later_entries;
                return Some(entry);
            }
        }
    })
}

#[cfg(test)]
mod tests {
    use bevy::math::{DVec2, DVec3};

    use super::*;

    #[test]
    fn every_needed_tile_is_found_once_among_few_others() {
        let count = UVec2::new(45, 27);
        let unit_box = |index: u32| {
            let min = DVec3::new((index % count.x).into(), (index / count.x).into(), 0.0);
            Box3 { min, max: min + 1.0 }
        };
        let tiles: Vec<_> = (0..count.element_product()).map(unit_box).collect();
        let entries: Vec<_> = (0..).zip(&tiles).filter(|(index, _)| index % 7 != 0).collect();

        for centre in [DVec2::ZERO, DVec2::new(16.0, 9.5), DVec2::new(44.5, 26.5), DVec2::splat(-99.0)] {
            let is_needed = |bounds: Box3| bounds.footprint().distance(centre) < 3.5;
            let ranges = TileGroups::new(count, &tiles).candidates(is_needed);
            let found: Vec<_> = entries_in(&entries, &ranges).collect();
            assert!(found.len() < tiles.len() / 4);

            let is_needed_entry = |(_, bounds): &&(u32, &Box3)| is_needed(**bounds);
            assert!(found.into_iter().filter(is_needed_entry).eq(entries.iter().filter(is_needed_entry)), "{centre}");
        }
    }
}
