//! Chooses what a camera draws of a layer's meshes.

use std::sync::Arc;

use crate::lod::{Block, Detail, Level, Levels, Thresholds};
use bevy::prelude::*;
use drape_render::{Box3, Gpu, Inspection, Lens, View};

use crate::fills::build::{FillKind, Fills, Hybrid, Strokes};
use crate::fills::draw::{FarFill, FillDraw, FillWires, NearBatch, PatternPaints};
use crate::fills::prisms::Outline;
use crate::fills::tile_groups::entries_in;
use crate::lines::drape::LONGEST_SHARE;
use crate::lines::draw::{SegmentMesh, StrokeDraw, StrokeWires};
use crate::lines::thin_strokes::{Polylines, ThinStrokes};
use crate::mesh::footprint::Footprint;
use crate::mesh::lattice::LayerUniform;
use crate::mesh::vertices::Draws;
use crate::paint::list::PaintList;
use crate::paint::screen_tiles::{ScreenTiles, pixels_of};
use crate::pyramid::FarCrowd;
use crate::pyramid::dense::Handover;
use crate::style::resolved::pattern_word;

/// A distance that nothing is beyond.
const EVERYWHERE_M: f64 = 1e30;

/// One camera, and its levels for a layer's map.
pub struct ViewDetail<'a> {
    pub view: &'a View,
    pub thresholds: &'a Thresholds,
    pub levels: &'a Levels,
    pub inspection: &'a Inspection,
    pub gpu: &'a Gpu,
}

/// One batch of fills in one frame.
struct Volumes {
    paint: u16,
    /// Holds the ground that it can cover.
    bounds: Box3,
    draws: Draws,
}

impl Strokes {
    /// At full detail, at medium, and as polylines. All within `volumes_m` goes with the first.
    fn draws(&self, camera: &ViewDetail, blocks: &[Block], handover: Option<Handover>, volumes_m: f64) -> [Draws; 3] {
        let (mut draws, view): ([Draws; 3], _) = (Default::default(), camera.view);
        for group in self.ladder.groups.iter() {
            let is_visible = |detail: &&Detail| detail.level != Level::Invisible;
            let Some(detail) = camera.levels.get(group.block as usize).filter(is_visible) else { continue };
            let (bounds, (class, distances)) = (blocks[group.block as usize].bounds, self.plan.batch(group.batch));
            let distance_m = view.distance_m(view.eye, bounds);
            let is_taken = |handover: Handover| handover.has_taken(class, bounds, view, camera.inspection.lens);
            if distance_m < f64::from(distances.furthest_m) && !handover.is_some_and(is_taken) {
                let level = if distance_m < volumes_m { Level::Full } else { detail.level };
                self.ladder.select(group, detail, |is_refined, records, range| {
                    draws[if is_refined { Level::Full } else { level } as usize].add(records, range);
                });
            }
        }
        draws
    }
}

impl Hybrid {
    /// The volumes that fill the ground within `far_m` of the eye, and under the lens.
    fn volumes(&self, Fills { prisms, kind, .. }: &Fills, camera: &ViewDetail, far_m: f64) -> Vec<Volumes> {
        let (view, is_crowd) = (camera.view, self.layer.crowd.is_some());
        // The pyramid follows the camera, even while the levels are frozen.
        let eye = if is_crowd { view.eye } else { view.lod_eye };
        let reach_m = far_m * (1.0 + 2.0 * view.ground_error_px / view.focal_px);
        let is_within_reach = |bounds: Box3| {
            let is_under = |lens: Lens| bounds.footprint().distance(lens.centre) < lens.radius_m;
            view.distance_m(eye, bounds) < reach_m || camera.inspection.lens.is_some_and(is_under)
        };
        let is_needed = |bounds| is_within_reach(bounds) && view.may_see(bounds, view.ground_error_px + 2.0);
        let (boxes, candidates) = (&prisms.tiles.boxes, prisms.tiles.groups.candidates(is_needed));
        let mut needed = vec![None; boxes.len()];
        let of_outline = |outline: &Outline| {
            let mut batch = Volumes { paint: outline.paint, bounds: Box3::EMPTY, draws: Draws::default() };
            for (tile, range) in entries_in(&outline.tiles, &candidates) {
                if *needed[*tile as usize].get_or_insert_with(|| is_needed(boxes[*tile as usize])) {
                    batch.draws.add(&prisms.records, range.clone());
                    batch.bounds = batch.bounds.union(boxes[*tile as usize]);
                }
            }
            batch
        };
        let mut batches: Vec<_> = prisms.outlines.iter().map(of_outline).collect();
        for group in prisms.slivers.groups.iter() {
            let Some(detail) = camera.levels.get(group.block as usize) else { continue };
            let bounds = self.layer.source.mapped.map.blocks[group.block as usize].bounds;
            let is_near = match detail.level {
                Level::Invisible => false,
                _ if is_crowd || *kind == FillKind::Pattern => is_within_reach(bounds),
                level => level != Level::Coarse,
            };
            if is_near || !detail.refined.is_empty() {
                let batch = &mut batches[group.batch as usize];
                batch.bounds = batch.bounds.union(bounds);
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

    /// Also tells `uniform` of their heights, and lists their wireframes.
    fn near_batches(
        &self,
        fills: &Fills,
        list: &mut PaintList,
        camera: &ViewDetail,
        uniform: &mut LayerUniform,
    ) -> Vec<NearBatch> {
        let volumes = self.volumes(fills, camera, uniform.far_m.into());
        list.vertices += volumes.iter().map(|batch| batch.draws.count()).sum::<usize>();
        uniform.heights_m = fills.prisms.tiles.heights_m.map(|metres| metres as f32);
        if camera.inspection.wireframe {
            let batches = volumes.iter().map(|batch| batch.draws.clone()).collect();
            list.over_scene.push(Box::new(FillWires { batches, uniform: *uniform }));
        }
        let near = volumes.into_iter().map(|Volumes { paint, bounds, draws }| NearBatch {
            colour: match fills.kind {
                FillKind::Plain => self.layer.styled.fills.paints[usize::from(paint)].colour,
                FillKind::Pattern => pattern_word(paint),
            },
            pixels: pixels_of(camera.view, bounds, 0.0),
            draws,
        });
        near.filter(|batch| !batch.pixels.is_empty()).collect()
    }

    fn queue_patterns(
        &self,
        list: &mut PaintList,
        camera: &ViewDetail,
        boxes: &[Box3],
        is_crowd: bool,
        mut uniform: LayerUniform,
    ) {
        let Some(fills) = &self.patterns else { return };
        if !is_crowd {
            uniform.far_m = EVERYWHERE_M as f32;
        }
        let near = self.near_batches(fills, list, camera, &mut uniform);
        if !near.is_empty() {
            let patterns = Some(PatternPaints { paints: self.layer.pattern_paints.clone(), is_crowd });
            list.push(FillDraw { near, far: None, patterns }, uniform, ScreenTiles::covering(camera.view, boxes, 0.0));
        }
    }

    fn queue_fills(
        &self,
        list: &mut PaintList,
        camera: &ViewDetail,
        boxes: &[Box3],
        crowd: Option<&FarCrowd>,
        mut uniform: LayerUniform,
    ) {
        let pyramid = crowd.map(|crowd| crowd.draw(camera.view, boxes));
        let Some(fills) = &self.fills else {
            if let Some(pyramid) = pyramid {
                let tiles = pyramid.tiles.clone();
                list.push(pyramid, uniform, tiles);
            }
            return;
        };
        let near = self.near_batches(fills, list, camera, &mut uniform);
        let texture = fills.far.as_ref().map(|texture| {
            texture.place(camera.view, &mut uniform);
            FarFill::Texture(
                texture.clone(),
                ScreenTiles::beyond(camera.view, camera.view.lod_eye, boxes, uniform.far_m.into(), 0.0),
            )
        });
        let far = texture.filter(FarFill::may_show).or(pyramid.map(FarFill::Pyramid));
        if !near.is_empty() || far.as_ref().is_some_and(FarFill::may_show) {
            list.push(FillDraw { near, far, patterns: None }, uniform, ScreenTiles::covering(camera.view, boxes, 0.0));
        }
    }

    fn queue_strokes(
        &self,
        list: &mut PaintList,
        camera: &ViewDetail,
        boxes: &[Box3],
        handover: Option<Handover>,
        uniform: LayerUniform,
    ) {
        let Some(strokes) = &self.strokes else { return };
        let (layer, view) = (&self.layer, camera.view);
        let (ground, reach) = (&layer.source.mapped.map.ground, layer.styled.reach());
        // A quad on screen has its width in pixels, needs true heights, and must not come close to the eye.
        let quads_from_m = layer.styled.pixel_widths_from_m() * view.focal_px / view.pixel_scale;
        let has_quads = quads_from_m.is_finite() && ground.has_known_heights();
        let volumes_m = if has_quads { quads_from_m } else { 0.0 };
        let draws = Arc::new(strokes.draws(camera, &layer.source.mapped.map.blocks, handover, volumes_m));
        if draws.iter().all(Draws::is_empty) {
            return;
        }
        list.vertices += draws.iter().map(Draws::count).sum::<usize>();
        let is_distant = f64::from(uniform.full_m) > ground.span_m() / 400.0 && view.lod_eye == view.eye;
        let medium = if is_distant { SegmentMesh::Silhouette } else { SegmentMesh::Volume };
        let meshes =
            if has_quads { [SegmentMesh::Volume, medium, SegmentMesh::Ribbon] } else { [SegmentMesh::Volume; 3] };
        let tiles = ScreenTiles::covering(view, boxes, reach.pixels);
        let far_m = camera.thresholds.far_m;
        let polylines = Polylines {
            segments: draws[Level::Coarse as usize].count(),
            longest_px: LONGEST_SHARE * ground.span_m() * view.focal_px / far_m,
            half_width_px: reach.pixels * view.pixel_scale,
        };
        let far_tiles = || ScreenTiles::beyond(view, view.eye, boxes, far_m, reach.pixels);
        let thin = (has_quads && view.lod_eye == view.eye && polylines.segments > 0)
            .then(|| ThinStrokes::for_polylines(camera.gpu, view, polylines, far_tiles))
            .flatten();
        for pass in layer.styled.stroke_passes() {
            let draw = StrokeDraw {
                draws: draws.clone(),
                meshes,
                thin: thin.clone(),
                paints: layer.stroke_paints.clone(),
                is_dashed: pass.is_dashed,
                has_ground_widths: reach.metres != 0.0,
                is_crowd: handover.is_some(),
                is_limited: layer.styled.has_limited_strokes(),
            };
            list.push(draw, uniform.for_strokes(pass), tiles.clone());
        }
        if camera.inspection.wireframe {
            list.over_scene.push(Box::new(StrokeWires { draws, paints: layer.stroke_paints.clone(), uniform }));
        }
    }

    pub fn queue(
        &self,
        list: &mut PaintList,
        camera: &ViewDetail,
        footprint: &Footprint,
        crowd: Option<&FarCrowd>,
        mut uniform: LayerUniform,
    ) {
        let thresholds_m = self.options.epsilon_m.map(|_| [camera.thresholds.near_m, camera.thresholds.far_m]);
        [uniform.full_m, uniform.far_m] = thresholds_m.unwrap_or([EVERYWHERE_M; 2]).map(|metres| metres as f32);
        if let Some(crowd) = crowd {
            crowd.place(camera.view, &mut uniform);
        }
        if camera.inspection.tint {
            uniform.tint = 0;
        }
        self.queue_fills(list, camera, &footprint.fills, crowd, uniform);
        self.queue_patterns(list, camera, &footprint.fills, crowd.is_some(), uniform);
        self.queue_strokes(list, camera, &footprint.strokes, crowd.map(|crowd| crowd.handover), uniform);
    }
}
