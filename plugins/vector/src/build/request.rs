//! Watches everything that a layer's picture depends on, and turns each change into a request to build it.

use bevy::ecs::query::QueryData;
use bevy::prelude::*;
use drape_render::{Activity, DrapeSettings, Inspection, Job, Shared};
use drape_style::{Filter, OverlayMethod, Rules, Style, Styling};

use super::method::{DrawMethod, HybridOptions, MethodChooser};
use super::snapshot::{LayerSnapshot, SnapshotInput, StyleInput};
use crate::base_heights::BaseHeights;
use crate::lod::{LatestGeometry, StreamedStyle};

/// Everything that the features of one layer are built from.
#[derive(Clone, PartialEq)]
pub struct BuildRequest {
    pub layer: Shared<LayerSnapshot>,
    pub method: DrawMethod,
    /// Whether an inspection aid needs the layer's original pieces.
    pub inspects_pieces: bool,
}

impl BuildRequest {
    /// The options for meshes, unless the layer is drawn by the deferred method.
    pub fn hybrid_options(&self) -> Option<&HybridOptions> {
        match &self.method {
            DrawMethod::Hybrid(options) => Some(options),
            DrawMethod::Deferred(..) => None,
        }
    }
}

/// A [`BuildRequest`] whose snapshot has yet to be made. The method goes through the job too, so that it always
/// belongs to the same moment as the snapshot.
#[derive(Clone, PartialEq)]
struct RequestInput {
    snapshot: SnapshotInput,
    method: DrawMethod,
    inspects_pieces: bool,
}

/// The most recent request for a layer.
#[derive(Component, Default)]
pub struct LatestRequest {
    /// The request, with the input of its snapshot.
    latest: Option<(BuildRequest, SnapshotInput)>,
    job: Job<RequestInput, (BuildRequest, SnapshotInput)>,
}

impl LatestRequest {
    /// `None` if nothing is to be drawn.
    pub fn get(&self) -> Option<&BuildRequest> {
        self.latest.as_ref().map(|(request, _)| request)
    }

    /// Whether a newer request is on its way.
    pub fn is_updating(&self) -> bool {
        self.job.is_running()
    }

    fn update(&mut self, entity: Entity, input: RequestInput, activity: &mut Activity) {
        let previous = self.get().map(|request| request.layer.clone());
        let is_same_snapshot = self.latest.as_ref().is_some_and(|(_, latest)| *latest == input.snapshot);
        let is_cheap = is_same_snapshot || input.snapshot.is_cheap();
        let make_request = move |RequestInput { snapshot, method, inspects_pieces }| {
            let layer = match previous {
                Some(previous) if is_same_snapshot => previous,
                _ => LayerSnapshot::new(snapshot.clone(), previous.as_ref().map(|previous| &***previous)).into(),
            };
            (BuildRequest { layer, method, inspects_pieces }, snapshot)
        };
        let result = if is_cheap {
            self.job.run_inline(input, make_request)
        } else {
            self.job.run(activity, "Draping", input, make_request)
        };
        let Some((request, snapshot)) = result else { return };

        let style = &request.layer.style;
        let is_new_style = self.get().is_none_or(|previous| previous.layer.style != *style);
        if is_new_style && let Some(error) = &style.filter_error {
            activity.fail(entity, error.clone());
        }
        self.latest = Some((request, snapshot));
    }
}

#[derive(QueryData)]
pub struct LayerInputs {
    entity: Entity,
    geometry: &'static LatestGeometry,
    style: &'static Style,
    filter: Option<&'static Filter>,
    rules: Option<&'static Rules>,
    streamed_style: &'static StreamedStyle,
}

pub fn update_requests(
    mut layers: Query<(LayerInputs, &mut LatestRequest)>,
    methods: MethodChooser,
    settings: Res<DrapeSettings>,
    base_heights: Res<BaseHeights>,
    inspection: Res<Inspection>,
    mut activity: ResMut<Activity>,
) {
    for (inputs, mut latest) in &mut layers {
        let geometry = match inputs.geometry.get() {
            Some(geometry) if settings.overlay != OverlayMethod::None => geometry,
            _ => {
                *latest = default();
                continue;
            }
        };
        let features = &geometry.features;
        let style = if geometry.working_set.is_some() {
            inputs.streamed_style.needs_for(features).cloned().map(StyleInput::Streamed)
        } else {
            Some(StyleInput::Unresolved(Box::new(Styling::from_components(inputs.style, inputs.filter, inputs.rules))))
        };
        let Some((style, method)) = style.zip(methods.choose(geometry, inputs.style)) else {
            // An earlier stage is still working, so a request from before that would be out of date.
            if latest.job.is_running() {
                latest.job = default();
            }
            continue;
        };

        let styling = match &style {
            StyleInput::Unresolved(styling) => styling,
            StyleInput::Streamed(needs) => needs.style.styling(),
        };
        // Other layers leave the base heights out, so that a change to the app's meshes does not rebuild them.
        let stands_on_ground =
            features.has_points() || features.has_z() || styling.styles().any(|style| style.extrude.is_some());
        let snapshot = SnapshotInput {
            geometry: geometry.clone(),
            style,
            base_heights: if stands_on_ground { base_heights.0.clone() } else { None },
            is_exact: settings.overlay == OverlayMethod::Volumes || !geometry.map.is_simplified(),
        };
        let input = RequestInput { snapshot, method, inspects_pieces: inspection.cells || inspection.original };
        latest.update(inputs.entity, input, &mut activity);
    }
}
