//! The part of the screen that a draw can touch, as a set of tiles on a coarse grid.
//!
//! Steps that run for every pixel are drawn over these tiles only. A bounding rectangle would not do, because that of
//! one thin diagonal line is the whole screen.

use bevy::math::DVec3;
use bevy::prelude::*;
use drape_render::{Box3, View};

/// The most tiles in a row, so that each row is one word.
const MAX_COLUMNS: u32 = u64::BITS;

/// A set of square tiles of a camera's viewport.
#[derive(Clone, Debug, Default)]
pub struct ScreenTiles {
    viewport_px: UVec2,
    tile_px: u32,
    /// One bit for each tile.
    rows: Vec<u64>,
}

impl ScreenTiles {
    pub fn empty(view: &View) -> Self {
        Self::empty_of_size(view.size_px.as_uvec2())
    }

    fn empty_of_size(viewport_px: UVec2) -> Self {
        let tile_px = viewport_px.max_element().div_ceil(MAX_COLUMNS).next_multiple_of(4).max(8);
        Self { viewport_px, tile_px, rows: vec![0; viewport_px.y.div_ceil(tile_px) as usize] }
    }

    pub fn full(view: &View) -> Self {
        let mut tiles = Self::empty(view);
        tiles.add_rect(URect { min: UVec2::ZERO, max: tiles.viewport_px });
        tiles
    }

    /// The tiles that the ground inside `boxes` may be drawn in, with a margin in logical pixels.
    pub fn covering(view: &View, boxes: &[Box3], margin_px: f64) -> Self {
        let mut tiles = Self::empty(view);
        for &bounds in boxes {
            tiles.add_rect(screen_rect(view, bounds, margin_px));
        }
        tiles
    }

    /// Like [`ScreenTiles::covering`], for only the ground that is at least `far_m` from `eye`. From a low camera, that
    /// is a strip along the horizon.
    pub fn covering_beyond(view: &View, boxes: &[Box3], margin_px: f64, eye: DVec3, far_m: f64) -> Self {
        // The drawn ground may be a little farther away than the true ground.
        let min_distance_m = far_m * (1.0 - 2.0 * view.ground_error_px / view.focal_px);
        let is_far = |corner: DVec3| view.distance_m(eye, Box3 { min: corner, max: corner }) >= min_distance_m;
        let far: Vec<_> = boxes.iter().copied().filter(|bounds| bounds.corners().into_iter().any(is_far)).collect();
        Self::covering(view, &far, margin_px)
    }

    fn add_rect(&mut self, pixels: URect) {
        if pixels.is_empty() {
            return;
        }
        let first = pixels.min / self.tile_px;
        let last = (pixels.max - 1) / self.tile_px;
        let columns = (u64::MAX << first.x) & (u64::MAX >> (MAX_COLUMNS - 1 - last.x));
        for row in &mut self.rows[first.y as usize..=last.y as usize] {
            *row |= columns;
        }
    }

    pub fn union_with(&mut self, other: &Self) {
        for (row, other_row) in self.rows.iter_mut().zip(&other.rows) {
            *row |= other_row;
        }
    }

    pub fn intersects(&self, other: &Self) -> bool {
        self.rows.iter().zip(&other.rows).any(|(row, other_row)| row & other_row != 0)
    }

    pub fn is_empty(&self) -> bool {
        self.rows.iter().all(|&row| row == 0)
    }

    /// Roughly the fraction of the viewport that the tiles cover.
    pub fn screen_fraction(&self) -> f32 {
        let count: u32 = self.rows.iter().map(|row| row.count_ones()).sum();
        (count * self.tile_px * self.tile_px) as f32 / self.viewport_px.element_product() as f32
    }

    /// Rectangles that cover the tiles without overlapping, as left, top, right and bottom in pixels.
    pub fn rectangles(&self) -> Vec<[f32; 4]> {
        let to_pixels =
            |column: u32, row: u32| (UVec2::new(column, row) * self.tile_px).min(self.viewport_px).as_vec2();
        let mut rectangles = Vec::new();
        let mut top = 0;
        for equal_rows in self.rows.chunk_by(u64::eq) {
            let bottom = top + equal_rows.len() as u32;
            let mut remaining = equal_rows[0];
            while remaining != 0 {
                let left = remaining.trailing_zeros();
                let right = left + (remaining >> left).trailing_ones();
                let min = to_pixels(left, top);
                let max = to_pixels(right, bottom);
                rectangles.push([min.x, min.y, max.x, max.y]);
                remaining &= u64::MAX.checked_shl(right).unwrap_or(0);
            }
            top = bottom;
        }
        rectangles
    }
}

/// The pixels that the ground inside a box may be drawn in, with a margin in logical pixels.
pub fn screen_rect(view: &View, bounds: Box3, margin_px: f64) -> URect {
    let margin_px = margin_px * view.pixel_scale + view.culling_margin_px();
    if view.may_see(bounds, margin_px + 1.0) { view.screen_rect(bounds, margin_px) } else { URect::default() }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rectangles_cover_each_added_pixel_once_and_stay_within_a_tile_of_them() {
        for size in [UVec2::new(1280, 720), UVec2::new(1024, 33), UVec2::new(5, 700)] {
            let added = [URect::from_corners(size / 3, size / 2), URect::from_corners(size - 3, size)];
            let mut tiles = ScreenTiles::empty_of_size(size);
            for pixels in added {
                tiles.add_rect(pixels);
            }
            let to_rect = |[left, top, right, bottom]: [f32; 4]| Rect::new(left, top, right, bottom);
            let rectangles: Vec<_> = tiles.rectangles().into_iter().map(to_rect).collect();

            for index in 0..size.element_product() {
                let centre = UVec2::new(index % size.x, index / size.x).as_vec2() + 0.5;
                let is_within =
                    |margin: u32| added.iter().any(|pixels| pixels.as_rect().inflate(margin as f32).contains(centre));
                let count = rectangles.iter().filter(|rectangle| rectangle.contains(centre)).count();
                assert!((usize::from(is_within(0))..=usize::from(is_within(tiles.tile_px))).contains(&count));
            }
        }
    }
}
