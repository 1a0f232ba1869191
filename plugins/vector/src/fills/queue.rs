//! Chooses the prisms that each camera draws, and queues them with the far texture or the pyramid.

use bevy::prelude::*;
use drape_render::{Box3, Inspection, Lens, View};

use super::build::Fills;
use super::draw::{FarFill, FillDraw, FillWireframe, NearBatch, PatternPaints};
use super::prisms::{Outline, Prisms};
use super::tile_groups::entries_in;
use crate::build::Built;
use crate::hybrid::{HybridView, UNLIMITED_M};
use crate::mesh::VertexRanges;
use crate::paint::{DrawOrder, LayerPart, LayerUniform, PaintList, ScreenTiles, ViewQueue, screen_rect};
use crate::pyramid::DensePyramid;
use crate::select::{Level, ViewLayers};
use crate::style::pattern_id;

pub fn queue_fills(
    mut cameras: Query<(Entity, &View, &ViewLayers, &mut ViewQueue)>,
    layers: Query<(&Built<Fills>, &DensePyramid)>,
    inspection: Res<Inspection>,
) {
    for (camera, view, visible, mut queue) in &mut cameras {
        for layer in &visible.layers {
            let Ok((fills, pyramid)) = layers.get(layer.entity) else { continue };
            let Some(fills) = fills.get() else { continue };
            let context = HybridView { view, layer, dense: pyramid.for_camera(camera), inspection: &inspection };
            let list = queue.list_at(DrawOrder::Layer(layer.order, LayerPart::Fills));
            queue_plain(fills, context, list);
            queue_patterns(fills, context, list);
        }
    }
}

fn queue_plain(fills: &Fills, context: HybridView, list: &mut PaintList) {
    let view = context.view;
    let mut uniform = context.uniform(&fills.options);
    let pyramid = context.dense.map(|dense| dense.draw(view, &fills.footprint));
    let Some(volumes) = &fills.plain else {
        if let Some(pyramid) = pyramid {
            pyramid.queue(list, uniform);
        }
        return;
    };

    let near = near_batches(&volumes.prisms, FillKind::Plain, context, list, &mut uniform);
    let mut far = pyramid.map(FarFill::Pyramid);
    if let Some(texture) = &fills.far_texture {
        texture.apply_to(&mut uniform, view);
        let tiles = ScreenTiles::covering_beyond(view, &fills.footprint, 0.0, view.lod_eye, uniform.far_m.into());
        if !tiles.is_empty() {
            far = Some(FarFill::Texture(texture.clone(), tiles));
        }
    }
    if !near.is_empty() || far.as_ref().is_some_and(FarFill::is_in_view) {
        list.push(FillDraw { near, far, patterns: None }, uniform, ScreenTiles::covering(view, &fills.footprint, 0.0));
    }
}

fn queue_patterns(fills: &Fills, context: HybridView, list: &mut PaintList) {
    let Some((volumes, paints)) = &fills.patterns else { return };
    let is_dense = context.dense.is_some();
    let mut uniform = context.uniform(&fills.options);
    // The far texture has no patterns, so without a pyramid they are volumes at any distance.
    if !is_dense {
        uniform.far_m = UNLIMITED_M;
    }
    let near = near_batches(&volumes.prisms, FillKind::Pattern, context, list, &mut uniform);
    if !near.is_empty() {
        let draw = FillDraw { near, far: None, patterns: Some(PatternPaints { paints: paints.clone(), is_dense }) };
        list.push(draw, uniform, ScreenTiles::covering(context.view, &fills.footprint, 0.0));
    }
}

#[derive(Clone, Copy, PartialEq)]
enum FillKind {
    Plain,
    Pattern,
}

/// The prisms of one batch that are drawn in this frame.
struct SelectedBatch {
    paint: u16,
    /// Encloses the ground that they can cover.
    bounds: Box3,
    ranges: VertexRanges,
}

/// Returns the batches to draw as volumes. It also sets the uniform's range of heights for them, counts their vertices,
/// and queues their wireframe if that is being inspected.
fn near_batches(
    prisms: &Prisms,
    kind: FillKind,
    context: HybridView,
    list: &mut PaintList,
    uniform: &mut LayerUniform,
) -> Vec<NearBatch> {
    let selected = select_prisms(prisms, kind, context, uniform.far_m.into());
    uniform.height_range_m = prisms.grid.height_range_m.map(|metres| metres as f32);
    list.vertex_count += selected.iter().map(|batch| batch.ranges.vertex_count()).sum::<usize>();
    if context.inspection.wireframe {
        let batches = selected.iter().map(|batch| batch.ranges.clone()).collect();
        list.push_over_scene(FillWireframe { batches, uniform: *uniform });
    }

    let to_draw = |SelectedBatch { paint, bounds, ranges }| NearBatch {
        colour: match kind {
            FillKind::Plain => context.layer.snapshot.style.fills.paints[usize::from(paint)].colour,
            FillKind::Pattern => pattern_id(paint),
        },
        pixels: screen_rect(context.view, bounds, 0.0),
        ranges,
    };
    selected.into_iter().map(to_draw).filter(|batch| !batch.pixels.is_empty()).collect()
}

/// Selects the prisms that fill the ground within `far_m` of the eye, and under the lens.
fn select_prisms(prisms: &Prisms, kind: FillKind, context: HybridView, far_m: f64) -> Vec<SelectedBatch> {
    let HybridView { view, layer, inspection, .. } = context;
    let is_dense = layer.snapshot.is_dense();
    // A pyramid follows the camera even while the levels are frozen, so the volumes that meet it must too.
    let eye = if is_dense { view.eye } else { view.lod_eye };
    let reach_m = far_m * (1.0 + 2.0 * view.ground_error_px / view.focal_px);
    let is_within_reach = |bounds: Box3| {
        let is_under = |lens: Lens| bounds.footprint().distance(lens.centre) < lens.radius_m;
        view.distance_m(eye, bounds) < reach_m || inspection.lens.is_some_and(is_under)
    };
    let is_needed = |bounds| is_within_reach(bounds) && view.may_see(bounds, view.culling_margin_px());

    let tile_boxes = &prisms.grid.boxes;
    let candidate_tiles = prisms.grid.groups.candidates(is_needed);
    // Many batches share each tile, so each is tested only once.
    let mut is_tile_needed = vec![None; tile_boxes.len()];
    let select_outline = |outline: &Outline| {
        let mut batch = SelectedBatch { paint: outline.paint, bounds: Box3::EMPTY, ranges: VertexRanges::default() };
        for (tile, range) in entries_in(&outline.tiles, &candidate_tiles) {
            let bounds = tile_boxes[*tile as usize];
            if *is_tile_needed[*tile as usize].get_or_insert_with(|| is_needed(bounds)) {
                batch.ranges.add(&prisms.outline_vertices, range.clone());
                batch.bounds = batch.bounds.union(bounds);
            }
        }
        batch
    };
    let mut batches: Vec<_> = prisms.outlines.iter().map(select_outline).collect();

    let blocks = &layer.snapshot.map.blocks;
    for group in prisms.slivers.groups.iter() {
        let Some(detail) = layer.levels.get(group.block as usize) else { continue };
        let bounds = blocks[group.block as usize].bounds;
        let is_near = match detail.level {
            Level::Invisible => false,
            // Dense fills and patterns are drawn as far as their reach, and not only up to the far threshold.
            _ if is_dense || kind == FillKind::Pattern => is_within_reach(bounds),
            level => level != Level::Coarse,
        };
        if !is_near && detail.refined.is_empty() {
            continue;
        }
        let batch = &mut batches[group.batch as usize];
        batch.bounds = batch.bounds.union(bounds);
        prisms.slivers.visit_ranges(group, detail.lod, &detail.refined, |vertices, range, is_refined| {
            if is_near || is_refined {
                batch.ranges.add(vertices, range);
            }
        });
    }
    batches.retain(|batch| !batch.ranges.is_empty());
    batches
}
