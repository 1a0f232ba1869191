//! The arcs that keep full detail at any distance.

use std::sync::Arc;

use bevy::prelude::*;
use drape_data::Features;
use drape_render::Shared;

use crate::lod::{Focus, Layer, LayerMap, MappedLayer, Simplification, Topology};

/// The arcs of every layer's [`Focus`]. A border in focus is so for all layers that draw it.
#[derive(Resource, Default)]
pub struct FocusedArcs {
    topology: Option<Shared<Topology>>,
    foci: Vec<(Shared<Features>, Focus)>,
    arcs: Arc<[u32]>,
    /// Those of the streamed layers, each of which has a map of its own.
    streamed: Vec<(Shared<Topology>, Arc<[u32]>)>,
}

impl FocusedArcs {
    /// In ascending order. Only the latest finished maps have any.
    pub fn of(&self, topology: &Shared<Topology>) -> Arc<[u32]> {
        if self.topology.as_ref() == Some(topology) {
            return self.arcs.clone();
        }
        self.streamed.iter().find(|(own, _)| own == topology).map(|(_, arcs)| arcs.clone()).unwrap_or_default()
    }
}

pub(crate) fn gather(
    layers: Query<(&Layer, &Focus)>,
    maps: Query<&LayerMap>,
    state: Res<Simplification>,
    mut focused: ResMut<FocusedArcs>,
) {
    let of_streamed =
        |mapped: &MappedLayer| Some((mapped.map.topology.clone(), mapped.working_set.as_ref()?.focused_arcs.clone()));
    focused.streamed = maps.iter().filter_map(LayerMap::latest).filter_map(of_streamed).collect();

    let topology = state.map.as_ref().map(|map| map.topology.clone());
    let with_focus = layers.iter().filter(|(_, Focus(features))| !features.is_empty());
    let foci: Vec<_> = with_focus.map(|(layer, focus)| (layer.features().clone(), focus.clone())).collect();
    if topology == focused.topology && foci == focused.foci {
        return;
    }
    let mut arcs = Vec::new();
    if let Some(topology) = &topology {
        arcs.extend(foci.iter().flat_map(|(layer, Focus(features))| topology.arcs_of(layer, features)));
    }
    arcs.sort_unstable();
    (focused.topology, focused.foci, focused.arcs) = (topology, foci, arcs.into());
}
