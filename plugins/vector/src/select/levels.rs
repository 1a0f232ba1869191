//! Gives each piece its level of detail, for each camera in this frame.

use bevy::math::DVec3;
use bevy::prelude::*;
use drape_render::{Box3, DrapeSettings, Inspection, Lens, Shared, View};
use drape_style::OverlayMethod;

use crate::lod::focus::FocusedArcs;
use crate::lod::{LodMap, Step, Thresholds};

/// The paper's four levels.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Level {
    /// Nearer than f2: the original, as volumes.
    Full,
    /// Simplified, as volumes.
    Medium,
    /// Beyond f1: simplified, as polylines or texture.
    Coarse,
    /// Out of view.
    #[default]
    Invisible,
}

/// The level of one block.
#[derive(Clone, Debug, Default)]
pub struct Detail {
    /// How its pieces are drawn.
    pub level: Level,
    /// Which of their vertices are.
    pub step: Step,
    /// Those of its pieces that the lens or a focus holds at full detail instead, in ascending order.
    pub refined: Vec<u32>,
}

/// The map that a layer is drawn from. It lags behind the latest while the layer is rebuilt.
#[derive(Component, Default)]
pub struct DrawnMap {
    /// The map.
    pub map: Option<Shared<LodMap>>,
    /// How far its strokes reach from their lines.
    pub reach: Reach,
    /// If it is streamed, what its style needs from any distance.
    pub essentials: Option<Shared<crate::lod::Essentials>>,
    /// Whether its style raises any polygon.
    pub is_extruded: bool,
    /// Whether its style draws anything at its Z.
    pub is_aloft: bool,
    /// If it is streamed, the heights to which its style extrudes polygons from the ground.
    pub block_heights: Option<Shared<drape_data::tiles::ExtrusionHeights>>,
    /// Whether a newer one is on its way.
    pub is_being_built: bool,
}

/// How far strokes reach from their lines.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Reach {
    /// Those whose width is on screen.
    pub pixels: f64,
    /// Those whose width is on the ground.
    pub metres: f64,
}

impl Reach {
    /// As far as either.
    pub fn max(self, other: Self) -> Self {
        Self { pixels: self.pixels.max(other.pixels), metres: self.metres.max(other.metres) }
    }
}

/// The detail of each block of one map.
#[derive(Clone, Default, Deref)]
pub struct Levels(Vec<Detail>);

/// How many pieces have each [`Level`], in that order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct PieceCounts(pub [usize; 4]);

/// The levels of detail of one camera. Layers that share a map share its levels, so a border that two of them draw is
/// one line.
#[derive(Component, Default)]
pub struct ViewLevels {
    /// Its thresholds.
    pub thresholds: Thresholds,
    /// Over all maps.
    pub counts: PieceCounts,
    by_map: Vec<(Shared<LodMap>, Levels)>,
}

impl ViewLevels {
    /// The levels of a map that some layer is drawn from.
    pub fn of(&self, map: &Shared<LodMap>) -> Option<&Levels> {
        self.by_map.iter().find(|(own, _)| own == map).map(|(_, levels)| levels)
    }
}

/// All but the map that levels follow from.
struct Criteria<'a> {
    view: &'a View,
    thresholds: &'a Thresholds,
    method: OverlayMethod,
    lens: Option<Lens>,
}

impl Levels {
    /// Chooses the levels of `map`, with the `focused` arcs at full detail.
    fn new(map: &LodMap, reach: Reach, focused: &[u32], criteria: &Criteria) -> Self {
        let &Criteria { view, thresholds, method, lens } = criteria;
        let (margin_px, margin_m) =
            (reach.pixels * view.pixel_scale + view.ground_error_px + 2.0, DVec3::splat(reach.metres));
        let detail = |block: &crate::lod::Block| {
            if method == OverlayMethod::None
                || !view.may_see(Box3 { min: block.bounds.min - margin_m, max: block.bounds.max + margin_m }, margin_px)
            {
                return Detail::default();
            }
            // The drawn ground may be a little nearer than the true one.
            let distance_m = view.distance_m(view.lod_eye, block.bounds) * (1.0 - view.ground_error_px / view.focal_px);
            if method == OverlayMethod::Volumes || !map.is_simplified() || distance_m < thresholds.near_m {
                return Detail { level: Level::Full, ..default() };
            }
            let lens = lens.filter(|lens| block.bounds.footprint().distance(lens.centre) < lens.radius_m);
            let under_lens = lens.into_iter().flat_map(|lens| {
                block
                    .pieces
                    .iter()
                    .filter(move |&&piece| map.piece_bounds[piece as usize].distance(lens.centre) < lens.radius_m)
            });
            let level = if distance_m < thresholds.far_m { Level::Medium } else { Level::Coarse };
            Detail { level, step: thresholds.step(distance_m / view.focal_px), refined: under_lens.copied().collect() }
        };
        let mut details: Vec<Detail> = map.blocks.iter().map(detail).collect();
        let focused = focused.iter().flat_map(|&arc| map.topology.pieces_of(arc));
        for piece in focused.flat_map(|piece| map.topology.in_step_with(piece as u32)) {
            if let Some(Detail { level: Level::Medium | Level::Coarse, refined, .. }) =
                details.get_mut(map.block_of[piece as usize] as usize)
                && let Err(at) = refined.binary_search(&piece)
            {
                refined.insert(at, piece);
            }
        }
        Self(details)
    }

    fn add_to(&self, PieceCounts(counts): &mut PieceCounts, map: &LodMap) {
        counts[Level::Invisible as usize] += map.topology.pieces.len();
        for (detail, block) in self.iter().zip(&map.blocks) {
            counts[Level::Invisible as usize] -= block.pieces.len();
            counts[detail.level as usize] += block.pieces.len() - detail.refined.len();
            counts[Level::Full as usize] += detail.refined.len();
        }
    }
}

pub(crate) fn select(
    mut cameras: Query<(&View, &mut ViewLevels)>,
    layers: Query<&DrawnMap>,
    sharpest: Res<Thresholds>,
    focused: Res<FocusedArcs>,
    settings: Res<DrapeSettings>,
    inspection: Res<Inspection>,
) {
    let mut maps: Vec<(&Shared<LodMap>, Reach)> = Vec::new();
    for DrawnMap { map, reach, .. } in &layers {
        let Some(map) = map else { continue };
        match maps.iter_mut().find(|(known, _)| *known == map) {
            Some((_, widest)) => *widest = widest.max(*reach),
            None => maps.push((map, *reach)),
        }
    }
    for (view, mut chosen) in &mut cameras {
        let thresholds = sharpest.for_view(&settings, view);
        let criteria = Criteria { view, thresholds: &thresholds, method: settings.overlay, lens: inspection.lens };
        *chosen = ViewLevels { thresholds, ..default() };
        for &(map, reach) in maps.iter().filter(|_| view.is_active) {
            let levels = Levels::new(map, reach, &focused.of(&map.topology), &criteria);
            levels.add_to(&mut chosen.counts, map);
            chosen.by_map.push((map.clone(), levels));
        }
    }
}
