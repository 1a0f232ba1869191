//! The description of a working set, and the loading of it.

use bevy::prelude::*;
use drape_data::Features;
use drape_data::tiles::{ElevatedExtract, ElevatedTile, Extract, ExtrusionHeights, TileDetail, TiledMap};
use drape_geometry::Error;
use drape_geometry::plane::Bounds;
use drape_render::{Backend, Box3, Gpu, Heights, Shared, View};

use super::needs::{PinnedFeatures, TileNeeds};
use super::plan::{PlanInput, Planner, TileSet, TooManyVertices};
use crate::layer::Focus;
use crate::lod::compliance::ChosenBackend;
use crate::lod::geometry::{LayerGeometry, WorkingSet};
use crate::lod::map::LodMap;

/// Everything that a working set depends on. Any change to it loads a new set.
#[derive(Clone, PartialEq)]
pub struct TileRequest {
    pub features: Shared<Features>,
    pub tiles: Shared<TiledMap>,
    pub ground: Shared<dyn Heights>,
    pub focus: Focus,
    /// Where to test compliance. `None` skips the test, which only shows at an ε as large as a user might set.
    pub backend: Option<Backend>,
    /// The box round each tile on the ground, and the detail to load it at.
    boxes: Shared<Vec<Box3>>,
    details: Shared<Vec<TileDetail>>,
    /// The boxes and details of the tiles with Z. They are empty unless the style draws something at its Z.
    elevated_boxes: Shared<Vec<Box3>>,
    elevated_details: Shared<Vec<TileDetail>>,
    building_heights: Option<Shared<ExtrusionHeights>>,
    pinned: Option<Shared<PinnedFeatures>>,
    /// The cameras that the details were chosen for.
    views: Vec<View>,
}

fn ground_tile_boxes(map: &TiledMap, ground: &(dyn Heights + 'static)) -> Shared<Vec<Box3>> {
    map.tiles().iter().map(|tile| ground.bounding_box(tile.bounds())).collect::<Vec<_>>().into()
}

/// Boxes that hold each tile wherever a style may put it: at its Z, that far above the ground, or joined to the ground.
fn elevated_tile_boxes(tiles: &[ElevatedTile], ground: &(dyn Heights + 'static)) -> Shared<Vec<Box3>> {
    let enclose = |tile: &ElevatedTile| {
        let [min, max] = tile.corners();
        let mut bounds = ground.bounding_box(Bounds { min: min.xy(), max: max.xy() });
        bounds.min.z = min.z.min(bounds.min.z + min.z.min(0.0));
        bounds.max.z = max.z.max(bounds.max.z + max.z.max(0.0));
        bounds
    };
    tiles.iter().map(enclose).collect::<Vec<_>>().into()
}

impl TileRequest {
    /// A request that loads nothing. It finishes at once, so the layer's pyramid can show without waiting for tiles.
    pub fn empty(features: Shared<Features>, tiles: Shared<TiledMap>, ground: Shared<dyn Heights>) -> Self {
        Self {
            boxes: ground_tile_boxes(&tiles, &**ground),
            details: vec![TileDetail::default(); tiles.tiles().len()].into(),
            features,
            tiles,
            ground,
            focus: default(),
            backend: None,
            elevated_boxes: default(),
            elevated_details: default(),
            building_heights: None,
            pinned: None,
            views: Vec::new(),
        }
    }

    /// Moves the request to a ground with the same extent and different heights.
    pub fn set_ground(&mut self, ground: &Shared<dyn Heights>) {
        self.ground = ground.clone();
        self.boxes = ground_tile_boxes(&self.tiles, &***ground);
        if let Some(elevated) = self.tiles.elevated()
            && !self.elevated_boxes.is_empty()
        {
            self.elevated_boxes = elevated_tile_boxes(elevated.tiles(), &***ground);
        }
    }

    /// Adopts what the style requires. Returns whether that changed the request.
    pub fn set_needs(&mut self, needs: &TileNeeds) -> bool {
        let mut is_changed = false;
        if self.pinned != needs.pinned {
            if needs.is_fully_loaded() {
                *self = Self::empty(self.features.clone(), self.tiles.clone(), self.ground.clone());
            }
            self.pinned.clone_from(&needs.pinned);
            is_changed = true;
        }
        if self.building_heights != needs.building_heights {
            self.building_heights.clone_from(&needs.building_heights);
            is_changed = true;
        }
        let elevated_tiles = match self.tiles.elevated() {
            Some(elevated) if needs.needs_elevated_tiles => elevated.tiles(),
            _ => &[],
        };
        if elevated_tiles.len() != self.elevated_boxes.len() {
            self.elevated_boxes = elevated_tile_boxes(elevated_tiles, &**self.ground);
            self.elevated_details = vec![TileDetail::default(); elevated_tiles.len()].into();
            is_changed = true;
        }
        is_changed
    }

    /// Replaces the details of the tiles, if the current ones will not satisfy the cameras for much longer.
    pub fn replan(&mut self, input: &PlanInput, focused_tiles: &[usize]) -> Result<(), TooManyVertices> {
        let map = &**self.tiles;
        let views = || input.cameras.iter().map(|(view, _)| view.clone()).collect();
        if let Some(elevated) = map.elevated() {
            let set = TileSet::Elevated(elevated);
            let planner = Planner { map, set, boxes: &self.elevated_boxes, focused_tiles: &[], input };
            if let Some(details) = planner.replan(&self.elevated_details)? {
                self.elevated_details = details.into();
                self.views = views();
            }
        }
        let set = TileSet::Ground(self.building_heights.as_ref().map(|heights| &***heights));
        let planner = Planner { map, set, boxes: &self.boxes, focused_tiles, input };
        if let Some(details) = planner.replan(&self.details)? {
            self.details = details.into();
            self.views = views();
        }
        Ok(())
    }

    /// Reads the tiles, and simplifies them as one map.
    pub fn load(self, gpu: Option<Gpu>) -> Result<LayerGeometry, Error> {
        let mut loaded = self.tiles.extract(&self.details, self.building_heights.as_ref().map(|heights| &***heights));
        if let Some(elevated) = self.tiles.elevated() {
            loaded.elevated = elevated.extract(&self.elevated_details);
        }
        if let Some(pinned) = &self.pinned {
            loaded = pinned.merge_into(loaded);
        }
        let Extract { paths, path_info, spacings_m, elevated: ElevatedExtract { altitudes, mean_z } } = loaded;
        let altitudes = self.features.has_z().then_some(altitudes);
        let shapes = Shared::from(Features { paths, altitudes, count: self.features.count, ..default() });

        let test = self.backend.map(|backend| ChosenBackend::new(backend, gpu));
        let map = LodMap::from_layer(shapes.clone(), test.as_ref(), self.ground)?;
        let mut focused_arcs = map.topology.arcs_of(&shapes, &self.focus.0);
        focused_arcs.sort_unstable();

        let tiles = self.tiles.tiles().iter().enumerate();
        let incomplete = tiles.filter(|&(index, tile)| !tile.is_whole_at(self.details[index]));
        let working_set = WorkingSet {
            shapes,
            spacings_m,
            views: self.views,
            path_info,
            mean_z,
            incomplete_tiles: incomplete.map(|(index, _)| self.boxes[index]).collect(),
            focused_arcs: focused_arcs.into(),
        };
        Ok(LayerGeometry { map: map.into(), features: self.features, working_set: Some(working_set.into()) })
    }
}
