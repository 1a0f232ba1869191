//! A disc of full detail under the cursor.

use std::f64::consts::TAU;

use bevy::math::DVec2;
use bevy::prelude::*;
use bevy_egui::egui::{self, Color32, Stroke};
use drape_render::{Inspection, Lens};

use crate::actions::{Action, on};
use crate::canvas::Canvas;
use crate::layout::UiSystems;

const RADIUS_POINTS: f64 = 90.0;
const RIM_CORNERS: u32 = 64;

#[derive(Resource, Default)]
pub struct LensTool {
    pub is_on: bool,
}

pub fn plugin(app: &mut App) {
    let toggle = (|mut tool: ResMut<LensTool>| tool.is_on = !tool.is_on).run_if(on(Action::Lens));
    app.init_resource::<LensTool>()
        .add_systems(Update, (follow_cursor.in_set(UiSystems::CanvasTools), toggle.in_set(UiSystems::Actions)));
}

fn follow_cursor(canvas: If<Res<Canvas>>, tool: Res<LensTool>, mut inspection: ResMut<Inspection>) {
    let (view, cursor) = (&canvas.view, tool.is_on.then(|| canvas.under_cursor()).flatten());
    inspection.lens =
        cursor.map(|at| Lens { centre: at.truncate(), radius_m: RADIUS_POINTS * view.pixel_scale * view.pixel_m(at) });
    if let Some(Lens { centre, radius_m }) = inspection.lens {
        let angles = (0..RIM_CORNERS).map(|corner| f64::from(corner) * TAU / f64::from(RIM_CORNERS));
        let rim = angles.filter_map(|angle| canvas.point_on_ground(centre + DVec2::from_angle(angle) * radius_m));
        canvas.painter.add(egui::Shape::closed_line(rim.collect(), Stroke::new(1.5, Color32::WHITE)));
    }
}
