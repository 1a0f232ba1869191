//! Finds the anchors of each layer's labels in a background job.
//!
//! The layer itself does not wait for this job, and the previous anchors stay in use until new ones are ready.

mod finder;
mod geometry;

use bevy::prelude::*;
use drape_render::{Activity, Heights, Job, Shared};
use drape_vector::picking::Footing;
use drape_vector::{LayerResources, PreparedLayer};

use self::finder::find_anchors;
use crate::anchor::Anchor;

/// Everything that a layer's anchors depend on. They are found again when it changes.
#[derive(Clone, PartialEq)]
struct AnchorInputs {
    layer: Shared<LayerResources>,
    ground: Shared<dyn Heights>,
}

/// The anchors of one layer's labels.
#[derive(Component, Default)]
pub struct LayerLabels {
    job: Job<AnchorInputs, Vec<Anchor>>,
    /// Sorted by importance, the most important first.
    pub anchors: Vec<Anchor>,
}

fn has_labels(layer: &Shared<LayerResources>) -> bool {
    layer.styled.symbology.looks.iter().flatten().any(|symbol| symbol.label.is_some())
}

/// Keeps each layer's [`LayerLabels`] up to date with what is drawn of it.
pub fn build_anchors(
    mut layers: Query<(&PreparedLayer, &mut LayerLabels)>,
    footing: Res<Footing>,
    mut activity: ResMut<Activity>,
) {
    for (prepared, mut labels) in &mut layers {
        let Some(layer) = prepared.resources().filter(has_labels) else {
            *labels = LayerLabels::default();
            continue;
        };
        let ground = footing.0.clone().unwrap_or_else(|| layer.mapped().map.ground.clone());
        let work = |AnchorInputs { layer, ground }| find_anchors(&layer, &**ground);
        if let Some(anchors) = labels.job.run(&mut activity, "Placing labels", AnchorInputs { layer, ground }, work) {
            labels.anchors = anchors;
        }
    }
}
