//! Which layers are simplified together, and which are kept apart.
//!
//! One network is what keeps a river on its side of a road, but it costs seconds, and a game may redraw a route in
//! every frame. So a small layer that is made in code, and changes, gets a map of its own, which is not simplified at
//! all. The others stay as they were, and may cross it by as much as they are simplified: a pixel, by default.

use bevy::prelude::*;
use drape_data::Features;
use drape_render::{Activity, Ground, Heights, Job, Shared};

use crate::lod::{Layer, LodMap, Simplification, Topology, WorkingSet};

const MOST_VERTICES_APART: usize = 20_000;
/// A layer that is kept apart is built within the frame, if it has no more than this.
const MOST_VERTICES_AT_ONCE: usize = 512;

/// The latest map that holds a layer.
#[derive(Component, Default)]
pub struct LayerMap {
    pub(crate) latest: Option<MappedLayer>,
    /// The features that were last sorted.
    sorted: Option<Shared<Features>>,
    is_apart: bool,
    building: Job<(Shared<Features>, Shared<dyn Heights>), MappedLayer>,
}

/// A map, and which of its layers is meant.
#[derive(Clone, PartialEq)]
pub struct MappedLayer {
    /// The map.
    pub map: Shared<LodMap>,
    /// The layer. While that changes in every frame, these lag behind it.
    pub features: Shared<Features>,
    /// If the layer is streamed, the part of it that the map holds.
    pub working_set: Option<Shared<WorkingSet>>,
}

impl MappedLayer {
    /// The geometry that the map was made from.
    pub fn shapes(&self) -> &Shared<Features> {
        self.working_set.as_ref().map_or(&self.features, |set| &set.shapes)
    }

    /// Whether it is small enough to be built within a frame.
    pub fn is_quick(&self) -> bool {
        !self.map.is_simplified() && self.features.paths.vertex_count() <= MOST_VERTICES_AT_ONCE
    }
}

impl LayerMap {
    /// None until the first is ready, and while there is no ground.
    pub fn latest(&self) -> Option<&MappedLayer> {
        self.latest.as_ref()
    }
}

/// Whether it is small and made in code.
fn may_be_apart(layer: &Layer) -> bool {
    layer.is_made_in_code && layer.features().vertex_count() <= MOST_VERTICES_APART
}

/// Settles the members of the common network. Hidden layers count too, so that hiding one is instant.
pub(crate) fn sort_layers(mut layers: Query<(Entity, &Layer, &mut LayerMap)>, mut state: ResMut<Simplification>) {
    let has_members = layers.iter().any(|(_, layer, _)| state.members.contains(layer.features()));
    let mut wanted = Vec::new();
    for (entity, layer, mut own) in &mut layers {
        if own.sorted.as_ref() != Some(layer.features()) {
            let is_replaced = own.sorted.replace(layer.features().clone()).is_some();
            own.is_apart = may_be_apart(layer) && (is_replaced || has_members);
        }
        if !own.is_apart && layer.features().streamed.is_none() {
            wanted.push((entity.index(), layer));
        }
    }
    wanted.sort_by_key(|&(index, _)| index);

    let lasting: Vec<_> =
        wanted.iter().filter(|(_, layer)| !may_be_apart(layer)).map(|(_, layer)| layer.features().clone()).collect();
    let has_newcomer = wanted.iter().any(|(_, layer)| !state.members.contains(layer.features()));
    if wanted.is_empty() {
        *state = default();
    } else if has_newcomer || state.lasting_members != lasting {
        state.members = wanted.into_iter().map(|(_, layer)| layer.features().clone()).collect();
        state.lasting_members = lasting;
    }
}

/// Gives each layer the common map once that holds it, or one of its own.
pub(crate) fn assign_maps(
    mut layers: Query<(&Layer, &mut LayerMap)>,
    state: Res<Simplification>,
    ground: Res<Ground>,
    mut activity: ResMut<Activity>,
) {
    for (layer, mut own) in &mut layers {
        let Some(ground) = &ground.0 else {
            (own.latest, own.building) = default();
            continue;
        };
        let features = layer.features().clone();
        let build = |(features, ground): (Shared<Features>, _)| {
            let topology = Topology::new(vec![features.clone()]).into();
            MappedLayer { map: LodMap::new(topology, None, ground).into(), features, working_set: None }
        };
        let newer = if !own.is_apart {
            own.building = default();
            let common = state.map.clone().filter(|map| map.topology.layers.contains(&features));
            common.map(|map| MappedLayer { map, features, working_set: None })
        } else if features.paths.vertex_count() <= MOST_VERTICES_AT_ONCE {
            own.building.run_inline((features, ground.clone()), build)
        } else {
            own.building.run(&mut activity, "Building topology", (features, ground.clone()), build)
        };
        if newer.is_some() {
            own.latest = newer;
        }
    }
}
