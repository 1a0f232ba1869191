//! Tiles of a picture that may be larger than a camera can draw at once.

use bevy::prelude::*;

/// Makes a camera draw one tile of a poster. Detail, light and labels are chosen as for the whole poster, so the tiles
/// meet without a seam. It has no effect on Bevy's own meshes.
#[derive(Component, Clone, Copy, Debug, PartialEq)]
pub struct PosterTile {
    /// The size of the whole poster.
    pub poster_size_px: UVec2,
    /// The position of the tile's top left corner in the poster.
    pub corner_px: UVec2,
    /// The number of the poster's pixels for one pixel of a style.
    pub pixel_scale: f64,
    /// Whether the sky is left transparent.
    pub is_transparent: bool,
}
