//! The lens: a disc under the cursor in which layers are drawn at full detail.

use std::f64::consts::TAU;

use bevy::math::DVec2;
use bevy::prelude::*;
use bevy_egui::egui::{self, Color32, Stroke};
use drape_render::{Inspection, Lens};

use crate::actions::{Action, on_action};
use crate::canvas::Canvas;
use crate::layout::UiSystems;

/// The lens's radius on screen, in egui's points.
const RADIUS_POINTS: f64 = 90.0;
/// The number of vertices of the circle that outlines the lens.
const OUTLINE_VERTICES: u32 = 64;

#[derive(Resource, Default)]
pub struct LensTool {
    pub is_on: bool,
}

pub fn plugin(app: &mut App) {
    app.init_resource::<LensTool>().add_systems(
        Update,
        (
            follow_cursor.in_set(UiSystems::CanvasTools),
            toggle.run_if(on_action(Action::ToggleLens)).in_set(UiSystems::Actions),
        ),
    );
}

fn toggle(mut tool: ResMut<LensTool>) {
    tool.is_on = !tool.is_on;
}

fn follow_cursor(canvas: If<Res<Canvas>>, tool: Res<LensTool>, mut inspection: ResMut<Inspection>) {
    inspection.lens = None;
    if tool.is_on
        && let Some(position) = canvas.ground_under_cursor()
    {
        let centre = position.truncate();
        let radius_m = RADIUS_POINTS * canvas.view.pixel_scale * canvas.view.pixel_m(position);
        inspection.lens = Some(Lens { centre, radius_m });
        draw_outline(&canvas, centre, radius_m);
    }
}

/// Draws a circle that lies on the ground.
fn draw_outline(canvas: &Canvas, centre: DVec2, radius_m: f64) {
    let outline = (0..OUTLINE_VERTICES)
        .map(|vertex| DVec2::from_angle(TAU * f64::from(vertex) / f64::from(OUTLINE_VERTICES)))
        .filter_map(|direction| canvas.project_ground(centre + direction * radius_m));
    canvas.painter.add(egui::Shape::closed_line(outline.collect(), Stroke::new(1.5, Color32::WHITE)));
}
