//! Finds the anchors of each layer's labels in a background job.
//!
//! The layer itself does not wait for this job, and the previous anchors stay in use until new ones are ready.

mod finder;
mod geometry;

use bevy::prelude::*;
use drape_render::{Activity, Heights, Job, Shared};
use drape_vector::{BaseHeights, DrawnLayer, DrawnLayerQuery};

use self::finder::find_anchors;
use crate::anchor::Anchor;

/// Everything that a layer's anchors depend on. They are found again when it changes.
#[derive(Clone, PartialEq)]
struct AnchorInputs {
    layer: DrawnLayer,
    ground: Shared<dyn Heights>,
}

/// The anchors of one layer's labels.
#[derive(Component, Default)]
pub struct LayerLabels {
    job: Job<AnchorInputs, Vec<Anchor>>,
    /// Sorted by importance, the most important first.
    pub anchors: Vec<Anchor>,
}

fn has_labels(layer: &DrawnLayer) -> bool {
    layer.snapshot.style.symbology.looks.iter().flatten().any(|symbol| symbol.label.is_some())
}

/// Keeps each layer's [`LayerLabels`] up to date with what is drawn of it.
pub fn build_anchors(
    mut layers: Query<(DrawnLayerQuery, &mut LayerLabels)>,
    base_heights: Res<BaseHeights>,
    mut activity: ResMut<Activity>,
) {
    for (drawn, mut labels) in &mut layers {
        let Some(layer) = drawn.get().filter(has_labels) else {
            *labels = LayerLabels::default();
            continue;
        };
        let ground = base_heights.0.clone().unwrap_or_else(|| layer.snapshot.ground().clone());
        let work = |AnchorInputs { layer, ground }| find_anchors(&layer, &**ground);
        if let Some(anchors) = labels.job.run(&mut activity, "Placing labels", AnchorInputs { layer, ground }, work) {
            labels.anchors = anchors;
        }
    }
}
