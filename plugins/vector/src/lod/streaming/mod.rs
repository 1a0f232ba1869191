//! Keeps in memory the part of each streamed layer that the cameras need: its *working set*.
//!
//! A working set is a small map like any other, and is drawn like one. It is built whole in the background, and
//! replaces the previous set in one frame. One map per tile would make each change cheaper. But fills, outlines and the
//! deferred index would then all have to be joined across tiles, and every frame would pay for thousands of draws.
//!
//! `needs` finds what the style requires of the tiles, `plan` chooses the detail of each tile, and `request` loads
//! them.

mod needs;
mod plan;
mod request;

use bevy::camera::visibility::RenderLayers;
use bevy::ecs::query::QueryData;
use bevy::prelude::*;
use drape_data::{Features, FileError, Streamed, format_count};
use drape_geometry::Error;
use drape_render::{Activity, DrapeSettings, Gpu, Ground, Heights, Inspection, Job, Shared, View};
use drape_style::OverlayMethod;

pub use self::needs::{MIN_DENSE_LINES, MIN_DENSE_POLYGONS, StreamedStyle, TileNeeds, resolve_streamed_styles};
use self::plan::{MAX_EXACT_VERTICES, PlanInput, TooManyVertices};
use self::request::TileRequest;
use super::geometry::{LatestGeometry, LayerGeometry};
use super::thresholds::Thresholds;
use crate::layer::{Focus, Layer};

/// The streaming state of one layer.
#[derive(Component, Default)]
pub struct TileStream {
    request: Option<TileRequest>,
    /// What the request was last planned for. `None` if it has to be planned again.
    planned_for: Option<PlanInput>,
    /// The tiles that hold a focused feature, in ascending order.
    focused_tiles: Vec<usize>,
    load_job: Job<TileRequest, Result<LayerGeometry, Error>>,
    has_reported_fault: bool,
}

impl TileStream {
    /// Starts afresh for different features or a different extent. If only the ground's heights have changed, what is
    /// loaded is kept, so that the layer does not blink.
    fn set_source(&mut self, features: &Shared<Features>, streamed: &Streamed, ground: &Shared<dyn Heights>) {
        match &mut self.request {
            Some(request) if request.features == *features && request.ground.extent() == ground.extent() => {
                if request.ground != *ground {
                    request.set_ground(ground);
                    self.planned_for = None;
                }
            }
            _ => {
                let request = TileRequest::empty(features.clone(), Shared(streamed.map.clone()), ground.clone());
                *self = Self { request: Some(request), ..default() };
            }
        }
    }

    fn set_needs(&mut self, needs: &TileNeeds) {
        if self.request.as_mut().is_some_and(|request| request.set_needs(needs)) {
            self.planned_for = None;
        }
    }

    /// Changes the request if it no longer gives the cameras enough detail.
    fn replan(&mut self, input: PlanInput, focus: &Focus) -> Result<(), TooManyVertices> {
        let Some(request) = &mut self.request else { return Ok(()) };
        if request.focus != *focus {
            self.focused_tiles = focus.0.iter().flat_map(|&feature| request.tiles.tiles_of(feature)).collect();
            self.focused_tiles.sort_unstable();
            request.focus = focus.clone();
            self.planned_for = None;
        }
        if input.cameras.is_empty() || self.planned_for.as_ref() == Some(&input) {
            return Ok(());
        }
        request.replan(self.planned_for.insert(input), &self.focused_tiles)
    }
}

#[derive(QueryData)]
#[query_data(mutable)]
pub struct StreamedLayer {
    entity: Entity,
    layer: &'static Layer,
    focus: &'static Focus,
    visibility: &'static InheritedVisibility,
    render_layers: Option<&'static RenderLayers>,
    style: &'static StreamedStyle,
    stream: &'static mut TileStream,
    latest: &'static mut LatestGeometry,
}

/// Plans and loads the working set of each streamed layer.
pub fn stream_tiles(
    mut layers: Query<StreamedLayer>,
    views: Query<&View>,
    settings: Res<DrapeSettings>,
    inspection: Res<Inspection>,
    thresholds: Res<Thresholds>,
    ground: Res<Ground>,
    gpu: Option<Res<Gpu>>,
    mut activity: ResMut<Activity>,
) {
    for mut item in &mut layers {
        let features = item.layer.features();
        let stream = &mut *item.stream;
        let Some((streamed, ground)) = features.streamed.as_ref().zip(ground.0.as_ref()) else {
            *stream = default();
            continue;
        };
        stream.set_source(features, streamed, ground);
        if !stream.has_reported_fault
            && let Some(fault) = streamed.fault()
        {
            stream.has_reported_fault = true;
            activity.fail(item.entity, fault);
        }
        let needs = item.style.needs_for(features);
        if let Some(needs) = needs {
            stream.set_needs(needs);
        }

        // One set is loaded and built at a time. Planning the next one any sooner would only plan for an older view.
        let is_loading = stream.load_job.is_running() || stream.load_job.is_new();
        if is_loading || item.style.is_resolving() || item.latest.is_build_busy {
            activity.report("Streaming");
        } else if let Some(needs) = needs
            && !needs.is_fully_loaded()
            && settings.overlay != OverlayMethod::None
        {
            let showing = views.iter().filter(|view| view.is_active && view.shows(item.visibility, item.render_layers));
            let input = PlanInput {
                cameras: showing.map(|view| (view.clone(), thresholds.for_view(&settings, view))).collect(),
                method: settings.overlay,
                lens: inspection.lens,
                min_size_px: needs.min_size_px(),
            };
            if stream.replan(input, item.focus).is_err() {
                let limit = format_count(MAX_EXACT_VERTICES);
                let cause = format!(
                    "has more than {limit} vertices in view, which is the limit of the `volumes` overlay; use `hybrid`"
                );
                activity.fail(item.entity, FileError::new(&streamed.source, cause));
            }
        }

        let Some(mut request) = stream.request.clone() else { continue };
        request.backend = settings.epsilon_m.map(|_| settings.backend);
        let gpu = gpu.as_deref().cloned();
        match stream.load_job.run(&mut activity, "Streaming", request, move |request| request.load(gpu)) {
            Some(Ok(geometry)) => item.latest.geometry = Some(geometry),
            Some(Err(error)) => activity.fail(item.entity, FileError::new(&streamed.source, error)),
            None => {}
        }
    }
}
