//! Builds the map that all layers in memory share, in three background stages: topology, ranks and blocks.

use bevy::prelude::*;
use drape_data::Features;
use drape_geometry::Error;
use drape_render::{Activity, Backend, DrapeSettings, Gpu, Ground, Heights, Job, Shared};

use super::compliance::ChosenBackend;
use super::map::{LodMap, Ranks};
use super::thresholds::Thresholds;
use super::topology::Topology;

/// A map is first ranked for tolerances up to this multiple of its ε.
const EPSILON_HEADROOM: f64 = 2.0;

#[derive(Clone, PartialEq)]
struct RankingInput {
    topology: Shared<Topology>,
    backend: Backend,
    max_epsilon_m: f64,
}

#[derive(Clone, PartialEq)]
struct RankedTopology {
    topology: Shared<Topology>,
    ranks: Ranks,
}

/// The layers that are simplified together, and the latest result of each stage of that.
#[derive(Resource, Default)]
pub struct Simplification {
    /// The finished map.
    pub map: Option<Shared<LodMap>>,
    /// The layers that go into the map.
    pub(super) members: Vec<Shared<Features>>,
    /// The members whose removal is worth a new map. A small layer that was made in code does no harm by staying.
    pub(super) large_members: Vec<Shared<Features>>,
    pub(super) topology: Option<Shared<Topology>>,
    ranked: Option<RankedTopology>,
    /// The largest ε that shortcuts are tested for. It never decreases.
    max_epsilon_m: Option<f64>,
    topology_job: Job<Vec<Shared<Features>>, Topology>,
    ranking_job: Job<RankingInput, Result<RankedTopology, Error>>,
    indexing_job: Job<(RankedTopology, Shared<dyn Heights>), LodMap>,
}

/// Cuts the members into arcs and monotone pieces.
pub fn build_topology(mut state: ResMut<Simplification>, mut activity: ResMut<Activity>) {
    if state.members.is_empty() {
        return;
    }
    let members = state.members.clone();
    if let Some(topology) = state.topology_job.run(&mut activity, "Building topology", members, Topology::new) {
        state.topology = Some(topology.into());
    }
}

/// Tests the shortcuts, to find the tolerance at which each vertex is dropped.
///
/// Most maps never leave their first ε, and that needs few compliance tests. If ε does outgrow the headroom, the map is
/// tested once more, for all tolerances.
pub fn rank_vertices(
    settings: Res<DrapeSettings>,
    thresholds: Res<Thresholds>,
    ground: Res<Ground>,
    gpu: Option<Res<Gpu>>,
    mut state: ResMut<Simplification>,
    mut activity: ResMut<Activity>,
) {
    // ε is derived from the ground, so it is unknown until there is one.
    if ground.0.is_none() {
        return;
    }
    let Some(topology) = state.topology.clone() else { return };
    let max_epsilon_m = state.max_epsilon_m.get_or_insert(EPSILON_HEADROOM * thresholds.epsilon_m);
    if thresholds.epsilon_m > *max_epsilon_m {
        *max_epsilon_m = f64::INFINITY;
    }

    let input = RankingInput { topology, backend: settings.backend, max_epsilon_m: *max_epsilon_m };
    let gpu = gpu.as_deref().cloned();
    let rank = move |input: RankingInput| {
        let test = ChosenBackend::new(input.backend, gpu);
        let ranks = Ranks::new(&input.topology, Some(&test), input.max_epsilon_m)?;
        Ok(RankedTopology { topology: input.topology, ranks })
    };
    match state.ranking_job.run(&mut activity, "Simplifying", input, rank) {
        Some(Ok(ranked)) => state.ranked = Some(ranked),
        Some(Err(error)) => activity.fail(None, error),
        None => {}
    }
}

/// Groups the pieces into blocks over the ground.
pub fn index_blocks(ground: Res<Ground>, mut state: ResMut<Simplification>, mut activity: ResMut<Activity>) {
    let Some(input) = state.ranked.clone().zip(ground.0.clone()) else {
        state.map = None;
        state.indexing_job = default();
        return;
    };
    let index = |(ranked, ground): (RankedTopology, _)| LodMap::new(ranked.topology, Some(ranked.ranks), ground);
    if let Some(map) = state.indexing_job.run(&mut activity, "Indexing", input, index) {
        state.map = Some(map.into());
    }
}
