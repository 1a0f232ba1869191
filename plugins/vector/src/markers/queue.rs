//! Queues the markers that each camera draws, once all other paint has been queued.

use bevy::prelude::*;
use drape_render::View;

use super::build::Markers;
use super::draw::MarkerDraw;
use crate::build::Built;
use crate::paint::{DrawOrder, LayerPart, ViewQueue};
use crate::select::ViewLayers;

pub fn queue_markers(mut cameras: Query<(&View, &ViewLayers, &mut ViewQueue)>, layers: Query<&Built<Markers>>) {
    for (view, visible, mut queue) in &mut cameras {
        let top_of_paint = queue.top_of_paint();
        for layer in &visible.layers {
            let Some(markers) = layers.get(layer.entity).ok().and_then(Built::get) else { continue };
            let ranges = markers.select(view);
            if ranges.is_empty() {
                continue;
            }
            let eraser_order = DrawOrder::Layer(layer.order, LayerPart::MarkerErasers);
            let is_under_paint = top_of_paint.is_some_and(|top| top > eraser_order);
            let draw = MarkerDraw { ranges, paints: markers.paints.clone(), uniform: layer.uniform, is_under_paint };
            if is_under_paint {
                queue.list_at(eraser_order).push_eraser(draw.clone(), layer.uniform, view);
            }
            let list = queue.list_at(DrawOrder::Markers);
            list.vertex_count += draw.ranges.vertex_count();
            list.push_over_scene(draw);
        }
    }
}
