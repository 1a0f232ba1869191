//! Queues the searches of each layer that a camera shows, and the heatmap of their work.

use bevy::prelude::*;
use drape_render::{Inspection, View};

use super::build::DeferredIndex;
use super::draw::{HeatmapDraw, SearchDraw, SearchKind};
use crate::build::Built;
use crate::paint::{DrawOrder, LayerPart, LayerUniform, ScreenTiles, ViewQueue};
use crate::pyramid::{DensePyramid, DenseView};
use crate::select::{ViewLayers, VisibleLayer};

pub fn queue_searches(
    mut cameras: Query<(Entity, &View, &ViewLayers, &mut ViewQueue)>,
    layers: Query<(&Built<DeferredIndex>, &DensePyramid)>,
    inspection: Res<Inspection>,
) {
    for (camera, view, visible, mut queue) in &mut cameras {
        let mut heatmap = Vec::new();
        for layer in &visible.layers {
            let Ok((index, pyramid)) = layers.get(layer.entity) else { continue };
            let Some(index) = index.get() else { continue };
            let dense = pyramid.for_camera(camera);
            let uniform = search_uniform(index, layer, dense, view, &inspection);
            let list = queue.list_at(DrawOrder::Layer(layer.order, LayerPart::Fills));

            // A search for plain fills blends the pyramid in by itself.
            if let Some(dense) = dense
                && index.fills.is_none()
            {
                dense.draw(view, &index.fill_footprint).queue(list, uniform);
            }
            for (draw, uniform, tiles) in searches(index, layer, dense, view, uniform) {
                // Further passes of strokes repeat the same search, so each quadtree is counted only once.
                if inspection.heatmap && uniform.first_paint == 0 {
                    heatmap.push((draw.clone(), uniform));
                }
                list.push(draw, uniform, tiles);
            }
        }

        if let Some(&(_, uniform)) = heatmap.first() {
            let uniform = LayerUniform { opacity: 1.0, unlit: 1.0, ..uniform };
            queue.list_at(DrawOrder::Heatmap).push(HeatmapDraw(heatmap), uniform, ScreenTiles::full(view));
        }
    }
}

fn search_uniform(
    index: &DeferredIndex,
    layer: &VisibleLayer,
    dense: Option<&DenseView>,
    view: &View,
    inspection: &Inspection,
) -> LayerUniform {
    let mut uniform = LayerUniform {
        opacity: layer.uniform.opacity,
        unlit: layer.uniform.unlit,
        ..LayerUniform::new(index.lattice, view, inspection.lens)
    };
    // Nodes have no heights, so their distance from the eye is measured as if they were all on the highest ground.
    uniform.lod_eye[2] = (view.lod_eye.z - index.highest_ground_m * view.exaggeration).max(0.0) as f32;
    if let Some(dense) = dense {
        dense.apply_to(&mut uniform, view);
    }
    uniform
}

/// The searches of one layer from the bottom up, each with its uniform and its tiles.
fn searches(
    index: &DeferredIndex,
    layer: &VisibleLayer,
    dense: Option<&DenseView>,
    view: &View,
    uniform: LayerUniform,
) -> Vec<(SearchDraw, LayerUniform, ScreenTiles)> {
    let pyramid = dense.map(|dense| &dense.pyramid);
    let mut searches = Vec::new();
    for (search, kind) in [(&index.fills, SearchKind::Fills), (&index.patterns, SearchKind::Patterns)] {
        if let Some(search) = search {
            let draw = SearchDraw { search: search.clone(), kind, pyramid: pyramid.cloned() };
            searches.push((draw, uniform, ScreenTiles::covering(view, &index.fill_footprint, 0.0)));
        }
    }
    if let Some(search) = &index.strokes {
        let style = &layer.snapshot.style;
        let tiles = ScreenTiles::covering(view, &index.stroke_footprint, style.stroke_reach().pixels);
        for pass in style.stroke_passes() {
            let kind = SearchKind::Strokes { is_dashed: pass.is_dashed, has_distances: style.has_stroke_distances() };
            let draw = SearchDraw { search: search.clone(), kind, pyramid: pyramid.cloned() };
            searches.push((draw, uniform.with_stroke_pass(pass), tiles.clone()));
        }
    }
    searches
}
