//! Gives each block of each map its level of detail, for each camera.

use std::sync::Arc;

use bevy::math::DVec3;
use bevy::prelude::*;
use drape_render::{Box3, DrapeSettings, Inspection, Lens, Shared, View};
use drape_style::OverlayMethod;

use crate::build::LayerBuild;
use crate::lod::{Block, FocusedArcs, LodMap, MeshLod, Thresholds};
use crate::style::StrokeReach;

/// The paper's levels of detail.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Level {
    /// Nearer than [`Thresholds::near_m`]: the original geometry, drawn as volumes.
    Full,
    /// Between the two thresholds: simplified, and drawn as volumes.
    Medium,
    /// Beyond [`Thresholds::far_m`]: simplified, and drawn as raised polylines or from a texture.
    Coarse,
    /// Out of view.
    #[default]
    Invisible,
}

/// How one camera draws one block.
#[derive(Clone, Debug, Default)]
pub struct BlockDetail {
    /// Which technique draws the block's pieces.
    pub level: Level,
    /// Which version of their meshes is drawn.
    pub(crate) lod: MeshLod,
    /// The pieces that the lens or a focus keeps at full detail instead, in ascending order.
    pub(crate) refined: Vec<u32>,
}

/// The detail of each block of one map, in the order of [`LodMap::blocks`].
#[derive(Clone, Default, Deref)]
pub struct MapLevels(Arc<[BlockDetail]>);

/// The number of pieces at each [`Level`], in the order of its variants.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct PieceCounts(pub [usize; 4]);

impl PieceCounts {
    fn add(&mut self, map: &LodMap, levels: &MapLevels) {
        let counts = &mut self.0;
        // Pieces that are off the ground have no block, and remain counted as invisible.
        counts[Level::Invisible as usize] += map.topology.pieces.len();
        for (detail, block) in levels.iter().zip(&map.blocks) {
            counts[Level::Invisible as usize] -= block.pieces.len();
            counts[detail.level as usize] += block.pieces.len() - detail.refined.len();
            counts[Level::Full as usize] += detail.refined.len();
        }
    }
}

/// The levels of detail of one camera.
///
/// Layers that share a map also share its levels, so a border that two of them draw is the same line in both.
#[derive(Component, Default)]
pub struct ViewLevels {
    /// The camera's thresholds.
    pub thresholds: Thresholds,
    /// The number of pieces at each level, over all maps.
    pub counts: PieceCounts,
    by_map: Vec<(Shared<LodMap>, MapLevels)>,
}

impl ViewLevels {
    /// The levels of a map. `None` if no layer is drawn from that map, or if the camera is inactive.
    pub fn of_map(&self, map: &Shared<LodMap>) -> Option<&MapLevels> {
        self.by_map.iter().find(|(candidate, _)| candidate == map).map(|(_, levels)| levels)
    }
}

/// Chooses levels for one camera.
struct LevelSelector<'a> {
    view: &'a View,
    thresholds: Thresholds,
    method: OverlayMethod,
    lens: Option<Lens>,
}

impl LevelSelector<'_> {
    /// `reach` is that of the widest stroke of any layer that is drawn from `map`.
    fn select(&self, map: &LodMap, reach: StrokeReach, focused_arcs: &[u32]) -> MapLevels {
        let mut details: Vec<BlockDetail> = map.blocks.iter().map(|block| self.detail_of(map, block, reach)).collect();

        let focused_pieces = focused_arcs.iter().flat_map(|&arc| map.topology.pieces_of(arc));
        for piece in focused_pieces.flat_map(|piece| map.topology.bundle_of(piece as u32)) {
            if let Some(detail) = details.get_mut(map.piece_blocks[piece as usize] as usize)
                && matches!(detail.level, Level::Medium | Level::Coarse)
                && let Err(position) = detail.refined.binary_search(&piece)
            {
                detail.refined.insert(position, piece);
            }
        }
        MapLevels(details.into())
    }

    fn detail_of(&self, map: &LodMap, block: &Block, reach: StrokeReach) -> BlockDetail {
        let Self { view, thresholds, method, lens } = *self;
        let margin_m = DVec3::splat(reach.metres);
        let margin_px = reach.pixels * view.pixel_scale + view.culling_margin_px();
        let painted = Box3 { min: block.bounds.min - margin_m, max: block.bounds.max + margin_m };
        if method == OverlayMethod::None || !view.may_see(painted, margin_px) {
            return BlockDetail::default();
        }

        // The drawn ground may be a little nearer than the true ground.
        let distance_m = view.distance_m(view.lod_eye, block.bounds) * (1.0 - view.ground_error_px / view.focal_px);
        if method == OverlayMethod::Volumes || !map.is_simplified() || distance_m < thresholds.near_m {
            return BlockDetail { level: Level::Full, ..default() };
        }

        let mut refined = Vec::new();
        if let Some(lens) = lens
            && block.bounds.footprint().distance(lens.centre) < lens.radius_m
        {
            let is_under_lens = |&piece: &u32| map.piece_bounds[piece as usize].distance(lens.centre) < lens.radius_m;
            refined.extend(block.pieces.iter().copied().filter(is_under_lens));
        }
        BlockDetail {
            level: if distance_m < thresholds.far_m { Level::Medium } else { Level::Coarse },
            lod: thresholds.lod_for_pixel(distance_m / view.focal_px),
            refined,
        }
    }
}

pub fn select_levels(
    mut cameras: Query<(&View, &mut ViewLevels)>,
    layers: Query<&LayerBuild>,
    thresholds: Res<Thresholds>,
    focused: Res<FocusedArcs>,
    settings: Res<DrapeSettings>,
    inspection: Res<Inspection>,
) {
    let mut maps: Vec<(&Shared<LodMap>, StrokeReach)> = Vec::new();
    for layer in layers.iter().filter_map(LayerBuild::shown) {
        match maps.iter_mut().find(|(map, _)| **map == layer.map) {
            Some((_, widest)) => *widest = widest.max(layer.style.stroke_reach()),
            None => maps.push((&layer.map, layer.style.stroke_reach())),
        }
    }

    for (view, mut view_levels) in &mut cameras {
        let thresholds = thresholds.for_view(&settings, view);
        *view_levels = ViewLevels { thresholds, ..default() };
        if !view.is_active {
            continue;
        }
        let selector = LevelSelector { view, thresholds, method: settings.overlay, lens: inspection.lens };
        for &(map, reach) in &maps {
            let levels = selector.select(map, reach, &focused.get(&map.topology));
            view_levels.counts.add(map, &levels);
            view_levels.by_map.push((map.clone(), levels));
        }
    }
}
