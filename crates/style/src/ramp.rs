//! Colours for numbers.

use bevy_color::{Mix, Srgba};
use serde::{Deserialize, Serialize};

use crate::colours::rgb;

/// Colours from a low number to a high one. All can be read by the colour-blind.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "bevy", derive(bevy_reflect::Reflect))]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Ramp {
    /// Purple, through teal, to yellow.
    #[default]
    Viridis,
    /// Black, through crimson, to cream.
    Magma,
    /// Navy, through grey, to yellow.
    Cividis,
    /// From pale to dark.
    Blues,
    /// Likewise.
    Greens,
    /// Likewise.
    Reds,
    /// Likewise.
    Greys,
    /// Yellow, through orange, to dark red.
    Heat,
    /// With a pale middle, for numbers on two sides of one.
    BlueRed,
    /// Likewise.
    BrownTeal,
}

impl Ramp {
    #[doc(hidden)]
    pub const NAMED: [(Self, &str); 10] = [
        (Self::Viridis, "viridis"),
        (Self::Magma, "magma"),
        (Self::Cividis, "cividis"),
        (Self::Blues, "blues"),
        (Self::Greens, "greens"),
        (Self::Reds, "reds"),
        (Self::Greys, "greys"),
        (Self::Heat, "heat"),
        (Self::BlueRed, "blue-red"),
        (Self::BrownTeal, "brown-teal"),
    ];

    /// The first three are Matplotlib's, and the others Cynthia Brewer's.
    fn stops(self) -> [u32; 5] {
        match self {
            Self::Viridis => [0x440154, 0x3b528b, 0x21918c, 0x5ec962, 0xfde725],
            Self::Magma => [0x000004, 0x51127c, 0xb73779, 0xfc8961, 0xfcfdbf],
            Self::Cividis => [0x00224e, 0x434e6c, 0x7d7c78, 0xbcae6c, 0xfee838],
            Self::Blues => [0xeff3ff, 0xbdd7e7, 0x6baed6, 0x3182bd, 0x08519c],
            Self::Greens => [0xedf8e9, 0xbae4b3, 0x74c476, 0x31a354, 0x006d2c],
            Self::Reds => [0xfee5d9, 0xfcae91, 0xfb6a4a, 0xde2d26, 0xa50f15],
            Self::Greys => [0xf7f7f7, 0xcccccc, 0x969696, 0x636363, 0x252525],
            Self::Heat => [0xffffb2, 0xfecc5c, 0xfd8d3c, 0xf03b20, 0xbd0026],
            Self::BlueRed => [0x0571b0, 0x92c5de, 0xf7f7f7, 0xf4a582, 0xca0020],
            Self::BrownTeal => [0xa6611a, 0xdfc27d, 0xf5f5f5, 0x80cdc1, 0x018571],
        }
    }

    /// The colour at a share from 0 to 1.
    #[doc(hidden)]
    pub fn colour(self, share: f32) -> Srgba {
        let (stops, place) = (self.stops().map(rgb), share.clamp(0.0, 1.0) * 4.0);
        let below = (place as usize).min(3);
        stops[below].mix(&stops[below + 1], place - below as f32)
    }
}
