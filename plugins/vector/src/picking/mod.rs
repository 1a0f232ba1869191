//! Questions about the ground and the features on it.

mod footing;
mod index;
mod meshes;
mod picker;
mod query;
mod raised;

use crate::lod::Layer;
use bevy::prelude::*;
use drape_render::{DerivedComponents, DrapeSystems};

pub use self::footing::Footing;
pub use self::picker::Picker;
pub use self::query::{DrapeQuery, FeatureHit, GroundPoint};

/// Keeps what a [`DrapeQuery`] needs.
pub struct QueryPlugin;

impl Plugin for QueryPlugin {
    fn build(&self, app: &mut App) {
        let is_asked = resource_exists::<index::QueriesWanted>;
        let of_meshes = (meshes::gather_meshes, footing::update_footing)
            .chain()
            .run_if(resource_exists::<Assets<Mesh>>)
            .run_if(is_asked.or_else(footing::has_markers_or_labels));
        app.init_resource::<meshes::GroundMeshes>()
            .derive_component::<Layer, index::LayerIndex>()
            .add_systems(PostUpdate, (index::index_layers.run_if(is_asked), of_meshes).in_set(DrapeSystems::Simplify));
    }
}
