//! The three background stages: split, judge and index.

use bevy::prelude::*;
use drape_data::Features;
use drape_geometry::Error;
use drape_render::{Activity, Backend, DrapeSettings, Gpu, Ground, Heights, Job, Shared};

use crate::lod::{ChosenBackend, LodMap, Ranks, Thresholds, Topology};

/// A map is first judged for up to so many times its ε.
const EPSILON_HEADROOM: f64 = 2.0;

#[derive(Clone, PartialEq)]
struct Question {
    topology: Shared<Topology>,
    backend: Backend,
    most_epsilon_m: f64,
}

#[derive(Clone, PartialEq)]
struct Verdicts {
    topology: Shared<Topology>,
    ranks: Ranks,
}

/// The latest result of each stage.
#[derive(Resource, Default)]
pub struct Simplification {
    /// The layers' arcs and pieces.
    pub topology: Option<Shared<Topology>>,
    /// The finished map.
    pub map: Option<Shared<LodMap>>,
    /// The layers that are simplified together.
    pub(crate) members: Vec<Shared<Features>>,
    /// Those whose going is worth a new network. A small one that was made in code does no harm by staying.
    pub(crate) lasting_members: Vec<Shared<Features>>,
    verdicts: Option<Verdicts>,
    /// The largest ε that shortcuts are judged for. It only ever rises.
    most_epsilon_m: Option<f64>,
    splitting: Job<Vec<Shared<Features>>, Topology>,
    judging: Job<Question, Result<Verdicts, Error>>,
    indexing: Job<(Verdicts, Shared<dyn Heights>), LodMap>,
}

/// Cuts the layers into arcs and monotone pieces.
pub(crate) fn split(mut state: ResMut<Simplification>, mut activity: ResMut<Activity>) {
    if state.members.is_empty() {
        return;
    }
    let input = state.members.clone();
    if let Some(topology) = state.splitting.run(&mut activity, "Building topology", input, Topology::new) {
        state.topology = Some(topology.into());
    }
}

/// Tests the shortcuts. Most maps never leave their first ε, which needs few tests of compliance. One that does is
/// tested again, once for all tolerances.
pub(crate) fn judge(
    settings: Res<DrapeSettings>,
    thresholds: Res<Thresholds>,
    ground: Res<Ground>,
    gpu: Option<Res<Gpu>>,
    mut state: ResMut<Simplification>,
    mut activity: ResMut<Activity>,
) {
    // ε follows from the ground.
    let Some(topology) = state.topology.clone().filter(|_| ground.0.is_some()) else { return };
    let most_epsilon_m = state.most_epsilon_m.get_or_insert(EPSILON_HEADROOM * thresholds.epsilon_m);
    if thresholds.epsilon_m > *most_epsilon_m {
        *most_epsilon_m = f64::INFINITY;
    }
    let question = Question { topology, backend: settings.backend, most_epsilon_m: *most_epsilon_m };
    let gpu = gpu.map(|gpu| gpu.clone());
    let work = move |Question { topology, backend, most_epsilon_m }| {
        Ok(Verdicts {
            ranks: Ranks::new(&topology, Some(&ChosenBackend::new(backend, gpu)), most_epsilon_m)?,
            topology,
        })
    };
    match state.judging.run(&mut activity, "Simplifying", question, work) {
        Some(Ok(verdicts)) => state.verdicts = Some(verdicts),
        Some(Err(error)) => activity.fail(None, error),
        None => {}
    }
}

/// Sorts the pieces into blocks over the ground.
pub(crate) fn index(ground: Res<Ground>, mut state: ResMut<Simplification>, mut activity: ResMut<Activity>) {
    let (Some(verdicts), Some(ground)) = (state.verdicts.clone(), ground.0.clone()) else {
        (state.map, state.indexing) = default();
        return;
    };
    let work = |(verdicts, ground): (Verdicts, _)| LodMap::new(verdicts.topology, Some(verdicts.ranks), ground);
    if let Some(map) = state.indexing.run(&mut activity, "Indexing", (verdicts, ground), work) {
        state.map = Some(map.into());
    }
}
