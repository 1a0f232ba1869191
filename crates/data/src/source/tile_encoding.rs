//! The ways in which web tiles encode heights as colours.

use serde::{Deserialize, Serialize};
use strum::{EnumString, IntoStaticStr, VariantArray};

/// How the red, green and blue of a tile's pixel encode a height.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, EnumString, IntoStaticStr, VariantArray)]
#[serde(rename_all = "kebab-case")]
#[strum(serialize_all = "kebab-case")]
pub enum TileEncoding {
    /// Steps of 1/256 m, from −32,768 m.
    Terrarium,
    /// Steps of 0.1 m, from −10,000 m.
    Mapbox,
}

impl TileEncoding {
    /// Every encoding.
    pub const ALL: &[Self] = Self::VARIANTS;

    /// Returns the name that scenes and tile metadata use for this encoding.
    pub fn name(self) -> &'static str {
        self.into()
    }

    /// Decodes one pixel. Returns NaN for a transparent or black pixel, which is how tilers mark missing data.
    #[inline]
    pub fn height_m(self, [red, green, blue, alpha]: [u8; 4]) -> f32 {
        let code = f64::from(u32::from_be_bytes([0, red, green, blue]));
        if alpha == 0 || code == 0.0 {
            return f32::NAN;
        }
        match self {
            Self::Terrarium => (code / 256.0 - 32_768.0) as f32,
            Self::Mapbox => (code / 10.0 - 10_000.0) as f32,
        }
    }
}
