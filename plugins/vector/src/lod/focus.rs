//! Finds the arcs that keep full detail at any distance.

use std::sync::Arc;

use bevy::prelude::*;
use drape_data::Features;
use drape_render::Shared;

use super::geometry::LatestGeometry;
use super::simplification::Simplification;
use super::topology::Topology;
use crate::layer::{Focus, Layer};

/// The arcs of the features in each layer's [`Focus`]. An arc that is in focus is so for every layer that draws it.
#[derive(Resource, Default)]
pub struct FocusedArcs {
    /// The topology of the shared map, and the foci, from which `shared_arcs` were found.
    shared_topology: Option<Shared<Topology>>,
    foci: Vec<(Shared<Features>, Focus)>,
    shared_arcs: Arc<[u32]>,
    /// The arcs of the streamed layers, each of which has a topology of its own.
    streamed_arcs: Vec<(Shared<Topology>, Arc<[u32]>)>,
}

impl FocusedArcs {
    /// The focused arcs of a topology, in ascending order. Empty unless it belongs to one of the latest finished maps.
    pub fn get(&self, topology: &Shared<Topology>) -> Arc<[u32]> {
        if self.shared_topology.as_ref() == Some(topology) {
            return self.shared_arcs.clone();
        }
        let streamed = self.streamed_arcs.iter().find(|(streamed, _)| streamed == topology);
        streamed.map(|(_, arcs)| arcs.clone()).unwrap_or_default()
    }
}

pub fn gather_focused_arcs(
    layers: Query<(&Layer, &Focus)>,
    geometries: Query<&LatestGeometry>,
    state: Res<Simplification>,
    mut focused: ResMut<FocusedArcs>,
) {
    focused.streamed_arcs.clear();
    for geometry in geometries.iter().filter_map(LatestGeometry::get) {
        if let Some(working_set) = &geometry.working_set {
            focused.streamed_arcs.push((geometry.map.topology.clone(), working_set.focused_arcs.clone()));
        }
    }

    let topology = state.map.as_ref().map(|map| map.topology.clone());
    let foci: Vec<_> = layers
        .iter()
        .filter(|(_, focus)| !focus.0.is_empty())
        .map(|(layer, focus)| (layer.features().clone(), focus.clone()))
        .collect();
    if topology == focused.shared_topology && foci == focused.foci {
        return;
    }
    let mut arcs = Vec::new();
    if let Some(topology) = &topology {
        arcs.extend(foci.iter().flat_map(|(layer, focus)| topology.arcs_of(layer, &focus.0)));
    }
    arcs.sort_unstable();
    focused.shared_topology = topology;
    focused.foci = foci;
    focused.shared_arcs = arcs.into();
}
