//! The three background stages: split, judge and index.

use bevy::prelude::*;
use drape_data::Features;
use drape_geometry::Error;
use drape_geometry::internal::Judge;
use drape_view::{Activity, Backend, DrapeSettings, Gpu, Ground, Heights, Job, Shared};

use crate::{ChosenBackend, Layer, LodMap, Topology};

#[derive(Clone, PartialEq)]
struct Verdicts {
    topology: Shared<Topology>,
    ranks: Shared<Vec<[f32; 2]>>,
    backend: Backend,
}

/// The latest result of each stage.
#[derive(Resource, Default)]
pub struct Simplification {
    /// The layers' arcs and pieces.
    pub topology: Option<Shared<Topology>>,
    /// The finished map.
    pub map: Option<Shared<LodMap>>,
    verdicts: Option<Verdicts>,
    splitting: Job<Vec<Shared<Features>>, Topology>,
    judging: Job<(Shared<Topology>, Backend), Result<Verdicts, Error>>,
    indexing: Job<(Verdicts, Shared<dyn Heights>), LodMap>,
}

/// Cuts the layers into arcs and monotone pieces. Hidden layers count too, so that hiding one is instant.
pub(crate) fn split(
    layers: Query<(Entity, &Layer)>,
    mut state: ResMut<Simplification>,
    mut activity: ResMut<Activity>,
) {
    let mut layers: Vec<_> = layers.iter().collect();
    if layers.is_empty() {
        *state = default();
        return;
    }
    layers.sort_by_key(|(entity, _)| entity.index());
    let input = layers.into_iter().map(|(_, layer)| layer.features().clone()).collect();
    if let Some(topology) = state.splitting.run(&mut activity, "Building topology", input, Topology::new) {
        state.topology = Some(topology.into());
    }
}

/// Tests every shortcut, once for all tolerances.
pub(crate) fn judge(
    settings: Res<DrapeSettings>,
    gpu: Option<Res<Gpu>>,
    mut state: ResMut<Simplification>,
    mut activity: ResMut<Activity>,
) {
    let Some(topology) = state.topology.clone() else { return };
    let gpu = gpu.map(|gpu| gpu.clone());
    let work = move |(topology, wish): (Shared<Topology>, Backend)| {
        let chosen = ChosenBackend::new(wish, gpu);
        let ranks = Judge::new(&topology.network, &topology.pieces, Some(chosen.compliance())).ranks()?;
        Ok(Verdicts { topology, ranks: ranks.into(), backend: chosen.backend() })
    };
    match state.judging.run(&mut activity, "Simplifying", (topology, settings.backend), work) {
        Some(Ok(verdicts)) => state.verdicts = Some(verdicts),
        Some(Err(error)) => activity.fail(error),
        None => {}
    }
}

/// Sorts the pieces into blocks over the ground.
pub(crate) fn index(ground: Res<Ground>, mut state: ResMut<Simplification>, mut activity: ResMut<Activity>) {
    let (Some(verdicts), Some(ground)) = (state.verdicts.clone(), ground.0.clone()) else {
        (state.map, state.indexing) = default();
        return;
    };
    let work =
        |(verdicts, ground): (Verdicts, _)| LodMap::new(verdicts.topology, verdicts.ranks, verdicts.backend, ground);
    if let Some(map) = state.indexing.run(&mut activity, "Indexing", (verdicts, ground), work) {
        state.map = Some(map.into());
    }
}
