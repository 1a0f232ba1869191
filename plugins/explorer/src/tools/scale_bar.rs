//! The scale bar on the map, which is accurate for the ground at the centre of the view.

use bevy::prelude::*;
use drape_labels::scale_bar;

use crate::canvas::Canvas;
use crate::layout::UiSystems;

pub fn plugin(app: &mut App) {
    app.add_systems(Update, draw_scale_bar.in_set(UiSystems::CanvasTools));
}

fn draw_scale_bar(canvas: If<Res<Canvas>>) {
    let area = canvas.area();
    let Some(centre) = canvas.ground_at(area.center()) else {
        return;
    };
    let pixel_scale = f64::from(canvas.painter.pixels_per_point());
    let bar =
        canvas.painter.fonts_mut(|fonts| scale_bar(fonts, area, pixel_scale, &canvas.view, &**canvas.ground, centre));
    canvas.painter.add(bar);
}
