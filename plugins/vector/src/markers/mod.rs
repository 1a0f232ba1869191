//! Draws points as markers that face the camera.
//!
//! Crowded markers are thinned. Each has a *spacing*, which is its distance to a marker that can represent it. It fades
//! out as that distance gets small on screen. Only a marker of the same rule can represent another, so a hamlet never
//! takes the place of a town. Markers are stored in clusters, sorted by spacing, so a frame draws the end of each
//! cluster in view and never touches the rest.
//!
//! `markers.wgsl` explains how markers keep their place in the order of the layers.

mod build;
mod draw;
mod placement;
mod queue;

use bevy::prelude::*;

pub use self::build::Markers;
pub use self::placement::PlacedMarker;
use crate::build::LayerFeatureApp;
use crate::paint::QueueSystems;

/// Draws the points of each layer.
pub struct MarkersPlugin;

impl Plugin for MarkersPlugin {
    fn build(&self, app: &mut App) {
        app.add_layer_feature::<Markers>().add_systems(PostUpdate, queue::queue_markers.in_set(QueueSystems::Markers));
    }
}
