//! Draws lines and outlines on the ground: as volumes where they are near, and as raised polylines where they are far.
//!
//! Each line is draped once for each level of detail, and the same vertices serve every way of drawing it. Segments are
//! first drawn into the stroke mask, which keeps the greatest coverage at each pixel, so that joints do not darken. One
//! more draw turns the mask into paint. `strokes.wgsl` describes the meshes.

mod build;
mod drape;
mod draw;
mod mesh;
mod queue;
mod thin_strokes;

use bevy::prelude::*;

pub use self::drape::{Draper, LineVertex};
pub use self::draw::{SegmentShape, StrokeDraw};
pub use self::mesh::LineMeshInput;
use crate::build::LayerFeatureApp;
use crate::paint::QueueSystems;

/// Draws the lines and outlines of each layer, under the `hybrid` and `volumes` overlays.
pub struct LinesPlugin;

impl Plugin for LinesPlugin {
    fn build(&self, app: &mut App) {
        app.add_layer_feature::<build::Lines>().add_systems(PostUpdate, queue::queue_lines.in_set(QueueSystems::Draws));
    }
}
