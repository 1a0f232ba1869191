//! Questions about the ground and the features on it.
//!
//! This crate is a part of `bevy_drape`, and only what that re-exports is a stable interface.

mod index;
mod meshes;
mod picker;
mod query;

use bevy::prelude::*;
use drape_lod::Layer;
use drape_view::DrapeSystems;

pub use self::picker::Picker;
pub use self::query::{DrapeQuery, FeatureHit, GroundPoint};

/// Keeps what a [`DrapeQuery`] needs.
pub struct QueryPlugin;

impl Plugin for QueryPlugin {
    fn build(&self, app: &mut App) {
        let systems = (index::index_layers, meshes::gather_meshes.run_if(resource_exists::<Assets<Mesh>>));
        app.init_resource::<meshes::GroundMeshes>()
            .register_required_components::<Layer, index::LayerIndex>()
            .add_systems(
                PostUpdate,
                systems.in_set(DrapeSystems::Build).run_if(resource_exists::<index::QueriesWanted>),
            );
    }
}
