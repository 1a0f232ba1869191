//! Questions about the ground and the features on it.

pub(crate) mod build;
pub(crate) mod picker;
pub(crate) mod query;
pub(crate) mod raised;

use crate::lod::Layer;
use bevy::prelude::*;
use drape_render::{DerivedComponents, DrapeSystems};

pub use self::picker::Picker;
pub use self::query::{DrapeQuery, FeatureHit, GroundPoint};
pub use crate::base_heights::Footing;

/// Keeps what a [`DrapeQuery`] needs.
pub struct QueryPlugin;

impl Plugin for QueryPlugin {
    fn build(&self, app: &mut App) {
        let is_asked = resource_exists::<crate::picking::build::QueriesWanted>;
        let of_meshes = (crate::base_heights::meshes::gather_meshes, crate::base_heights::update_footing)
            .chain()
            .run_if(resource_exists::<Assets<Mesh>>)
            .run_if(is_asked.or_else(crate::base_heights::has_markers_or_labels));
        app.init_resource::<crate::base_heights::meshes::GroundMeshes>()
            .derive_component::<Layer, crate::picking::build::LayerIndex>()
            .add_systems(
                PostUpdate,
                (crate::picking::build::index_layers.run_if(is_asked), of_meshes).in_set(DrapeSystems::Simplify),
            );
    }
}
