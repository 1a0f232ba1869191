//! Draws lines at their own Z, such as flight paths and boreholes.
//!
//! They are ribbons that face the camera, drawn over the finished scene. Whatever is under the ground shows faintly
//! through it. A style can join a line to the ground with a translucent *curtain*, and a point with a *stem*.

mod build;
mod draw;
mod lines;
mod queue;

use bevy::prelude::*;

pub use self::build::ElevatedLines;
pub use self::lines::ElevatedLine;
use crate::build::LayerFeatureApp;
use crate::paint::QueueSystems;

/// Draws the lines of each layer that are above or below the ground.
pub struct ElevatedLinesPlugin;

impl Plugin for ElevatedLinesPlugin {
    fn build(&self, app: &mut App) {
        app.add_layer_feature::<ElevatedLines>()
            .add_systems(PostUpdate, queue::queue_elevated_lines.in_set(QueueSystems::Draws));
    }
}
