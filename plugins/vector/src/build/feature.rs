//! The shape that fills, lines, markers, buildings and the other parts of a layer have in common.

use bevy::prelude::*;
use drape_render::{Activity, DerivedComponents, DrapeSystems, Gpu, GpuError, Job, JobSpec, Shared};

use super::commit::{LayerBuild, Progress};
use super::request::BuildRequest;
use super::snapshot::LayerSnapshot;
use crate::layer::Layer;

/// A rough estimate of the memory that a build needs for each vertex of its layer, for the job queue's budget.
const BUILD_BYTES_PER_VERTEX: usize = 64;

/// The steps of `DrapeSystems::Build`, in order.
///
/// The second pair runs the same systems as the first. So a request that needs no background job is begun, built and
/// shown in one frame, and the next request starts in the frame in which the previous one is committed.
#[derive(SystemSet, Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum BuildSystems {
    /// Makes requests, and begins them.
    Begin,
    /// Each feature starts its job, or collects the result.
    Build,
    /// Commits the requests that every feature has finished.
    Commit,
    /// Each feature shows what was committed.
    Show,
}

/// The GPU data for one kind of draw of a layer, such as its fills or its markers.
///
/// This is a render feature in Bevy's sense, and has nothing to do with the features that a layer's data is made of.
pub trait LayerFeature: Sized + Send + Sync + 'static {
    /// What the data depends on besides the snapshot. The data is rebuilt only if one of the two changes.
    type Options: Clone + PartialEq + Send + Sync + 'static;

    /// Picks the options out of a request. Returns `None` if the layer has nothing of this kind to draw.
    fn options(request: &BuildRequest) -> Option<Self::Options>;

    /// Builds the data, usually on a background thread. It may reuse the parts of `previous` that still apply.
    fn build(
        gpu: &Gpu,
        layer: &Shared<LayerSnapshot>,
        options: Self::Options,
        previous: Option<&Self>,
    ) -> Result<Self, GpuError>;

    /// Whether [`LayerFeature::build`] may wait for a disk or a server.
    fn waits_for_io(_layer: &LayerSnapshot) -> bool {
        false
    }

    fn gpu_bytes(&self) -> u64;
}

/// A layer's data for the feature `F`.
#[derive(Component)]
pub struct Built<F: LayerFeature> {
    shown: Option<Shared<F>>,
    /// What was built last. It is shown when its request is committed.
    latest: Option<Shared<F>>,
    /// Whether the job's last run failed.
    has_failed: bool,
    job: Job<(Shared<LayerSnapshot>, F::Options), Result<F, GpuError>>,
}

impl<F: LayerFeature> Default for Built<F> {
    fn default() -> Self {
        Self { shown: None, latest: None, has_failed: false, job: default() }
    }
}

impl<F: LayerFeature> Built<F> {
    /// The data that belongs to [`LayerBuild::shown`]. `None` if the layer has nothing of this kind.
    pub fn get(&self) -> Option<&Shared<F>> {
        self.shown.as_ref()
    }

    /// Starts building `request`, or goes on with it.
    fn build(&mut self, entity: Entity, request: &BuildRequest, gpu: &Gpu, activity: &mut Activity) -> Progress {
        let Some(options) = F::options(request) else {
            *self = Self { shown: self.shown.take(), ..default() };
            return Progress::Finished;
        };
        let layer = &request.layer;
        let input = (layer.clone(), options);
        let gpu = gpu.clone();
        let previous = self.latest.clone();
        let build = move |(layer, options)| F::build(&gpu, &layer, options, previous.as_ref().map(|data| &***data));

        let result = if layer.is_immediate() {
            self.job.run_inline(input, build)
        } else {
            let spec = if F::waits_for_io(layer) { JobSpec::io("Draping") } else { JobSpec::compute("Draping") };
            let bytes = layer.shapes().paths.vertex_count() * BUILD_BYTES_PER_VERTEX;
            self.job.run(activity, spec.with_memory(bytes), input, build)
        };
        if let Some(result) = result {
            self.has_failed = result.is_err();
            match result {
                Ok(data) => self.latest = Some(data.into()),
                Err(error) => activity.fail(entity, error),
            }
        }

        if self.job.is_running() {
            Progress::Building
        } else if self.has_failed {
            Progress::Failed
        } else {
            Progress::Finished
        }
    }
}

/// Shows what has just been committed, and builds what is pending.
fn update_feature<F: LayerFeature>(
    mut layers: Query<(Entity, &mut LayerBuild, &mut Built<F>)>,
    gpu: Res<Gpu>,
    mut activity: ResMut<Activity>,
) {
    for (entity, mut layer_build, mut built) in &mut layers {
        if layer_build.is_empty() {
            *built = default();
        }
        if layer_build.has_just_committed() {
            built.shown = built.latest.clone();
        }
        if let Some(request) = layer_build.pending() {
            let progress = built.build(entity, request, &gpu, &mut activity);
            layer_build.report(progress);
        }
    }
}

/// The number of bytes of GPU memory that the layers and images hold.
#[derive(Resource, Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct OverlayMemory(pub u64);

/// Starts the frame's count. Each plugin adds its share in `DrapeSystems::Queue`.
pub fn reset_memory(mut memory: ResMut<OverlayMemory>) {
    memory.0 = 0;
}

fn count_memory<F: LayerFeature>(layers: Query<&Built<F>>, mut memory: ResMut<OverlayMemory>) {
    memory.0 += layers.iter().filter_map(Built::get).map(|data| data.gpu_bytes()).sum::<u64>();
}

/// Registers [`LayerFeature`]s.
pub trait LayerFeatureApp {
    /// Gives every [`Layer`] a [`Built<F>`], and keeps that in step with the layer's other features.
    fn add_layer_feature<F: LayerFeature>(&mut self) -> &mut Self;
}

impl LayerFeatureApp for App {
    fn add_layer_feature<F: LayerFeature>(&mut self) -> &mut Self {
        self.derive_component::<Layer, Built<F>>().add_systems(
            PostUpdate,
            (
                update_feature::<F>.in_set(BuildSystems::Build),
                update_feature::<F>.in_set(BuildSystems::Show),
                count_memory::<F>.in_set(DrapeSystems::Queue),
            ),
        )
    }
}
