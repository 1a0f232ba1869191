//! Heights as colours.

use drape_data::Grid;
use drape_data::source::TileEncoding;

/// From the deepest trench to the highest peak.
const ON_EARTH_M: std::ops::RangeInclusive<f32> = -11_100.0..=9000.0;

/// Whether most of a tile's heights exist on the Earth, if it has this encoding. A few may be untagged voids.
pub fn fits_encoding(tile: &Grid<[u8; 4]>, encoding: TileEncoding) -> bool {
    let known = || tile.values.iter().map(|&pixel| encoding.height_m(pixel)).filter(|height_m| !height_m.is_nan());
    2 * known().filter(|height_m| ON_EARTH_M.contains(height_m)).count() >= known().count()
}

/// Whether a tile whose pixels are `pixel_m` wide holds heights, and no picture. Read as heights, a picture has cliffs all over.
pub fn looks_like_heights(tile: &Grid<[u8; 4]>, pixel_m: f64) -> bool {
    let is_grey = tile.values.iter().all(|&[red, green, blue, _]| red == green && green == blue);
    let is_ground = |encoding: &TileEncoding| {
        let heights_m: Vec<f32> =
            tile.values.iter().map(|&pixel| encoding.height_m(pixel)).filter(|own| !own.is_nan()).collect();
        let is_cliff = |pair: &&[f32]| f64::from(pair[0] - pair[1]).abs() > (2.0 * pixel_m).max(50.0);
        let is_odd = |height_m: &&f32| !ON_EARTH_M.contains(height_m);
        // Only a sea is all of one height.
        let has_relief = heights_m.iter().any(|&own| own != heights_m[0] || own == 0.0);
        has_relief
            && 20 * (heights_m.windows(2).filter(is_cliff).count() + heights_m.iter().filter(is_odd).count())
                < heights_m.len()
    };
    !is_grey && TileEncoding::ALL.iter().any(is_ground)
}
