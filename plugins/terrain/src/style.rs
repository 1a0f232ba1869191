//! The settings for the look of a DEM.

use bevy::prelude::*;
use drape_style::TerrainColours;

/// How the DEM of a `Terrain` looks.
///
/// ```
/// use bevy::prelude::*;
/// use drape_terrain::{Terrain, TerrainStyle};
///
/// let mut style = TerrainStyle::default();
/// style.contours_m = Some(10.0);
/// style.sides = false;
///
/// let slope = Terrain::from_fn(UVec2::splat(16), 10.0, |column, _| 5.0 * column as f32);
/// World::new().spawn((slope, style));
/// ```
#[derive(Component, Clone, Debug, PartialEq, Reflect)]
#[reflect(Component, Default)]
#[non_exhaustive]
pub struct TerrainStyle {
    /// What the colours of the ground show.
    pub colours: TerrainColours,
    /// The interval between contour lines, or `None` for no lines. Every fifth line is stronger.
    pub contours_m: Option<f64>,
    /// Whether the DEM has walls round it, which make it a solid block rather than a sheet.
    pub sides: bool,
    /// Whether ground at and below zero is under the sea. If `None`, that is guessed from the heights.
    pub sea: Option<bool>,
}

impl Default for TerrainStyle {
    fn default() -> Self {
        Self { colours: default(), contours_m: None, sides: true, sea: None }
    }
}

/// An input of the terrain: whether `TerrainColours::Auto` stands for grey rather than natural colours.
#[derive(Resource, Clone, Copy, Debug, Default, PartialEq)]
pub struct PreferGreyTerrain(pub bool);

impl TerrainStyle {
    /// The style as it is drawn: grey if that is preferred, and without contours if their interval is not positive.
    pub(crate) fn resolved(&self, prefer_grey: PreferGreyTerrain) -> Self {
        let colours = match self.colours {
            TerrainColours::Auto if prefer_grey.0 => TerrainColours::Grey,
            colours => colours,
        };
        let contours_m = self.contours_m.filter(|&interval_m| interval_m > 0.0);
        Self { colours, contours_m, ..*self }
    }
}
