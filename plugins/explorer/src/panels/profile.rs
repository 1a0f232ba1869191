//! The length and the elevation profile of a drawn or picked line.

use bevy::math::{DVec2, DVec3};
use bevy_egui::egui;
use drape_gis::format_length;
use drape_view::Heights;

use super::plot;
use crate::canvas::MEASURE;
use crate::desk::Desk;

const MOST_PLOTTED: usize = 800;

/// The ground under a line, wherever it crosses a line of the DEM's grid.
fn over_ground(line: &[DVec2], ground: &dyn Heights) -> Vec<DVec3> {
    let (mut points, mut samples) = (Vec::new(), Vec::new());
    for edge in line.windows(2) {
        ground.profile(edge[0], edge[1], &mut samples);
        points.extend(samples.iter().map(|sample| edge[0].lerp(edge[1], sample.share).extend(sample.height_m)));
    }
    points.dedup();
    points
}

/// The lengths on the map and over the ground, and the sums of the rises and of the falls.
fn totals_m(points: &[DVec3]) -> [f64; 4] {
    points.windows(2).map(|edge| edge[1] - edge[0]).fold([0.0; 4], |[flat, sloped, up, down], step| {
        [flat + step.truncate().length(), sloped + step.length(), up + step.z.max(0.0), down - step.z.min(0.0)]
    })
}

pub fn show(context: &egui::Context, view: egui::Rect, desk: &mut Desk) {
    desk.session.probed = None;
    let Some(ground) = desk.ground.as_ref().filter(|_| desk.session.is_measuring || desk.session.measured.len() > 1)
    else {
        return;
    };
    let (points, mut is_open) = (over_ground(&desk.session.measured, &*ground.0), true);
    let window = egui::Window::new("Profile").collapsible(false).resizable(false).open(&mut is_open);
    window.pivot(egui::Align2::LEFT_TOP).default_pos(view.left_top() + egui::vec2(12.0, 12.0)).show(context, |ui| {
        ui.set_width(420.0);
        if points.len() < 2 {
            ui.label("Click along a line on the ground. A right click ends it.");
            return;
        }
        let [flat, sloped, up, down] = totals_m(&points).map(format_length);
        ui.label(format!("{sloped} over the ground, {flat} on the map; {up} up, {down} down"));
        let alongs_m = points.iter().scan((0.0, points[0]), |(sum, last), &point| {
            *sum += (point - std::mem::replace(last, point)).truncate().length();
            Some(DVec2::new(*sum, point.z))
        });
        let stride = points.len().div_ceil(MOST_PLOTTED);
        let plotted: Vec<_> = alongs_m.step_by(stride).collect();
        let probed = plot::show(ui, 110.0, &plotted, None, MEASURE, |metres| format!("{metres:.0} m"));
        desk.session.probed = probed.map(|index| points[index * stride]);
    });
    if !is_open {
        (desk.session.is_measuring, desk.session.measured) = (false, Vec::new());
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_ridge_is_longer_over_the_ground_than_on_the_map() {
        let ridge = [[0.0, 0.0, 10.0], [400.0, 0.0, 310.0], [400.0, 120.0, 260.0]].map(Into::into);
        assert_eq!(super::totals_m(&ridge), [520.0, 630.0, 300.0, 50.0]);
    }
}
