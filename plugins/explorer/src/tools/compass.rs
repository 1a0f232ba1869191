//! The north arrow on the map. A click on it turns the view to the north.

use bevy::prelude::*;
use bevy_egui::egui;
use drape_labels::north_arrow;

use crate::actions::Action;
use crate::canvas::Canvas;
use crate::layout::{Layout, UiSystems};

pub fn plugin(app: &mut App) {
    app.add_systems(Update, draw_compass.in_set(UiSystems::CanvasTools));
}

fn draw_compass(canvas: If<Res<Canvas>>, layout: Res<Layout>, mut actions: MessageWriter<Action>) {
    let arrow = canvas.painter.fonts_mut(|fonts| north_arrow(fonts, canvas.area(), &canvas.view, &**canvas.ground));
    let response = layout.root.interact(arrow.visual_bounding_rect(), "compass".into(), egui::Sense::CLICK);
    canvas.painter.add(arrow);
    if response.on_hover_text("Face north (N)").clicked() {
        actions.write(Action::FaceNorth);
    }
}
