//! The arcs that keep full detail at any distance.

use std::sync::Arc;

use bevy::prelude::*;
use drape_data::Features;
use drape_view::Shared;

use crate::{Focus, Layer, Simplification, Topology};

/// The arcs of every layer's [`Focus`]. A border in focus is so for all layers that draw it.
#[derive(Resource, Default)]
pub struct FocusedArcs {
    topology: Option<Shared<Topology>>,
    foci: Vec<(Shared<Features>, Focus)>,
    arcs: Arc<[u32]>,
}

impl FocusedArcs {
    /// In ascending order. Only the latest finished map has any.
    pub fn of(&self, topology: &Shared<Topology>) -> Arc<[u32]> {
        if self.topology.as_ref() == Some(topology) { self.arcs.clone() } else { default() }
    }
}

pub(crate) fn gather(layers: Query<(&Layer, &Focus)>, state: Res<Simplification>, mut focused: ResMut<FocusedArcs>) {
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
    *focused = FocusedArcs { topology, foci, arcs: arcs.into() };
}
