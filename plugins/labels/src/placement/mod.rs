//! Names on points, in polygons and along lines.
//!
//! A job finds each layer's *anchors* on the ground. In each frame, each camera then gives them room on screen in the
//! order of their importance. That step knows no fonts and no GPU, only the size of each text.

mod anchors;
mod baseline;
mod collisions;
mod placer;
mod sites;
mod tracks;

use bevy::prelude::*;
use drape_render::{Activity, Heights, Job, Shared};
use drape_vector::picking::Footing;
use drape_vector::{LayerResources, PreparedLayer};

use self::anchors::Anchor;
pub use self::anchors::Caption;
pub use self::collisions::CollisionGrid;
pub use self::placer::{Fades, Label, LabelledLayer, Placer};

/// All that a layer's anchors follow from.
#[derive(Clone, PartialEq)]
struct Labelled {
    layer: Shared<LayerResources>,
    ground: Shared<dyn Heights>,
}

#[derive(Component, Default)]
pub struct Labels {
    job: Job<Labelled, Vec<Anchor>>,
    /// The most important first.
    pub anchors: Vec<Anchor>,
}

pub fn prepare(
    mut layers: Query<(&PreparedLayer, &mut Labels)>,
    footing: Res<Footing>,
    mut activity: ResMut<Activity>,
) {
    for (prepared, mut labels) in &mut layers {
        let has_labels = |layer: &Shared<LayerResources>| {
            layer.styled.symbology.looks.iter().flatten().any(|own| own.label.is_some())
        };
        let Some(layer) = prepared.resources().filter(has_labels) else {
            *labels = default();
            continue;
        };
        let ground = footing.0.clone().unwrap_or_else(|| layer.mapped().map.ground.clone());
        let find = |Labelled { layer, ground }| anchors::find(&layer, &**ground);
        if let Some(anchors) = labels.job.run(&mut activity, "Placing labels", Labelled { layer, ground }, find) {
            labels.anchors = anchors;
        }
    }
}
