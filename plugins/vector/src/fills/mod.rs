//! Fills polygons: as stencil shadow volumes where they are near, and from a texture where they are far.
//!
//! The volumes need no triangulation, and work at any mix of levels of detail. Stencil counts are signed, so a polygon
//! can be drawn as a sum of *prisms*:
//!
//! - its *outline*, which runs straight from the start of each piece to its end, and
//! - for each piece, the *sliver* between that chord and the piece as it is currently simplified.
//!
//! Only the slivers depend on the level of detail. The vertical edges of a prism are called *posts*. A post has the
//! same bottom and top wherever it appears, so walls that cancel out do so to the last pixel.
//!
//! The outline, and any long sliver, is clipped to a grid of tiles. That keeps prisms low and lets them be culled. It
//! also avoids long thin triangles that leave the view, to which a rasteriser's rounding can give the wrong facing.

mod build;
mod clipper;
mod draw;
mod far_texture;
mod grid;
mod posts;
mod prisms;
mod queue;
mod tile_groups;
mod vertex;

use bevy::prelude::*;

use crate::build::LayerFeatureApp;
use crate::paint::QueueSystems;

/// Draws the polygons of each layer, under the `hybrid` and `volumes` overlays.
pub struct FillsPlugin;

impl Plugin for FillsPlugin {
    fn build(&self, app: &mut App) {
        app.add_layer_feature::<build::Fills>().add_systems(PostUpdate, queue::queue_fills.in_set(QueueSystems::Draws));
    }
}
