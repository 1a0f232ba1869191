//! Keeps in memory the part of each streamed layer that the cameras need: its *working set*.
//!
//! That set is a small map like any other, and is drawn as one. It is built whole in the background, and replaces the
//! last in one frame. A map for each tile would make a change cheaper, but fills, outlines and the deferred index
//! would each have to be joined across tiles, and every frame would pay for thousands of draws.

pub(crate) mod needs;
pub(crate) mod plan;

use std::sync::Arc;

use bevy::camera::visibility::RenderLayers;
use bevy::ecs::query::QueryData;
use bevy::prelude::*;
use drape_data::tiles::{
    ElevatedExtract, ElevatedTile, Extract, ExtrusionHeights, MIN_DRAWN_PX, MIN_EXTRUDED_PX, PathInfo, TileDetail,
    TiledMap,
};
use drape_data::{Features, FileError, Streamed, format_count};
use drape_geometry::Error;
use drape_geometry::plane::Bounds;
use drape_render::{Activity, Backend, Box3, DrapeSettings, Gpu, Ground, Heights, Inspection, Job, Shared, View};
use drape_style::OverlayMethod;

use self::plan::{MOST_EXACT_VERTICES, Outlook, Planner, TileSet, TooLarge};
pub use crate::lod::streaming::needs::Essentials;
use crate::lod::{ChosenBackend, DrawnMap, Focus, Layer, LayerMap, LodMap, MappedLayer, Thresholds};

/// The part of a streamed layer that is in memory.
pub struct WorkingSet {
    /// Its geometry, with no attributes. Features have their numbers in the whole layer.
    pub shapes: Shared<Features>,
    /// For each path.
    pub path_info: Vec<PathInfo>,
    /// For each point, how far it is from the one that stands for it.
    pub spacings_m: Vec<f32>,
    /// For each ring that has Z, the mean Z of its vertices before any was left out.
    pub mean_z: Vec<f32>,
    /// The cameras that it was chosen for. None if it has all that is drawn.
    pub views: Vec<View>,
    /// The tiles of which it lacks some line or polygon.
    partial: Vec<Box3>,
    pub(crate) focused_arcs: Arc<[u32]>,
}

impl WorkingSet {
    /// Up to how far from the camera it has every line and polygon in view. That is at most `far_m`.
    pub fn whole_within_m(&self, view: &View, far_m: f64) -> f64 {
        self.partial.iter().fold(far_m, |nearest_m, &bounds| {
            let distance_m = view.distance_m(view.eye, bounds);
            if distance_m < nearest_m && view.may_see(bounds, view.ground_error_px + 2.0) {
                distance_m
            } else {
                nearest_m
            }
        })
    }
}

/// All that a working set follows from.
#[derive(Clone, PartialEq)]
struct Request {
    features: Shared<Features>,
    tiles: Shared<TiledMap>,
    ground: Shared<dyn Heights>,
    boxes: Shared<Vec<Box3>>,
    details: Shared<Vec<TileDetail>>,
    /// The boxes and details of the tiles with Z. They are empty unless the style draws something at its Z.
    elevated_boxes: Shared<Vec<Box3>>,
    elevated_details: Shared<Vec<TileDetail>>,
    block_heights: Option<Shared<ExtrusionHeights>>,
    views: Vec<View>,
    focus: Focus,
    essentials: Option<Shared<Essentials>>,
    /// Where compliance is tested. Only an ε that the user has set is large enough for that to show.
    backend: Option<Backend>,
}

/// The box round each tile of `map`, on the ground.
fn enclose_on_ground(map: &TiledMap, ground: &(dyn Heights + 'static)) -> Shared<Vec<Box3>> {
    map.tiles().iter().map(|tile| ground.bounding_box(tile.bounds())).collect::<Vec<_>>().into()
}

/// The box that holds each tile wherever a style puts it: at its Z, that far above the ground, or joined to the ground.
fn enclose_elevated(tiles: &[ElevatedTile], ground: &(dyn Heights + 'static)) -> Shared<Vec<Box3>> {
    let enclose = |tile: &ElevatedTile| {
        let [min, max] = tile.corners();
        let mut bounds = ground.bounding_box(Bounds { min: min.xy(), max: max.xy() });
        bounds.min.z = min.z.min(bounds.min.z + min.z.min(0.0));
        bounds.max.z = max.z.max(bounds.max.z + max.z.max(0.0));
        bounds
    };
    tiles.iter().map(enclose).collect::<Vec<_>>().into()
}

impl Request {
    /// For nothing yet, so that the layer's pyramid can show at once.
    fn empty(features: &Shared<Features>, streamed: &Streamed, ground: &Shared<dyn Heights>) -> Self {
        let tiles = streamed.map.tiles();
        Self {
            features: features.clone(),
            tiles: Shared(streamed.map.clone()),
            ground: ground.clone(),
            boxes: enclose_on_ground(&streamed.map, &***ground),
            details: vec![TileDetail::default(); tiles.len()].into(),
            elevated_boxes: default(),
            elevated_details: default(),
            block_heights: None,
            views: Vec::new(),
            focus: default(),
            essentials: None,
            backend: None,
        }
    }

    /// Keeps what is loaded when only the heights of the ground change, so that the layer does not blink.
    fn set_ground(&mut self, ground: &Shared<dyn Heights>) {
        self.ground = ground.clone();
        self.boxes = enclose_on_ground(&self.tiles, &***ground);
        if let Some(map) = self.tiles.elevated()
            && !self.elevated_boxes.is_empty()
        {
            self.elevated_boxes = enclose_elevated(map.tiles(), &***ground);
        }
    }

    /// Takes on what the layer's style needs of the tiles. Returns whether that has changed.
    fn follow_style(&mut self, drawn: &DrawnMap) -> bool {
        let elevated_tiles = match self.tiles.elevated() {
            Some(map) if drawn.is_aloft => map.tiles(),
            _ => &[],
        };
        let is_changed = elevated_tiles.len() != self.elevated_boxes.len() || self.block_heights != drawn.block_heights;
        if elevated_tiles.len() != self.elevated_boxes.len() {
            self.elevated_boxes = enclose_elevated(elevated_tiles, &**self.ground);
            self.elevated_details = vec![TileDetail::default(); elevated_tiles.len()].into();
        }
        self.block_heights.clone_from(&drawn.block_heights);
        is_changed
    }

    fn load(self, gpu: Option<Gpu>) -> Result<MappedLayer, Error> {
        let mut loaded = self.tiles.extract(&self.details, self.block_heights.as_ref().map(|heights| &***heights));
        loaded.elevated = self.tiles.elevated().map(|map| map.extract(&self.elevated_details)).unwrap_or_default();
        let Extract { paths, path_info, spacings_m, elevated: ElevatedExtract { altitudes, mean_z } } =
            match &self.essentials {
                Some(essentials) => essentials.add_to(loaded),
                None => loaded,
            };
        let altitudes = self.features.has_z().then_some(altitudes);
        let shapes = Shared::from(Features { paths, altitudes, count: self.features.count, ..default() });
        let test = self.backend.map(|wish| ChosenBackend::new(wish, gpu));
        let map = LodMap::of_layer(shapes.clone(), test.as_ref(), self.ground)?;
        let mut focused_arcs = map.topology.arcs_of(&shapes, &self.focus.0);
        focused_arcs.sort_unstable();
        let tiles = self.tiles.tiles().iter().zip(self.details.iter()).zip(self.boxes.iter());
        let partial =
            tiles.filter(|((tile, detail), _)| !tile.is_whole_at(**detail)).map(|(_, &bounds)| bounds).collect();
        let set = WorkingSet {
            shapes,
            path_info,
            spacings_m,
            mean_z,
            views: self.views,
            partial,
            focused_arcs: focused_arcs.into(),
        };
        Ok(MappedLayer { map: map.into(), features: self.features, working_set: Some(set.into()) })
    }
}

#[derive(Component, Default)]
pub(crate) struct Stream {
    request: Option<Request>,
    /// What the request was last checked against.
    outlook: Option<Outlook>,
    focused_tiles: Vec<usize>,
    loading: Job<Request, Result<MappedLayer, Error>>,
    has_told_fault: bool,
}

impl Stream {
    /// Changes the request if it no longer serves.
    fn review(&mut self, outlook: Outlook, focus: &Focus) -> Result<(), TooLarge> {
        let Some(request) = &mut self.request else { return Ok(()) };
        if request.focus != *focus {
            self.focused_tiles = focus.0.iter().flat_map(|&feature| request.tiles.tiles_of(feature)).collect();
            self.focused_tiles.sort_unstable();
            (request.focus, self.outlook) = (focus.clone(), None);
        }
        if outlook.cameras.is_empty() || self.outlook.as_ref() == Some(&outlook) {
            return Ok(());
        }
        let outlook = self.outlook.insert(outlook);
        let map = &**request.tiles;
        if let Some(elevated) = map.elevated() {
            let set = TileSet::Elevated(elevated);
            let planner = Planner { map, set, boxes: &request.elevated_boxes, focused: &[], outlook };
            if let Some(details) = planner.replan(&request.elevated_details)? {
                request.elevated_details = details.into();
                request.views = outlook.cameras.iter().map(|(view, _)| view.clone()).collect();
            }
        }
        let set = TileSet::Ground(request.block_heights.as_ref().map(|heights| &***heights));
        let planner = Planner { map, set, boxes: &request.boxes, focused: &self.focused_tiles, outlook };
        if let Some(details) = planner.replan(&request.details)? {
            request.details = details.into();
            request.views = outlook.cameras.iter().map(|(view, _)| view.clone()).collect();
        }
        Ok(())
    }
}

#[derive(QueryData)]
#[query_data(mutable)]
pub(crate) struct StreamedLayer {
    entity: Entity,
    layer: &'static Layer,
    focus: &'static Focus,
    visibility: &'static InheritedVisibility,
    render_layers: Option<&'static RenderLayers>,
    drawn: &'static DrawnMap,
    map: &'static mut LayerMap,
    stream: &'static mut Stream,
}

pub(crate) fn stream(
    mut layers: Query<StreamedLayer>,
    views: Query<&View>,
    (settings, inspection, sharpest): (Res<DrapeSettings>, Res<Inspection>, Res<Thresholds>),
    ground: Res<Ground>,
    gpu: Option<Res<Gpu>>,
    mut activity: ResMut<Activity>,
) {
    for StreamedLayerItem { entity, layer, focus, visibility, render_layers, drawn, mut map, mut stream } in &mut layers
    {
        let (features, stream) = (layer.features(), &mut *stream);
        let Some((streamed, ground)) = features.streamed.as_ref().zip(ground.0.as_ref()) else {
            *stream = default();
            continue;
        };
        if let Some(fault) = streamed.fault().filter(|_| !stream.has_told_fault) {
            stream.has_told_fault = true;
            activity.fail(entity, fault);
        }
        match &mut stream.request {
            Some(request) if request.features == *features && request.ground.extent() == ground.extent() => {
                if request.ground != *ground {
                    request.set_ground(ground);
                    stream.outlook = None;
                }
            }
            _ => *stream = Stream { request: Some(Request::empty(features, streamed, ground)), ..default() },
        }
        let is_drawn = map.latest.as_ref().is_some_and(|latest| latest.features == *features);
        let essentials = drawn.essentials.clone().filter(|_| is_drawn);
        let needs_no_tiles = essentials.as_ref().is_some_and(|own| own.is_all());
        if let Some(request) = stream.request.as_mut().filter(|request| request.essentials != essentials) {
            let kept = if needs_no_tiles { Request::empty(features, streamed, ground) } else { request.clone() };
            (*request, stream.outlook) = (Request { essentials, ..kept }, None);
        }
        if is_drawn && stream.request.as_mut().is_some_and(|request| request.follow_style(drawn)) {
            stream.outlook = None;
        }

        // One set is loaded and draped at a time. Planning the next any sooner would only plan for an older view.
        let is_busy = stream.loading.is_running() || stream.loading.is_new() || drawn.is_being_built;
        if is_busy {
            activity.report("Streaming");
        } else if settings.overlay != OverlayMethod::None && !needs_no_tiles {
            let showing = views.iter().filter(|view| view.is_active && view.shows(visibility, render_layers));
            let cameras = showing.map(|view| (view.clone(), sharpest.for_view(&settings, view))).collect();
            let least_size_px = if drawn.is_extruded { MIN_EXTRUDED_PX } else { MIN_DRAWN_PX };
            let outlook = Outlook { cameras, method: settings.overlay, lens: inspection.lens, least_size_px };
            if stream.review(outlook, focus).is_err() {
                let most = format_count(MOST_EXACT_VERTICES);
                let cause =
                    format!("has more than {most} vertices in view, which is the limit of `volumes`; use `hybrid`");
                activity.fail(entity, FileError::new(&streamed.source, cause));
            }
        }

        let Some(request) = stream.request.clone() else { continue };
        let request = Request { backend: settings.epsilon_m.map(|_| settings.backend), ..request };
        let gpu = gpu.as_deref().cloned();
        match stream.loading.run(&mut activity, "Streaming", request, move |request| request.load(gpu)) {
            Some(Ok(loaded)) => map.latest = Some(loaded),
            Some(Err(error)) => activity.fail(entity, FileError::new(&streamed.source, error)),
            None => {}
        }
    }
}
