//! Keeps the layers' pickers, in an app that asks questions.

use std::sync::{Arc, OnceLock};

use crate::lod::Layer;
use bevy::prelude::*;
use bevy::tasks::AsyncComputeTaskPool;
use drape_data::Features;
use drape_render::Shared;

use crate::picking::picker::Picker;

/// A smaller layer is indexed in the blink of the first question, and may have changed by then.
const LEAST_VERTICES_AHEAD: usize = 20_000;

/// Exists once any system has a `DrapeQuery`. Until then nothing is indexed.
#[derive(Resource, Default)]
pub struct QueriesWanted;

#[derive(Component, Default)]
pub struct LayerIndex {
    features: Shared<Features>,
    picker: Arc<OnceLock<Picker>>,
}

impl LayerIndex {
    /// Asks the picker of `layer`. It waits for one that is being built.
    pub fn ask<T>(&self, layer: &Layer, question: impl FnOnce(&Picker) -> T) -> T {
        let build = || Picker::new(layer.features().clone());
        if self.features == *layer.features() { question(self.picker.get_or_init(build)) } else { question(&build()) }
    }
}

pub fn index_layers(mut layers: Query<(&Layer, &mut LayerIndex)>) {
    for (layer, mut index) in layers.iter_mut().filter(|(layer, index)| index.features != *layer.features()) {
        *index = LayerIndex { features: layer.features().clone(), picker: default() };
        if index.features.paths.vertex_count() >= LEAST_VERTICES_AHEAD {
            let (features, picker) = (index.features.clone(), index.picker.clone());
            AsyncComputeTaskPool::get().spawn(async move { _ = picker.get_or_init(|| Picker::new(features)) }).detach();
        }
    }
}
