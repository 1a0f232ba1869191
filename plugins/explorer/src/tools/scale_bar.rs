//! A bar of a round length, true at the ground in the middle of the view.

use bevy::prelude::*;
use drape_labels::scale_bar;

use crate::canvas::Canvas;
use crate::layout::UiSystems;

pub fn plugin(app: &mut App) {
    app.add_systems(Update, draw.in_set(UiSystems::CanvasTools));
}

fn draw(canvas: If<Res<Canvas>>) {
    let (area, painter) = (canvas.area(), &canvas.painter);
    let Some(middle) = canvas.ground_at(area.center()) else { return };
    let pixel_scale = f64::from(painter.pixels_per_point());
    painter.add(painter.fonts_mut(|fonts| scale_bar(fonts, area, pixel_scale, &canvas.view, &**canvas.ground, middle)));
}
