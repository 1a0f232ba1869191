//! How a DEM looks.

use std::fmt;
use std::str::FromStr;

use bevy::prelude::*;
use drape_data::format_length;
use drape_style::{Legend, LegendPart, LegendRow, Ramp, rgb};
use serde::{Deserialize, Serialize};

use crate::shading::Palette;

const NEUTRAL: Srgba = Srgba::rgb(0.95, 0.95, 0.94);
const BY_SLOPE: [u32; 5] = [0xf6f4e8, 0xf7dc7c, 0xf0973f, 0xcf4442, 0x63286f];
const BY_ASPECT: [(&str, u32); 4] = [("north", 0x5b8fd6), ("east", 0x7cc47f), ("south", 0xf5cf5b), ("west", 0xd9719b)];

/// How the DEM of a [`Terrain`](crate::Terrain) looks.
#[derive(Component, Clone, Debug, PartialEq, Reflect)]
#[reflect(Component, Default)]
#[non_exhaustive]
pub struct TerrainStyle {
    /// What its colours show.
    pub colours: TerrainColours,
    /// The height between its contour lines, if it has any. Every fifth is stronger.
    pub contours_m: Option<f64>,
    /// Whether it is a solid block, and not a sheet.
    pub sides: bool,
    /// Whether ground at and below zero is under the sea. Unset, that is guessed.
    pub sea: Option<bool>,
}

impl Default for TerrainStyle {
    fn default() -> Self {
        Self { colours: default(), contours_m: None, sides: true, sea: None }
    }
}

/// What the colours of a DEM show.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, Reflect)]
#[serde(try_from = "String", into = "String")]
#[non_exhaustive]
pub enum TerrainColours {
    /// Grey under a map that has a legend of colours, and otherwise natural.
    #[default]
    Auto,
    /// Green lowlands, brown mountains and snow.
    Natural,
    /// Nothing but the light.
    Grey,
    /// How steep it is.
    Slope,
    /// Which way it faces.
    Aspect,
    /// How high it is.
    Height(Ramp),
}

impl TerrainColours {
    #[doc(hidden)]
    pub fn named() -> impl Iterator<Item = (Self, &'static str)> {
        let own = [
            (Self::Auto, "auto"),
            (Self::Natural, "natural"),
            (Self::Grey, "grey"),
            (Self::Slope, "slope"),
            (Self::Aspect, "aspect"),
        ];
        own.into_iter().chain(Ramp::NAMED.map(|(ramp, name)| (Self::Height(ramp), name)))
    }

    /// Five colours, evenly spread over what they show.
    pub(crate) fn stops(self) -> [Srgba; 5] {
        match self {
            Self::Auto | Self::Natural | Self::Grey => [NEUTRAL; 5],
            Self::Slope => BY_SLOPE.map(rgb),
            Self::Aspect => [0, 1, 2, 3, 0].map(|quarter| rgb(BY_ASPECT[quarter].1)),
            Self::Height(ramp) => [0.0, 0.25, 0.5, 0.75, 1.0].map(|share| ramp.colour(share)),
        }
    }

    /// The value of `COLOURS` in `terrain.wgsl`.
    pub(crate) fn number(self) -> u32 {
        match self {
            Self::Auto | Self::Natural => 0,
            Self::Grey => 1,
            Self::Height(_) => 2,
            Self::Slope => 3,
            Self::Aspect => 4,
        }
    }

    pub(crate) fn legend(self, palette: &Palette) -> Legend {
        let (stops, title) = (self.stops(), |title: &str| Some(title.to_owned()));
        let colour = |share: f32| {
            let below = ((4.0 * share) as usize).min(3);
            stops[below].mix(&stops[below + 1], 4.0 * share - below as f32)
        };
        Legend(vec![match self {
            Self::Auto | Self::Natural | Self::Grey => return Legend::default(),
            Self::Height(_) => {
                let ends = palette.tint_m.map(|metres| {
                    if metres.abs() < 100.0 { format_length(metres.into()) } else { format!("{metres:.0} m") }
                });
                LegendPart::of_ramp(title("Height"), ends, colour)
            }
            Self::Slope => {
                LegendPart::of_ramp(title("Slope"), ["0°".into(), format!("{}°", palette.steep_deg())], colour)
            }
            Self::Aspect => {
                let rows = BY_ASPECT.map(|(name, colour)| LegendRow::of_area(name.into(), rgb(colour))).into();
                LegendPart { field: title("Aspect"), rows, ..default() }
            }
        }])
    }
}

impl FromStr for TerrainColours {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let names = || Self::named().map(|(_, name)| name).collect::<Vec<_>>().join(", ");
        let found = Self::named().find(|&(_, name)| name == text).map(|(colours, _)| colours);
        found.ok_or_else(|| format!("`{text}` is none of {}", names()))
    }
}

impl fmt::Display for TerrainColours {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(Self::named().find(|(colours, _)| colours == self).map_or("", |(_, name)| name))
    }
}

impl TryFrom<String> for TerrainColours {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl From<TerrainColours> for String {
    fn from(colours: TerrainColours) -> Self {
        colours.to_string()
    }
}

impl TerrainStyle {
    /// As it is drawn, with nothing left to choose.
    pub(crate) fn resolved(&self, is_under_theme: bool) -> Self {
        let colours = match self.colours {
            TerrainColours::Auto if is_under_theme => TerrainColours::Grey,
            own => own,
        };
        Self { colours, contours_m: self.contours_m.filter(|&interval_m| interval_m > 0.0), ..*self }
    }
}
