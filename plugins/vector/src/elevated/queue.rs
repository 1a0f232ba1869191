//! Queues the elevated lines of each layer that a camera shows.

use std::sync::Arc;

use bevy::prelude::*;

use super::build::ElevatedLines;
use super::draw::{ElevatedDraw, ElevatedShape};
use crate::build::Built;
use crate::mesh::{GpuVertices, VertexRanges};
use crate::paint::{DrawOrder, LayerPart, LayerUniform, PaintList, ViewQueue};
use crate::select::ViewLayers;

/// The opacity of lines that are under the ground.
const BURIED_OPACITY: f32 = 0.55;

pub fn queue_elevated_lines(mut cameras: Query<(&ViewLayers, &mut ViewQueue)>, layers: Query<&Built<ElevatedLines>>) {
    for (visible, mut queue) in &mut cameras {
        for layer in &visible.layers {
            let Some(lines) = layers.get(layer.entity).ok().and_then(Built::get) else { continue };
            let list = queue.list_at(DrawOrder::Layer(layer.order, LayerPart::ElevatedLines));
            let faint = LayerUniform { opacity: layer.uniform.opacity * BURIED_OPACITY, ..layer.uniform };
            queue_side(lines, true, faint, list);
            queue_side(lines, false, layer.uniform, list);
        }
    }
}

/// Queues the curtains, the casings and then the lines on one side of the ground.
fn queue_side(lines: &ElevatedLines, is_buried: bool, uniform: LayerUniform, list: &mut PaintList) {
    let side = if is_buried { &lines.buried } else { &lines.above };
    list.vertex_count += side.lines.count as usize;
    let mut push = |vertices: &Arc<GpuVertices>, shape: ElevatedShape, first_paint: u32| {
        if vertices.count > 0 {
            list.push_over_scene(ElevatedDraw {
                ranges: VertexRanges::all(vertices),
                paints: lines.paints.clone(),
                uniform: LayerUniform { first_paint, ..uniform },
                shape,
                is_buried,
            });
        }
    };
    push(&side.curtains, ElevatedShape::Curtain, 0);
    if let Some(first_casing) = lines.first_casing {
        push(&side.lines, ElevatedShape::Line, first_casing);
    }
    push(&side.lines, ElevatedShape::Line, 0);
}
