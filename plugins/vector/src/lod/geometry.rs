//! The output of simplification for one layer.

use std::sync::Arc;

use bevy::prelude::*;
use drape_data::Features;
use drape_data::tiles::PathInfo;
use drape_render::{Box3, Heights, Shared, View};

use super::map::LodMap;

/// A standalone layer with up to this many vertices is built within the frame, rather than in the background.
pub const MAX_IMMEDIATE_VERTICES: usize = 512;

/// A layer's features, and the map that holds their arcs.
#[derive(Clone, PartialEq)]
pub struct LayerGeometry {
    /// The map, which may hold other layers too.
    pub map: Shared<LodMap>,
    /// The whole layer, with its attributes. If the `Layer` changes in every frame, this lags behind it.
    pub features: Shared<Features>,
    /// For a streamed layer, the part of it that the map holds.
    pub working_set: Option<Shared<WorkingSet>>,
}

impl LayerGeometry {
    /// The geometry that is in the map: the working set of a streamed layer, and otherwise all the features.
    pub fn shapes(&self) -> &Shared<Features> {
        match &self.working_set {
            Some(working_set) => &working_set.shapes,
            None => &self.features,
        }
    }

    /// The ground that the layer is draped over.
    pub fn ground(&self) -> &Shared<dyn Heights> {
        &self.map.ground
    }

    /// Whether the layer is small enough to be built within the frame.
    pub(crate) fn is_immediate(&self) -> bool {
        !self.map.is_simplified() && self.features.paths.vertex_count() <= MAX_IMMEDIATE_VERTICES
    }
}

/// The part of a streamed layer that is in memory.
pub struct WorkingSet {
    /// The loaded geometry, without attributes. Features keep the indices that they have in the whole layer.
    pub shapes: Shared<Features>,
    /// For each point, the distance to the point that represents it when it is thinned out.
    pub spacings_m: Vec<f32>,
    /// The cameras that the set was chosen for. Empty if it holds everything that the style draws.
    pub views: Vec<View>,
    /// For each path, its size class and whether it is stroked.
    pub(crate) path_info: Vec<PathInfo>,
    /// For each ring that has Z, the mean Z of its vertices before any were dropped.
    pub(crate) mean_z: Vec<f32>,
    /// The boxes of the tiles from which some line or polygon is missing.
    pub(crate) incomplete_tiles: Vec<Box3>,
    /// The arcs of the features in the layer's `Focus`, in ascending order.
    pub(crate) focused_arcs: Arc<[u32]>,
}

impl WorkingSet {
    /// The distance from the camera within which every line and polygon in view is loaded, up to `max_m`.
    pub(crate) fn complete_within_m(&self, view: &View, max_m: f64) -> f64 {
        let mut nearest_m = max_m;
        for &bounds in &self.incomplete_tiles {
            let distance_m = view.distance_m(view.eye, bounds);
            if distance_m < nearest_m && view.may_see(bounds, view.culling_margin_px()) {
                nearest_m = distance_m;
            }
        }
        nearest_m
    }
}

/// The most recent geometry of a layer. What is on screen lags behind it until its meshes are built.
#[derive(Component, Default)]
pub struct LatestGeometry {
    pub(super) geometry: Option<LayerGeometry>,
    pub(super) is_build_busy: bool,
}

impl LatestGeometry {
    /// `None` until the first geometry is ready, and while there is no ground.
    pub fn get(&self) -> Option<&LayerGeometry> {
        self.geometry.as_ref()
    }

    /// Records whether the layer's meshes are still being built. Meanwhile a streamed layer does not plan its next
    /// working set, which would be out of date by the time that it could be used.
    pub(crate) fn set_build_busy(&mut self, is_busy: bool) {
        self.is_build_busy = is_busy;
    }
}
