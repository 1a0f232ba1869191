//! Decides which layers are simplified together, and which are *standalone*.
//!
//! The shared map is what keeps a river on its side of a road. But it takes seconds to build, and a game may redraw a
//! route in every frame. So a small layer that is made in code, and changes, gets a map of its own that is not
//! simplified at all. The other layers stay as they were. They may cross it by as much as they are simplified, which
//! is one pixel by default.

use bevy::prelude::*;
use drape_data::Features;
use drape_render::{Activity, Ground, Heights, Job, Shared};

use super::geometry::{LatestGeometry, LayerGeometry, MAX_IMMEDIATE_VERTICES};
use super::map::LodMap;
use super::simplification::Simplification;
use super::topology::Topology;
use crate::layer::Layer;

const MAX_STANDALONE_VERTICES: usize = 20_000;

/// Whether a layer is part of the shared map.
#[derive(Component, Default)]
pub struct Membership {
    /// The features for which `is_standalone` was decided.
    decided_for: Option<Shared<Features>>,
    is_standalone: bool,
    standalone_job: Job<(Shared<Features>, Shared<dyn Heights>), LayerGeometry>,
}

fn can_be_standalone(layer: &Layer) -> bool {
    layer.is_made_in_code && layer.features().vertex_count() <= MAX_STANDALONE_VERTICES
}

/// Chooses the members of the shared map. Hidden layers are included, so that hiding or showing one is instant.
pub fn choose_members(mut layers: Query<(Entity, &Layer, &mut Membership)>, mut state: ResMut<Simplification>) {
    let map_is_in_use = layers.iter().any(|(_, layer, _)| state.members.contains(layer.features()));
    let mut members = Vec::new();
    for (entity, layer, mut membership) in &mut layers {
        if membership.decided_for.as_ref() != Some(layer.features()) {
            let is_replacement = membership.decided_for.replace(layer.features().clone()).is_some();
            membership.is_standalone = can_be_standalone(layer) && (is_replacement || map_is_in_use);
        }
        if !membership.is_standalone && layer.features().streamed.is_none() {
            members.push((entity.index(), layer));
        }
    }
    if members.is_empty() {
        *state = default();
        return;
    }
    members.sort_by_key(|&(entity_index, _)| entity_index);

    let members = members.iter().map(|&(_, layer)| layer);
    let large_members: Vec<_> =
        members.clone().filter(|layer| !can_be_standalone(layer)).map(|layer| layer.features().clone()).collect();
    let has_new_member = members.clone().any(|layer| !state.members.contains(layer.features()));
    if has_new_member || state.large_members != large_members {
        state.members = members.map(|layer| layer.features().clone()).collect();
        state.large_members = large_members;
    }
}

fn standalone_geometry((features, ground): (Shared<Features>, Shared<dyn Heights>)) -> LayerGeometry {
    let topology = Topology::new(vec![features.clone()]);
    LayerGeometry { map: LodMap::new(topology.into(), None, ground).into(), features, working_set: None }
}

/// Gives each member the shared map as soon as that holds it, and each standalone layer a map of its own.
pub fn assign_maps(
    mut layers: Query<(&Layer, &mut Membership, &mut LatestGeometry)>,
    state: Res<Simplification>,
    ground: Res<Ground>,
    mut activity: ResMut<Activity>,
) {
    for (layer, mut membership, mut latest) in &mut layers {
        let Some(ground) = &ground.0 else {
            latest.geometry = None;
            membership.standalone_job = default();
            continue;
        };
        let features = layer.features().clone();
        let geometry = if !membership.is_standalone {
            membership.standalone_job = default();
            let shared_map = state.map.clone().filter(|map| map.topology.layers.contains(&features));
            shared_map.map(|map| LayerGeometry { map, features, working_set: None })
        } else if features.paths.vertex_count() <= MAX_IMMEDIATE_VERTICES {
            membership.standalone_job.run_inline((features, ground.clone()), standalone_geometry)
        } else {
            let input = (features, ground.clone());
            membership.standalone_job.run(&mut activity, "Building topology", input, standalone_geometry)
        };
        if geometry.is_some() {
            latest.geometry = geometry;
        }
    }
}
