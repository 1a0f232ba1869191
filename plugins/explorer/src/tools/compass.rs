//! A needle that points north, and turns the view that way when it is clicked.

use bevy::prelude::*;
use bevy_egui::egui;
use drape_labels::north_arrow;

use crate::actions::Action;
use crate::canvas::Canvas;
use crate::layout::{Layout, UiSystems};

pub fn plugin(app: &mut App) {
    app.add_systems(Update, draw.in_set(UiSystems::CanvasTools));
}

fn draw(canvas: If<Res<Canvas>>, layout: Res<Layout>, mut actions: MessageWriter<Action>) {
    let arrow = canvas.painter.fonts_mut(|fonts| north_arrow(fonts, canvas.area(), &canvas.view, &**canvas.ground));
    let area = arrow.visual_bounding_rect();
    canvas.painter.add(arrow);
    if layout.root.interact(area, "compass".into(), egui::Sense::CLICK).on_hover_text("Face north").clicked() {
        actions.write(Action::FaceNorth);
    }
}
