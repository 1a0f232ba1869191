//! The choices that apply to a whole scene. They are plain data, so scene files can name them without the engine.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};
use strum::{IntoStaticStr, VariantArray};

use crate::ramp::Ramp;

/// How layers are drawn.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize, IntoStaticStr, VariantArray)]
#[cfg_attr(feature = "bevy", derive(bevy_reflect::Reflect))]
#[serde(rename_all = "kebab-case")]
#[strum(serialize_all = "kebab-case")]
#[non_exhaustive]
pub enum OverlayMethod {
    /// Shadow volumes near the camera; raised polylines and a texture far from it.
    #[default]
    Hybrid,
    /// Everything in view at full detail, as shadow volumes.
    Volumes,
    /// A search for the features under each pixel, with continuous levels of detail.
    Deferred,
    /// Layers are not drawn.
    None,
}

impl OverlayMethod {
    /// Every method.
    pub const ALL: &[Self] = Self::VARIANTS;

    /// The method's name in scene files and on the command line.
    pub fn name(self) -> &'static str {
        self.into()
    }
}

/// The order in which the deferred overlay drops vertices.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize, IntoStaticStr, VariantArray)]
#[cfg_attr(feature = "bevy", derive(bevy_reflect::Reflect))]
#[serde(rename_all = "kebab-case")]
#[strum(serialize_all = "kebab-case")]
#[non_exhaustive]
pub enum Refinement {
    /// The vertex nearest to its chord goes first. This order needs the fewest vertices.
    #[default]
    DouglasPeucker,
    /// The vertex with the smallest triangle goes first.
    Visvalingam,
    /// The smallest bend goes first.
    WangMuller,
}

impl Refinement {
    /// Every order.
    pub const ALL: &[Self] = Self::VARIANTS;

    /// The order's name in scene files and on the command line.
    pub fn name(self) -> &'static str {
        self.into()
    }
}

/// How much work goes into the look of a picture.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize, IntoStaticStr, VariantArray)]
#[cfg_attr(feature = "bevy", derive(bevy_reflect::Reflect))]
#[serde(rename_all = "kebab-case")]
#[strum(serialize_all = "kebab-case")]
#[non_exhaustive]
pub enum Quality {
    /// No cast shadows, no sky occlusion, and no smoothing of edges.
    Fast,
    /// Cast shadows, sky occlusion and smooth edges. A still picture is the mean of five frames.
    #[default]
    Normal,
    /// Like `Normal`, but a still picture is the mean of thirteen frames. Meant for print.
    Best,
}

impl Quality {
    /// Every level of quality.
    pub const ALL: &[Self] = Self::VARIANTS;

    /// The level's name in scene files and on the command line.
    pub fn name(self) -> &'static str {
        self.into()
    }

    /// How many frames are averaged for a still picture.
    pub fn still_frames(self) -> u32 {
        match self {
            Self::Fast => 1,
            Self::Normal => 5,
            Self::Best => 13,
        }
    }
}

/// What the colours of a DEM show.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "bevy", derive(bevy_reflect::Reflect))]
#[serde(try_from = "String", into = "String")]
#[non_exhaustive]
pub enum TerrainColours {
    /// Grey under a map that has a legend of colours, and otherwise natural.
    #[default]
    Auto,
    /// Green lowlands, brown mountains and snow.
    Natural,
    /// Shaded relief with no colour.
    Grey,
    /// How steep the ground is.
    Slope,
    /// Which way the ground faces.
    Aspect,
    /// How high the ground is, on a colour ramp.
    Height(Ramp),
}

impl TerrainColours {
    /// Every choice, with its name in scene files and on the command line. `Height` goes by the name of its ramp.
    pub fn named() -> impl Iterator<Item = (Self, &'static str)> {
        let without_ramp = [
            (Self::Auto, "auto"),
            (Self::Natural, "natural"),
            (Self::Grey, "grey"),
            (Self::Slope, "slope"),
            (Self::Aspect, "aspect"),
        ];
        without_ramp.into_iter().chain(Ramp::named().map(|(ramp, name)| (Self::Height(ramp), name)))
    }
}

/// The error for text that is not the name of a [`TerrainColours`].
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("`{0}` is none of {names}", names = TerrainColours::named().map(|(_, name)| name).collect::<Vec<_>>().join(", "))]
pub struct ParseTerrainColoursError(String);

impl FromStr for TerrainColours {
    type Err = ParseTerrainColoursError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match Self::named().find(|&(_, name)| name == text) {
            Some((colours, _)) => Ok(colours),
            None => Err(ParseTerrainColoursError(text.to_owned())),
        }
    }
}

impl fmt::Display for TerrainColours {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(Self::named().find(|(colours, _)| colours == self).map_or("", |(_, name)| name))
    }
}

impl TryFrom<String> for TerrainColours {
    type Error = ParseTerrainColoursError;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        text.parse()
    }
}

impl From<TerrainColours> for String {
    fn from(colours: TerrainColours) -> Self {
        colours.to_string()
    }
}
