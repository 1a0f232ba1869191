//! A debug view that outlines the blocks in which levels of detail are chosen.

use bevy::prelude::*;
use bevy_egui::egui::{self, Pos2, Stroke};
use drape_vector::ViewLevels;
use drape_vector::lod::Simplification;

use crate::canvas::Canvas;
use crate::layout::UiSystems;
use crate::theme::LOD_COLOURS;

#[derive(Resource, Default, PartialEq)]
pub struct BlockOutlines {
    pub is_on: bool,
}

pub fn plugin(app: &mut App) {
    let system = draw_outlines.run_if(resource_equals(BlockOutlines { is_on: true }));
    app.init_resource::<BlockOutlines>().add_systems(Update, system.in_set(UiSystems::CanvasTools));
}

/// Outlines the top of each block's bounding box, in the colour of its level of detail.
fn draw_outlines(canvas: If<Res<Canvas>>, simplification: Res<Simplification>, levels: Single<&ViewLevels>) {
    let Some(map) = &simplification.map else {
        return;
    };
    let Some(levels) = levels.of_map(map) else {
        return;
    };
    for (block, detail) in map.blocks.iter().zip(levels.iter()) {
        // An invisible block has no colour.
        let Some(&colour) = LOD_COLOURS.get(detail.level as usize) else {
            continue;
        };
        let top_corners = block.bounds.footprint().corners().map(|corner| corner.extend(block.bounds.max.z));
        let outline: Option<Vec<Pos2>> = top_corners.into_iter().map(|corner| canvas.project(corner)).collect();
        if let Some(outline) = outline {
            canvas.painter.add(egui::Shape::closed_line(outline, Stroke::new(1.0, colour)));
        }
    }
}
