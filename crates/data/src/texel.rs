//! Heights and colours, as they are blended between the cells of a grid.

use glam::{DVec2, Vec4};

use crate::Grid;

/// What a raster holds for each pixel.
pub trait Texel: Copy + Send + Sync + 'static {
    /// Where there is no data.
    const NONE: Self;

    /// Their mean, by weights that add up to one.
    fn blend(four: [(Self, f32); 4]) -> Self;

    /// The blend at a place among the pixels of a grid, which stand at whole coordinates.
    #[inline]
    fn sample(pixels: &Grid<Self>, place: DVec2) -> Self {
        let (low, share) = (place.floor().as_ivec2(), place.fract_gl().as_vec2());
        let weight = |is_next: i32, share: f32| if is_next == 1 { share } else { 1.0 - share };
        let corner = |(i, j)| (pixels.at(low.x + i, low.y + j), weight(i, share.x) * weight(j, share.y));
        Self::blend([(0, 0), (1, 0), (0, 1), (1, 1)].map(corner))
    }
}

impl Texel for f32 {
    const NONE: Self = Self::NAN;

    /// A void is one where it has most of the weight.
    #[inline]
    fn blend(four: [(Self, f32); 4]) -> Self {
        let known = four.into_iter().filter(|(height_m, _)| !height_m.is_nan());
        let (sum, weight) = known.fold((0.0, 0.0), |(sum, total), (own, weight)| (sum + own * weight, total + weight));
        if weight > 0.4 { sum / weight } else { Self::NAN }
    }
}

impl Texel for [u8; 4] {
    const NONE: Self = [0; 4];

    #[inline]
    fn blend(four: [(Self, f32); 4]) -> Self {
        let sum: Vec4 = four.into_iter().map(|(colour, weight)| Vec4::from(colour.map(f32::from)) * weight).sum();
        (sum + 0.5).to_array().map(|channel| channel as u8)
    }
}
