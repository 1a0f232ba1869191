//! The part of a picture that something can touch, on a coarse grid.
//!
//! Steps that run for each pixel are drawn over these tiles alone. A rectangle would not do: that of one thin line
//! across the view is the whole view.

use bevy::math::DVec3;
use bevy::prelude::*;
use drape_render::{Box3, View};

/// So a row is one word.
const COLUMNS: u32 = u64::BITS;

#[derive(Clone, Debug, Default)]
pub struct ScreenTiles {
    size_px: UVec2,
    side_px: u32,
    rows: Vec<u64>,
}

impl ScreenTiles {
    /// None of a picture of this size.
    pub fn none(size_px: UVec2) -> Self {
        let side_px = size_px.max_element().div_ceil(COLUMNS).next_multiple_of(4).max(8);
        Self { size_px, side_px, rows: vec![0; size_px.y.div_ceil(side_px) as usize] }
    }

    pub fn all(view: &View) -> Self {
        let mut tiles = Self::none(view.size_px.as_uvec2());
        tiles.add(URect { min: UVec2::ZERO, max: tiles.size_px });
        tiles
    }

    /// Those in which the ground inside `boxes` may be drawn, or within so many pixels of a style from it.
    pub fn covering(view: &View, boxes: &[Box3], margin_px: f64) -> Self {
        let mut tiles = Self::none(view.size_px.as_uvec2());
        for &bounds in boxes {
            tiles.add(pixels_of(view, bounds, margin_px));
        }
        tiles
    }

    /// Those that may show ground in `boxes` that is `far_m` or more from `eye`. In a low view that is a strip along the horizon.
    pub fn beyond(view: &View, eye: DVec3, boxes: &[Box3], far_m: f64, margin_px: f64) -> Self {
        let least_m = far_m * (1.0 - 2.0 * view.ground_error_px / view.focal_px);
        let is_far = |corner: DVec3| view.distance_m(eye, Box3 { min: corner, max: corner }) >= least_m;
        let far: Vec<_> = boxes.iter().copied().filter(|bounds| bounds.corners().into_iter().any(is_far)).collect();
        Self::covering(view, &far, margin_px)
    }

    fn add(&mut self, pixels: URect) {
        if pixels.is_empty() {
            return;
        }
        let (first, last) = (pixels.min / self.side_px, (pixels.max - 1) / self.side_px);
        let columns = (u64::MAX << first.x) & (u64::MAX >> (COLUMNS - 1 - last.x));
        self.rows[first.y as usize..=last.y as usize].iter_mut().for_each(|row| *row |= columns);
    }

    pub fn unite(&mut self, other: &Self) {
        self.rows.iter_mut().zip(&other.rows).for_each(|(row, other)| *row |= other);
    }

    pub fn meets(&self, other: &Self) -> bool {
        self.rows.iter().zip(&other.rows).any(|(row, other)| row & other != 0)
    }

    pub fn is_empty(&self) -> bool {
        self.rows.iter().all(|&row| row == 0)
    }

    /// About how much of the picture they are.
    pub fn share(&self) -> f32 {
        let count: u32 = self.rows.iter().map(|row| row.count_ones()).sum();
        (count * self.side_px * self.side_px) as f32 / self.size_px.element_product() as f32
    }

    /// Rectangles of pixels that cover them once: left, top, right and bottom.
    pub fn rectangles(&self) -> Vec<[f32; 4]> {
        let (mut rectangles, mut top) = (Vec::new(), 0);
        for alike in self.rows.chunk_by(u64::eq) {
            let (mut rest, bottom) = (alike[0], top + alike.len() as u32);
            while rest != 0 {
                let left = rest.trailing_zeros();
                let right = left + (rest >> left).trailing_ones();
                let [min, max] = [UVec2::new(left, top), UVec2::new(right, bottom)]
                    .map(|corner| (corner * self.side_px).min(self.size_px).as_vec2());
                rectangles.push([min.x, min.y, max.x, max.y]);
                rest &= u64::MAX.checked_shl(right).unwrap_or(0);
            }
            top = bottom;
        }
        rectangles
    }
}

/// The pixels in which the ground inside a box may be drawn, or within so many pixels of a style from it.
pub fn pixels_of(view: &View, bounds: Box3, margin_px: f64) -> URect {
    let margin_px = margin_px * view.pixel_scale + view.ground_error_px + 2.0;
    if view.may_see(bounds, margin_px + 1.0) { view.screen_rect(bounds, margin_px) } else { URect::default() }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rectangles_cover_what_was_added_once_and_little_more() {
        for size in [UVec2::new(1280, 720), UVec2::new(1024, 33), UVec2::new(5, 700)] {
            let added = [URect::from_corners(size / 3, size / 2), URect::from_corners(size - 3, size)];
            let mut tiles = ScreenTiles::none(size);
            added.iter().for_each(|&pixels| tiles.add(pixels));
            let rectangles: Vec<_> = tiles.rectangles().into_iter().map(|[a, b, c, d]| Rect::new(a, b, c, d)).collect();
            for centre in (0..size.element_product()).map(|i| UVec2::new(i % size.x, i / size.x).as_vec2() + 0.5) {
                let is_within =
                    |margin: u32| added.iter().any(|own| own.as_rect().inflate(margin as f32).contains(centre));
                let count = rectangles.iter().filter(|rectangle| rectangle.contains(centre)).count();
                assert!((usize::from(is_within(0))..=usize::from(is_within(tiles.side_px))).contains(&count));
            }
        }
    }
}
