//! Shows the top of each block's box, in the colour of its level.

use bevy::prelude::*;
use bevy_egui::egui::{self, Stroke};
use drape_vector::lod::{Simplification, ViewLevels};

use crate::canvas::Canvas;
use crate::layout::UiSystems;
use crate::theme::LEVEL_COLOURS;

#[derive(Resource, Default)]
pub struct BlockOutlines {
    pub are_shown: bool,
}

pub fn plugin(app: &mut App) {
    let are_shown = |outlines: Res<BlockOutlines>| outlines.are_shown;
    app.init_resource::<BlockOutlines>().add_systems(Update, draw.run_if(are_shown).in_set(UiSystems::CanvasTools));
}

fn draw(canvas: If<Res<Canvas>>, simplification: Res<Simplification>, levels: Single<&ViewLevels>) {
    let Some(map) = &simplification.map else { return };
    let Some(levels) = levels.of(map) else { return };
    for (block, detail) in map.blocks.iter().zip(levels.iter()) {
        let corners = block.bounds.footprint().corners().map(|corner| canvas.point(corner.extend(block.bounds.max.z)));
        if let (Some(corners), Some(&colour)) =
            (corners.into_iter().collect(), LEVEL_COLOURS.get(detail.level as usize))
        {
            canvas.painter.add(egui::Shape::closed_line(corners, Stroke::new(1.0, colour)));
        }
    }
}
