//! Tells from its pixels whether a tile holds heights, and in which encoding.

use std::ops::RangeInclusive;

use drape_data::Grid;
use drape_data::source::TileEncoding;

/// The heights that exist on the Earth, from the deepest trench to the highest peak.
const EARTH_RANGE_M: RangeInclusive<f32> = -11_100.0..=9000.0;

/// A tile of heights has more than this many pixels for each cliff or impossible height.
const MIN_PIXELS_PER_IMPLAUSIBLE: usize = 20;

/// The heights of a tile's pixels in row order, without its voids.
fn heights_m(tile: &Grid<[u8; 4]>, encoding: TileEncoding) -> Vec<f32> {
    tile.values.iter().map(|&pixel| encoding.height_m(pixel)).filter(|height_m| !height_m.is_nan()).collect()
}

fn count_impossible(heights_m: &[f32]) -> usize {
    heights_m.iter().filter(|height_m| !EARTH_RANGE_M.contains(height_m)).count()
}

/// Whether at least half of a tile's heights exist on the Earth if it has `encoding`. The rest may be untagged voids.
pub fn fits_encoding(tile: &Grid<[u8; 4]>, encoding: TileEncoding) -> bool {
    let heights_m = heights_m(tile, encoding);
    2 * count_impossible(&heights_m) <= heights_m.len()
}

/// Whether a tile whose pixels are `pixel_m` wide holds heights in any encoding, rather than a picture.
///
/// A picture that is decoded as heights has cliffs and impossible values all over it.
pub fn looks_like_heights(tile: &Grid<[u8; 4]>, pixel_m: f64) -> bool {
    let is_grey = tile.values.iter().all(|&[red, green, blue, _]| red == green && green == blue);
    let max_step_m = (2.0 * pixel_m).max(50.0);
    let looks_like_ground = |&encoding: &TileEncoding| {
        let heights_m = heights_m(tile, encoding);
        // A tile of one colour is a picture, unless it decodes to sea level.
        let is_one_colour = heights_m.iter().all(|&height_m| height_m == heights_m[0] && height_m != 0.0);
        let cliff_count = heights_m.windows(2).filter(|pair| f64::from(pair[0] - pair[1]).abs() > max_step_m).count();
        let implausible_count = cliff_count + count_impossible(&heights_m);
        !is_one_colour && MIN_PIXELS_PER_IMPLAUSIBLE * implausible_count < heights_m.len()
    };
    !is_grey && TileEncoding::ALL.iter().any(looks_like_ground)
}
