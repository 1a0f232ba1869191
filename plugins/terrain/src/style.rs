//! How a DEM looks.

use bevy::prelude::*;
use drape_data::format_length;
use drape_style::{Legend, LegendPart, LegendRow, TerrainColours, rgb};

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

/// How the terrain draws each choice of colours.
pub(crate) trait ColourScheme {
    fn stops(self) -> [Srgba; 5];
    fn number(self) -> u32;
    fn legend(self, palette: &Palette) -> Legend;
}

impl ColourScheme for TerrainColours {
    /// Five colours, evenly spread over what they show.
    fn stops(self) -> [Srgba; 5] {
        match self {
            Self::Slope => BY_SLOPE.map(rgb),
            Self::Aspect => [0, 1, 2, 3, 0].map(|quarter| rgb(BY_ASPECT[quarter].1)),
            Self::Height(ramp) => [0.0, 0.25, 0.5, 0.75, 1.0].map(|share| ramp.colour(share)),
            _ => [NEUTRAL; 5],
        }
    }

    /// The value of `COLOURS` in `terrain.wgsl`.
    fn number(self) -> u32 {
        match self {
            Self::Grey => 1,
            Self::Height(_) => 2,
            Self::Slope => 3,
            Self::Aspect => 4,
            _ => 0,
        }
    }

    fn legend(self, palette: &Palette) -> Legend {
        let (stops, title) = (self.stops(), |title: &str| Some(title.to_owned()));
        let colour = |share: f32| {
            let below = ((4.0 * share) as usize).min(3);
            stops[below].mix(&stops[below + 1], 4.0 * share - below as f32)
        };
        Legend(vec![match self {
            Self::Height(_) => {
                let ends = palette.tint_m.map(|metres| {
                    if metres.abs() < 100.0 { format_length(metres.into()) } else { format!("{metres:.0} m") }
                });
                LegendPart::from_ramp(title("Height"), ends, colour)
            }
            Self::Slope => {
                LegendPart::from_ramp(title("Slope"), ["0°".into(), format!("{}°", palette.steep_deg())], colour)
            }
            Self::Aspect => {
                let rows = BY_ASPECT.map(|(name, colour)| LegendRow::from_colour(name.into(), rgb(colour))).into();
                LegendPart { field: title("Aspect"), rows, ..default() }
            }
            _ => return Legend::default(),
        }])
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

/// An input of the terrain: whether `TerrainColours::Auto` stands for grey rather than natural colours.
#[derive(Resource, Clone, Copy, Debug, Default, PartialEq)]
pub struct PreferGreyTerrain(pub bool);
