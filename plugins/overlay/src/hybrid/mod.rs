//! The three-level method: volumes near the camera, and raised polylines and a texture far from it.
//! With every block at full detail, it is also the baseline.

mod fills;
mod ladder;
mod strokes;
mod tiles;

use std::sync::Arc;

use drape_lod::{Level, Levels, Tolerance};
use drape_view::{Box3, Gpu, Lens, View};

use self::fills::Prisms;
pub use self::ladder::{Ladder, Mesh};
pub use self::strokes::{Draper, StrokePlan};
use crate::arc_paints::{self, Batch};
use crate::build::{BuildInput, LayerResources};
use crate::records::Draws;
use crate::texture::GroundTexture;

/// A layer, ready for this method.
#[derive(Clone, Default)]
pub struct Hybrid {
    strokes: Option<(StrokePlan, Ladder)>,
    fills: Option<(Arc<[Batch]>, Prisms)>,
    pub far: Option<GroundTexture>,
}

/// One batch of fills in one frame.
pub struct FillDraws {
    pub paint: u16,
    /// Holds the ground that it can cover.
    pub bounds: Box3,
    pub draws: Draws,
}

impl Hybrid {
    /// Builds what `input` asks for, and keeps what still fits of `old`, which was built for the same map.
    pub fn new(
        gpu: &Gpu,
        input: &BuildInput,
        resources: &LayerResources,
        old: Option<(&BuildInput, &LayerResources, &Self)>,
    ) -> Self {
        let (BuildInput { map, features, epsilon_m, .. }, styled) = (input, &resources.styled);
        let strokes = || {
            let arcs = arc_paints::stroked(&map.topology, features, |feature| styled.strokes.index(feature));
            let plan =
                StrokePlan { arcs, is_dashed: styled.is_dashed, by_piece: false, exaggeration: input.exaggeration };
            let kept = old.and_then(|old| old.2.strokes.as_ref()).filter(|old| old.0 == plan).map(|old| old.1.clone());
            let ladder = kept.unwrap_or_else(|| plan.ladder(map, resources.lattice)).with_steps(gpu, *epsilon_m);
            (plan, ladder)
        };
        let fills = || {
            let old = old.filter(|old| old.1.styled.fills.of_feature == styled.fills.of_feature);
            let (batches, mut prisms) = old.and_then(|old| old.2.fills.clone()).unwrap_or_else(|| {
                let batches = arc_paints::filled(&map.topology, features, &styled.fills);
                let prisms = Prisms::new(gpu, map, resources.area, resources.lattice, &batches);
                (batches.into(), prisms)
            });
            prisms.slivers = prisms.slivers.with_steps(gpu, *epsilon_m);
            let is_alike = |old: &(&BuildInput, &LayerResources, _)| {
                (old.0.epsilon_m, &old.0.focus, &old.1.styled.fills.paints)
                    == (*epsilon_m, &input.focus, &styled.fills.paints)
            };
            let far = old.filter(is_alike).map(|old| old.2.far.clone()).unwrap_or_else(|| {
                let epsilon_m = (*epsilon_m)?;
                let tolerance = |arc: u32| {
                    if input.focus.binary_search(&arc).is_ok() {
                        Tolerance::Zero
                    } else {
                        Tolerance::Epsilon(epsilon_m)
                    }
                };
                let area = resources.bounds.footprint().intersection(map.ground.extent());
                Some(GroundTexture::of_polygons(gpu, map, area, &batches, &styled.fills.paints, tolerance))
            });
            ((batches, prisms), far)
        };
        let (strokes, fills) = rayon::join(
            || (!styled.strokes.paints.is_empty()).then(strokes),
            || (!styled.fills.paints.is_empty()).then(fills),
        );
        let (fills, far) = fills.unzip();
        Self { strokes, fills, far: far.flatten() }
    }

    /// The strokes of a frame: at full detail, at medium, and as polylines.
    pub fn stroke_draws(&self, levels: &Levels) -> [Draws; 3] {
        let mut draws: [Draws; 3] = Default::default();
        let Some((_, ladder)) = &self.strokes else { return draws };
        for group in ladder.groups.iter() {
            if let Some(detail) = levels.get(group.block as usize).filter(|detail| detail.level != Level::Invisible) {
                ladder.select(group, detail, |is_refined, records, range| {
                    draws[if is_refined { Level::Full } else { detail.level } as usize].add(records, range);
                });
            }
        }
        draws
    }

    /// The volumes that fill the ground within `far_m` of the eye, and under the lens.
    pub fn fill_draws(
        &self,
        input: &BuildInput,
        levels: &Levels,
        view: &View,
        far_m: f64,
        lens: Option<Lens>,
    ) -> Vec<FillDraws> {
        let Some((_, prisms)) = &self.fills else { return Vec::new() };
        let reach_m = far_m * (1.0 + 2.0 * view.ground_error_px / view.focal_px);
        let is_needed = |&bounds: &Box3| {
            let is_under_lens = lens.is_some_and(|lens| bounds.footprint().distance(lens.centre) < lens.radius_m);
            (view.distance_m(view.lod_eye, bounds) < reach_m || is_under_lens)
                && view.sees(bounds, view.ground_error_px + 2.0)
        };
        let needed: Vec<bool> = prisms.tiles.boxes.iter().map(is_needed).collect();
        if !needed.contains(&true) {
            return Vec::new();
        }
        let outline = |outline: &fills::Outline| {
            let mut batch = FillDraws { paint: outline.paint, bounds: Box3::EMPTY, draws: Draws::default() };
            for (tile, range) in outline.tiles.iter().filter(|tile| needed[tile.0 as usize]) {
                batch.draws.add(&prisms.records, range.clone());
                batch.bounds = batch.bounds.union(prisms.tiles.boxes[*tile as usize]);
            }
            batch
        };
        let mut batches: Vec<_> = prisms.outlines.iter().map(outline).collect();
        for group in prisms.slivers.groups.iter() {
            let Some(detail) = levels.get(group.block as usize) else { continue };
            let is_near = matches!(detail.level, Level::Full | Level::Medium);
            if is_near || !detail.refined.is_empty() {
                let batch = &mut batches[group.batch as usize];
                batch.bounds = batch.bounds.union(input.map.blocks[group.block as usize].bounds);
                prisms.slivers.select(group, detail, |is_refined, records, range| {
                    if is_near || is_refined {
                        batch.draws.add(records, range);
                    }
                });
            }
        }
        batches.retain(|batch| !batch.draws.is_empty());
        batches
    }

    /// The foot and the span of the heights in its volumes' records.
    pub fn heights_m(&self) -> [f32; 2] {
        self.fills.as_ref().map_or([0.0; 2], |fills| fills.1.tiles.heights_m.map(|metres| metres as f32))
    }

    pub fn bytes(&self) -> u64 {
        let fills = self.fills.iter().map(|(_, prisms)| prisms.records.bytes() + prisms.slivers.bytes());
        fills
            .chain(self.strokes.iter().map(|strokes| strokes.1.bytes()))
            .chain(self.far.iter().map(GroundTexture::bytes))
            .sum()
    }
}
