//! Blends heights and colours between the cells of a raster.

use glam::{DVec2, Vec4};

use crate::grid::Grid;

/// A blended height is a void unless the cells that have a height make up more than this fraction of the weight.
const MIN_KNOWN_WEIGHT: f32 = 0.4;

/// The value of one cell of a raster: a height as `f32`, or a premultiplied colour as `[u8; 4]`.
pub trait Texel: Copy + Send + Sync + 'static {
    /// The value of a cell that has no data.
    const NONE: Self;

    /// Returns the weighted mean of four values. The weights add up to one.
    fn blend(weighted: [(Self, f32); 4]) -> Self;

    /// Interpolates bilinearly at `position` in a grid whose values stand at whole coordinates.
    #[inline]
    fn sample(pixels: &Grid<Self>, position: DVec2) -> Self {
        let cell = position.floor().as_ivec2();
        let far = position.fract_gl().as_vec2();
        let near = 1.0 - far;
        Self::blend([
            (pixels.at(cell.x, cell.y), near.x * near.y),
            (pixels.at(cell.x + 1, cell.y), far.x * near.y),
            (pixels.at(cell.x, cell.y + 1), near.x * far.y),
            (pixels.at(cell.x + 1, cell.y + 1), far.x * far.y),
        ])
    }
}

impl Texel for f32 {
    const NONE: Self = Self::NAN;

    /// Voids are left out of the mean. The result is a void only if they have most of the weight.
    #[inline]
    fn blend(weighted: [(Self, f32); 4]) -> Self {
        let mut weighted_sum_m = 0.0;
        let mut known_weight = 0.0;
        for (height_m, weight) in weighted {
            if !height_m.is_nan() {
                weighted_sum_m += height_m * weight;
                known_weight += weight;
            }
        }
        if known_weight > MIN_KNOWN_WEIGHT { weighted_sum_m / known_weight } else { Self::NAN }
    }
}

impl Texel for [u8; 4] {
    const NONE: Self = [0; 4];

    #[inline]
    fn blend(weighted: [(Self, f32); 4]) -> Self {
        let mean: Vec4 = weighted.into_iter().map(|(colour, weight)| Vec4::from(colour.map(f32::from)) * weight).sum();
        (mean + 0.5).to_array().map(|channel| channel as u8)
    }
}
