//! The small types that the keys of a style take: schemes, marker shapes, hatches and widths.

use std::fmt;
use std::str::FromStr;

use drape_data::{Distance, deserialize_measure};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

const MAX_WIDTH_PX: f64 = 1e6;

/// How the values of an attribute are turned into colours.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "bevy", derive(bevy_reflect::Reflect))]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Scheme {
    /// Each distinct value gets its own colour.
    Categories,
    /// The colour changes continuously from the lowest number to the highest.
    Ramp,
    /// Numbers are put into classes that have about equally many features.
    Quantiles,
    /// Numbers are put into classes of equal width.
    EqualSteps,
    /// Numbers are put into classes that are divided at the gaps in the data (Jenks natural breaks).
    NaturalBreaks,
}

/// The shape of the marker that is drawn for a point.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "bevy", derive(bevy_reflect::Reflect))]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Marker {
    /// A circle: ●
    #[default]
    Circle,
    /// A square: ■
    Square,
    /// A square that stands on a corner: ◆
    Diamond,
    /// A triangle that points up: ▲
    Triangle,
    /// An upright cross: ✚
    Cross,
    /// A star with five points: ★
    Star,
}

/// The direction of the lines in a hatched fill. They are fixed to the map, and turn with it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "bevy", derive(bevy_reflect::Reflect))]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Hatch {
    /// No lines. A rule can use this to turn off the hatch of its layer.
    None,
    /// Lines from west to east.
    Horizontal,
    /// Lines from south to north.
    Vertical,
    /// Both horizontal and vertical lines.
    Cross,
    /// Lines from south-west to north-east.
    Diagonal,
    /// Lines from north-west to south-east.
    BackDiagonal,
    /// Lines in both diagonal directions.
    DiagonalCross,
}

/// The width of a line. It is parsed from text such as `2`, `2px` or `30m`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "bevy", derive(bevy_reflect::Reflect))]
#[non_exhaustive]
pub enum Width {
    /// A width on screen in logical pixels, which is the same at any distance.
    Pixels(f64),
    /// A width on the ground, which looks narrower from further away.
    Metres(f64),
}

/// The error for text that is not a [`Width`].
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("`{0}` is not a width; write it like 2 for pixels, or \"30m\"")]
pub struct ParseWidthError(String);

impl FromStr for Width {
    type Err = ParseWidthError;

    fn from_str(text: &str) -> Result<Self, ParseWidthError> {
        let error = || ParseWidthError(text.to_owned());
        // A bare number is in pixels, although it would be metres as a `Distance`.
        if let Ok(pixels) = text.trim().trim_end_matches("px").trim().parse::<f64>() {
            return if (0.0..=MAX_WIDTH_PX).contains(&pixels) { Ok(Self::Pixels(pixels)) } else { Err(error()) };
        }
        match text.parse() {
            Ok(Distance::Metres(metres)) => Ok(Self::Metres(metres)),
            _ => Err(error()),
        }
    }
}

impl fmt::Display for Width {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Pixels(pixels) => write!(f, "{pixels}px"),
            Self::Metres(metres) => write!(f, "{metres}m"),
        }
    }
}

impl Serialize for Width {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for Width {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserialize_measure(deserializer)
    }
}
