//! Chooses the segments that each camera draws, and the shape that each level of detail is drawn with.

use std::sync::Arc;

use bevy::prelude::*;
use drape_render::{Gpu, Inspection, View};

use super::build::Lines;
use super::drape::MAX_SEGMENT_FRACTION;
use super::draw::{RangesByLevel, SegmentShape, StrokeDraw, StrokeWireframe};
use super::thin_strokes::{Ribbons, ThinStrokes};
use crate::build::Built;
use crate::hybrid::HybridView;
use crate::mesh::VertexRanges;
use crate::paint::{DrawOrder, LayerPart, PaintList, ScreenTiles, ViewQueue};
use crate::pyramid::DensePyramid;
use crate::select::{Level, ViewLayers};

/// Medium segments are drawn as silhouettes only if the near threshold is more than this fraction of the ground's
/// size. Any nearer, and a segment's volume might contain the camera.
const MIN_SILHOUETTE_FRACTION: f64 = 1.0 / 400.0;

pub fn queue_lines(
    mut cameras: Query<(Entity, &View, &ViewLayers, &mut ViewQueue)>,
    layers: Query<(&Built<Lines>, &DensePyramid)>,
    inspection: Res<Inspection>,
    gpu: Res<Gpu>,
) {
    for (camera, view, visible, mut queue) in &mut cameras {
        for layer in &visible.layers {
            let Ok((lines, pyramid)) = layers.get(layer.entity) else { continue };
            let Some(lines) = lines.get() else { continue };
            let context = HybridView { view, layer, dense: pyramid.for_camera(camera), inspection: &inspection };
            queue_layer(lines, context, &gpu, queue.list_at(DrawOrder::Layer(layer.order, LayerPart::Lines)));
        }
    }
}

fn queue_layer(lines: &Lines, context: HybridView, gpu: &Gpu, list: &mut PaintList) {
    let HybridView { view, layer, .. } = context;
    let style = &layer.snapshot.style;
    let ground = layer.snapshot.ground();

    // Silhouettes and ribbons are quads on screen. They have their width in pixels, and need true heights.
    let quads_from_m = style.min_width_pixel_size_m() * view.focal_px / view.pixel_scale;
    let allows_quads = quads_from_m.is_finite() && ground.has_known_heights();
    let ranges = Arc::new(select_segments(lines, context, if allows_quads { quads_from_m } else { 0.0 }));
    if ranges.iter().all(VertexRanges::is_empty) {
        return;
    }
    list.vertex_count += ranges.iter().map(VertexRanges::vertex_count).sum::<usize>();

    // While the levels are frozen, the camera can come close to a segment of any level.
    let is_frozen = view.lod_eye != view.eye;
    let uniform = context.uniform(&lines.options);
    let mut shapes = [SegmentShape::Volume; 3];
    if allows_quads {
        shapes[Level::Coarse as usize] = SegmentShape::Ribbon;
        if !is_frozen && f64::from(uniform.near_m) > ground.span_m() * MIN_SILHOUETTE_FRACTION {
            shapes[Level::Medium as usize] = SegmentShape::Silhouette;
        }
    }

    let reach = style.stroke_reach();
    let far_m = layer.thresholds.far_m;
    let ribbons = Ribbons {
        count: ranges[Level::Coarse as usize].vertex_count(),
        max_length_px: MAX_SEGMENT_FRACTION * ground.span_m() * view.focal_px / far_m,
        half_width_px: reach.pixels * view.pixel_scale,
    };
    let thin_strokes = if allows_quads && !is_frozen {
        let far_tiles = || ScreenTiles::covering_beyond(view, &lines.footprint, reach.pixels, view.eye, far_m);
        ThinStrokes::if_faster(gpu, view, ribbons, far_tiles)
    } else {
        None
    };

    let tiles = ScreenTiles::covering(view, &lines.footprint, reach.pixels);
    for pass in style.stroke_passes() {
        let draw = StrokeDraw {
            ranges: ranges.clone(),
            shapes,
            thin_strokes: thin_strokes.clone(),
            paints: lines.paints.clone(),
            is_dashed: pass.is_dashed,
            has_ground_widths: reach.metres != 0.0,
            has_distances: style.has_stroke_distances(),
            is_dense: context.dense.is_some(),
        };
        list.push(draw, uniform.with_stroke_pass(pass), tiles.clone());
    }
    if context.inspection.wireframe {
        list.push_over_scene(StrokeWireframe { ranges, paints: lines.paints.clone(), uniform });
    }
}

/// Sorts the visible segments by level. Blocks nearer than `volumes_within_m` keep their LOD, but are listed with the
/// full level so that they are drawn as volumes.
fn select_segments(lines: &Lines, context: HybridView, volumes_within_m: f64) -> RangesByLevel {
    let HybridView { view, layer, dense, inspection } = context;
    let blocks = &layer.snapshot.map.blocks;
    let mut ranges = RangesByLevel::default();
    for group in lines.mesh.groups.iter() {
        let Some(detail) = layer.levels.get(group.block as usize) else { continue };
        if detail.level == Level::Invisible {
            continue;
        }
        let bounds = blocks[group.block as usize].bounds;
        let distance_m = view.distance_m(view.eye, bounds);
        let (class, distances) = lines.input.describe_batch(group.batch);
        if distance_m >= f64::from(distances.furthest_m)
            || dense.is_some_and(|dense| dense.replaces_strokes(class, bounds, view, inspection.lens))
        {
            continue;
        }
        lines.mesh.visit_ranges(group, detail.lod, &detail.refined, |vertices, range, is_refined| {
            let level = if is_refined || distance_m < volumes_within_m { Level::Full } else { detail.level };
            ranges[level as usize].add(vertices, range);
        });
    }
    ranges
}
