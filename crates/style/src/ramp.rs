//! Colour ramps, which map numbers to colours.

use bevy_color::Srgba;
use serde::{Deserialize, Serialize};
use strum::{IntoStaticStr, VariantArray};

/// A sequence of colours from a low number to a high one. All ramps are readable with colour blindness.
///
/// The first three are Matplotlib's, and the others are from Cynthia Brewer's ColorBrewer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, IntoStaticStr, VariantArray)]
#[cfg_attr(feature = "bevy", derive(bevy_reflect::Reflect))]
#[serde(rename_all = "kebab-case")]
#[strum(serialize_all = "kebab-case")]
#[non_exhaustive]
pub enum Ramp {
    /// From purple through teal to yellow.
    #[default]
    Viridis,
    /// From black through crimson to cream.
    Magma,
    /// From navy through grey to yellow.
    Cividis,
    /// From pale to dark blue.
    Blues,
    /// From pale to dark green.
    Greens,
    /// From pale to dark red.
    Reds,
    /// From white to black.
    Greys,
    /// From yellow through orange to dark red.
    Heat,
    /// From blue through white to red, for numbers that diverge from a middle value.
    BlueRed,
    /// From brown through white to teal, for numbers that diverge from a middle value.
    BrownTeal,
}

impl Ramp {
    /// Returns every ramp, with its name in a scene file.
    pub fn named() -> impl Iterator<Item = (Self, &'static str)> {
        Self::VARIANTS.iter().map(|&ramp| (ramp, ramp.into()))
    }

    /// Returns the colour at `fraction` of the way along the ramp. The fraction is clamped to the range from 0 to 1.
    ///
    /// ```
    /// assert_eq!(drape_style::Ramp::Viridis.colour(0.0).to_hex(), "#440154");
    /// ```
    pub fn colour(self, fraction: f32) -> Srgba {
        let fraction = f64::from(fraction);
        let colour = match self {
            Self::Viridis => colorous::VIRIDIS.eval_continuous(fraction),
            Self::Magma => colorous::MAGMA.eval_continuous(fraction),
            Self::Cividis => colorous::CIVIDIS.eval_continuous(fraction),
            Self::Blues => colorous::BLUES.eval_continuous(fraction),
            Self::Greens => colorous::GREENS.eval_continuous(fraction),
            Self::Reds => colorous::REDS.eval_continuous(fraction),
            Self::Greys => colorous::GREYS.eval_continuous(fraction),
            Self::Heat => colorous::YELLOW_ORANGE_RED.eval_continuous(fraction),
            Self::BlueRed => colorous::RED_BLUE.eval_continuous(1.0 - fraction),
            Self::BrownTeal => colorous::BROWN_GREEN.eval_continuous(fraction),
        };
        Srgba::rgb_u8(colour.r, colour.g, colour.b)
    }
}
