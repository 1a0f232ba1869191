//! A picture that may be larger than a camera can draw at once.

use bevy::prelude::*;

/// Makes a camera draw one tile of a poster. Detail, light and labels are chosen as for the whole, so tiles meet with
/// no seam. It knows nothing of Bevy's own meshes.
#[derive(Component, Clone, Copy, Debug, PartialEq)]
pub struct PosterTile {
    /// The size of the whole.
    pub poster_size_px: UVec2,
    /// Where the tile starts in that.
    pub corner_px: UVec2,
    /// Pixels for one pixel of a style.
    pub pixel_scale: f64,
    /// Whether the sky is left clear.
    pub is_transparent: bool,
}
