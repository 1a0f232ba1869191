//! Finds the ground, and the features on it, at a position, along a ray or under a pixel.
//!
//! Everything runs on the CPU, so an answer comes at once and nothing is read back from the GPU. Features on the ground
//! are found in their original geometry, whatever level of detail they are drawn at.

mod build;
mod picker;
mod query;
mod raised;

use bevy::prelude::*;
use drape_render::{DerivedComponents, DrapeSystems};

pub use self::picker::Picker;
pub use self::query::{DrapeQuery, FeatureHit, GroundPoint};
use crate::base_heights::RayCastsRequested;
use crate::layer::Layer;

/// Keeps the spatial indexes that [`DrapeQuery`] uses. It does nothing unless some system has that parameter.
pub struct FeaturePickingPlugin;

impl Plugin for FeaturePickingPlugin {
    fn build(&self, app: &mut App) {
        app.derive_component::<Layer, build::PickingIndex>().add_systems(
            PostUpdate,
            build::index_layers.in_set(DrapeSystems::Build).run_if(resource_exists::<RayCastsRequested>),
        );
    }
}
