//! Keeps a [`Picker`] for each layer.

use std::sync::{Arc, OnceLock};

use bevy::prelude::*;
use drape_data::Features;
use drape_render::{Activity, JobHandle, JobSpec, Priority, Shared};

use super::picker::Picker;
use crate::layer::Layer;

/// A smaller layer is not indexed until it is first queried. That is quick, and the layer may have changed by then.
const MIN_VERTICES_TO_PREBUILD: usize = 20_000;

/// A layer's picker, which is built in the background or else on first use.
#[derive(Component, Default)]
pub struct PickingIndex {
    /// The features that `picker` is for.
    features: Shared<Features>,
    picker: Arc<OnceLock<Picker>>,
    /// Dropping this cancels the background build. It is never polled, since no picture has to wait for it.
    _job: Option<JobHandle<()>>,
}

impl PickingIndex {
    /// Calls `query` with the picker of `layer`. If that is being built on another thread, this waits for it.
    pub fn with_picker<T>(&self, layer: &Layer, query: impl FnOnce(&Picker) -> T) -> T {
        let build = || Picker::new(layer.features().clone());
        if self.features == *layer.features() {
            query(self.picker.get_or_init(build))
        } else {
            // The layer has been replaced since the last frame.
            query(&build())
        }
    }
}

pub fn index_layers(mut layers: Query<(&Layer, &mut PickingIndex)>, activity: Res<Activity>) {
    for (layer, mut index) in &mut layers {
        let features = layer.features();
        if index.features == *features {
            continue;
        }
        let picker = Arc::<OnceLock<Picker>>::default();
        let job = (features.paths.vertex_count() >= MIN_VERTICES_TO_PREBUILD).then(|| {
            let features = features.clone();
            let picker = picker.clone();
            activity.jobs().spawn(JobSpec::compute("Indexing").with_priority(Priority::Low), move |_| {
                picker.get_or_init(|| Picker::new(features));
            })
        });
        *index = PickingIndex { features: features.clone(), picker, _job: job };
    }
}
