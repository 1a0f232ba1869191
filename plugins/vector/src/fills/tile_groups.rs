//! Culls a grid of tiles in square groups, so that a frame looks only at the tiles that are about its view.

use std::ops::Range;

use bevy::prelude::*;
use drape_render::Box3;

const GROUP_SIDE: u32 = 8;

pub struct TileGroups {
    tile_count: UVec2,
    /// Row by row.
    boxes: Vec<Box3>,
}

impl TileGroups {
    /// `tiles` are row by row, and numbered so.
    pub fn new(tile_count: UVec2, tiles: &[Box3]) -> Self {
        let count = tile_count.map(|tiles| tiles.div_ceil(GROUP_SIDE));
        let mut boxes = vec![Box3::EMPTY; count.element_product() as usize];
        for (tile, &own) in (0..).zip(tiles) {
            let place = UVec2::new(tile % tile_count.x, tile / tile_count.x) / GROUP_SIDE;
            let group = &mut boxes[(place.y * count.x + place.x) as usize];
            *group = group.union(own);
        }
        Self { tile_count, boxes }
    }

    /// Ascending ranges that hold the number of each tile that is needed, and some more.
    /// `is_needed` must hold for a box if it does for any box within it.
    pub fn candidates(&self, is_needed: impl Fn(Box3) -> bool) -> Vec<Range<u32>> {
        let (width, mut ranges) = (self.tile_count.x, Vec::new());
        let tiles_of = |first: usize, last: usize, limit: u32| {
            first as u32 * GROUP_SIDE..((last as u32 + 1) * GROUP_SIDE).min(limit)
        };
        for (index, groups) in self.boxes.chunks(width.div_ceil(GROUP_SIDE) as usize).enumerate() {
            let Some(first) = groups.iter().position(|&group| is_needed(group)) else { continue };
            let last = groups.iter().rposition(|&group| is_needed(group)).unwrap_or(first);
            let (columns, rows) = (tiles_of(first, last, width), tiles_of(index, index, self.tile_count.y));
            ranges.extend(rows.map(|row| row * width + columns.start..row * width + columns.end));
        }
        ranges
    }
}

/// Those of `entries` whose tiles are in `ranges`. Both are in ascending order, and each skips ahead to the other.
pub fn entries_in<'a, T>(mut entries: &'a [(u32, T)], mut ranges: &[Range<u32>]) -> impl Iterator<Item = &'a (u32, T)> {
    std::iter::from_fn(move || {
        loop {
            let (entry @ (tile, _), rest) = entries.split_first()?;
            let range = ranges.first()?;
            if *tile < range.start {
                entries = &entries[entries.partition_point(|(own, _)| *own < range.start)..];
            } else if *tile >= range.end {
                ranges = &ranges[ranges.partition_point(|own| own.end <= *tile)..];
            } else {
                entries = rest;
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
        let corners =
            (0..count.element_product()).map(|tile| DVec3::new((tile % count.x).into(), (tile / count.x).into(), 0.0));
        let tiles: Vec<_> = corners.map(|min| Box3 { min, max: min + 1.0 }).collect();
        let entries: Vec<_> = (0..).zip(&tiles).filter(|(tile, _)| tile % 7 != 0).collect();
        for centre in [DVec2::ZERO, DVec2::new(16.0, 9.5), DVec2::new(44.5, 26.5), DVec2::splat(-99.0)] {
            let is_needed = |bounds: Box3| bounds.footprint().distance(centre) < 3.5;
            let ranges = TileGroups::new(count, &tiles).candidates(is_needed);
            let found: Vec<_> = entries_in(&entries, &ranges).collect();
            assert!(found.len() < tiles.len() / 4);
            let is_of_needed = |(_, bounds): &&(u32, &Box3)| is_needed(**bounds);
            assert!(found.into_iter().filter(is_of_needed).eq(entries.iter().filter(is_of_needed)), "{centre}");
        }
    }
}
