//! Heights as colours.

use std::str::FromStr;

use drape_data::Grid;
use serde::{Deserialize, Serialize};

/// From the deepest trench to the highest peak.
const ON_EARTH_M: std::ops::RangeInclusive<f32> = -11_100.0..=9000.0;

/// How a tile's red, green and blue hold a height.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Encoding {
    /// In 256ths of a metre, from −32,768 m.
    Terrarium,
    /// In tenths of a metre, from −10,000 m.
    Mapbox,
}

impl Encoding {
    /// Both.
    pub const ALL: &[Self] = &[Self::Terrarium, Self::Mapbox];

    /// Its name in flags and in metadata.
    pub fn name(self) -> &'static str {
        match self {
            Self::Terrarium => "terrarium",
            Self::Mapbox => "mapbox",
        }
    }

    /// NaN for a pixel that is clear, or black, as tilers leave those with no data.
    #[inline]
    pub fn height_m(self, [red, green, blue, alpha]: [u8; 4]) -> f32 {
        let code = f64::from(u32::from_be_bytes([0, red, green, blue]));
        match self {
            _ if alpha == 0 || code == 0.0 => f32::NAN,
            Self::Terrarium => (code / 256.0 - 32_768.0) as f32,
            Self::Mapbox => (code / 10.0 - 10_000.0) as f32,
        }
    }

    /// Whether most of a tile's heights exist on the Earth. A few may be untagged voids.
    pub fn fits(self, tile: &Grid<[u8; 4]>) -> bool {
        let known = || tile.values.iter().map(|&pixel| self.height_m(pixel)).filter(|height_m| !height_m.is_nan());
        2 * known().filter(|height_m| ON_EARTH_M.contains(height_m)).count() >= known().count()
    }
}

impl FromStr for Encoding {
    type Err = ();

    fn from_str(name: &str) -> Result<Self, ()> {
        Self::ALL.iter().copied().find(|own| own.name() == name).ok_or(())
    }
}

/// Whether a tile whose pixels are `pixel_m` wide holds heights, and no picture. Read as heights, a picture has cliffs all over.
pub fn looks_like_heights(tile: &Grid<[u8; 4]>, pixel_m: f64) -> bool {
    let is_grey = tile.values.iter().all(|&[red, green, blue, _]| red == green && green == blue);
    let is_ground = |encoding: &Encoding| {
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
    !is_grey && Encoding::ALL.iter().any(is_ground)
}
