//! Gives each piece its level of detail for this frame.

use std::sync::Arc;

use bevy::math::DVec3;
use bevy::prelude::*;
use drape_view::{Box3, DrapeSettings, Inspection, OverlayMethod, Shared, View};

use crate::{Focus, Layer, LodMap, Step, Thresholds};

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
    /// How far its strokes reach from their lines, on screen.
    pub margin_px: f64,
    /// And on the ground.
    pub margin_m: f64,
}

/// The detail of each block of a layer's [`DrawnMap`] map.
#[derive(Component, Clone, Default, Deref)]
pub struct Levels(Arc<[Detail]>);

/// How many pieces have each [`Level`], in that order.
#[derive(Resource, Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct PieceCounts(pub [usize; 4]);

impl Levels {
    /// Chooses the levels of `map`, with the pieces in `focused` at full detail.
    pub fn new(
        map: &LodMap,
        view: &View,
        thresholds: &Thresholds,
        method: OverlayMethod,
        inspection: &Inspection,
        margins: (f64, f64),
        focused: &[u32],
    ) -> Self {
        let (margin_px, margin_m) =
            (margins.0 * view.pixel_scale + view.ground_error_px + 2.0, DVec3::splat(margins.1));
        let detail = |block: &crate::Block| {
            if method == OverlayMethod::None
                || !view.sees(Box3 { min: block.bounds.min - margin_m, max: block.bounds.max + margin_m }, margin_px)
            {
                return Detail::default();
            }
            // The drawn ground may be a little nearer than the true one.
            let distance_m = view.distance_m(view.lod_eye, block.bounds) * (1.0 - view.ground_error_px / view.focal_px);
            if method == OverlayMethod::Volumes || distance_m < thresholds.near_m {
                return Detail { level: Level::Full, ..default() };
            }
            let lens = inspection.lens.filter(|lens| block.bounds.footprint().distance(lens.centre) < lens.radius_m);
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
        for &piece in focused {
            if let Some(Detail { level: Level::Medium | Level::Coarse, refined, .. }) =
                details.get_mut(map.block_of[piece as usize] as usize)
                && let Err(at) = refined.binary_search(&piece)
            {
                refined.insert(at, piece);
            }
        }
        Self(details.into())
    }

    fn count(&self, map: &LodMap) -> PieceCounts {
        let mut counts = [0, 0, 0, map.topology.pieces.len()];
        for (detail, block) in self.iter().zip(&map.blocks) {
            counts[Level::Invisible as usize] -= block.pieces.len();
            counts[detail.level as usize] += block.pieces.len() - detail.refined.len();
            counts[Level::Full as usize] += detail.refined.len();
        }
        PieceCounts(counts)
    }
}

/// The pieces in focus, which change far less often than the camera.
#[derive(Default)]
pub(crate) struct Focused {
    map: std::sync::Weak<LodMap>,
    foci: Vec<(Entity, Focus)>,
    pieces: Vec<u32>,
}

pub(crate) fn select(
    mut layers: Query<(Entity, &Layer, &Focus, &DrawnMap, &mut Levels)>,
    (view, thresholds, settings, inspection): (Res<View>, Res<Thresholds>, Res<DrapeSettings>, Res<Inspection>),
    mut counts: ResMut<PieceCounts>,
    mut focused: Local<Focused>,
) {
    let margins =
        layers.iter().fold((0.0, 0.0), |(px, m), (.., shown, _)| (shown.margin_px.max(px), shown.margin_m.max(m)));
    let foci: Vec<_> = layers
        .iter()
        .filter(|item| !item.2.0.is_empty())
        .map(|(entity, _, focus, ..)| (entity, focus.clone()))
        .collect();
    // Layers that share a map share its levels, so a border that two of them draw is one line.
    let mut chosen: Vec<(Shared<LodMap>, Levels)> = Vec::new();
    for map in layers.iter().filter_map(|item| item.3.map.as_ref()) {
        if chosen.iter().any(|known| known.0 == *map) {
            continue;
        }
        if focused.foci != foci || focused.map.as_ptr() != Arc::as_ptr(map) {
            let arcs = layers
                .iter()
                .filter(|item| !item.2.0.is_empty())
                .flat_map(|item| map.topology.arcs_of(item.1.features(), &item.2.0));
            *focused = Focused {
                map: Arc::downgrade(map),
                foci: foci.clone(),
                pieces: arcs.flat_map(|arc| map.topology.pieces_of(arc)).map(|piece| piece as u32).collect(),
            };
        }
        chosen.push((
            map.clone(),
            Levels::new(map, &view, &thresholds, settings.overlay, &inspection, margins, &focused.pieces),
        ));
    }
    *counts = chosen.first().map(|(map, levels)| levels.count(map)).unwrap_or_default();
    for (.., shown, mut levels) in &mut layers {
        *levels = chosen
            .iter()
            .find(|known| Some(&known.0) == shown.map.as_ref())
            .map(|known| known.1.clone())
            .unwrap_or_default();
    }
}
