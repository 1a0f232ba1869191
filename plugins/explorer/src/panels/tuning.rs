//! The method's own settings, the aids for looking into it, and what a frame costs.

use bevy::math::DVec2;
use bevy_egui::egui::{self, Slider};
use drape_gis::{Distance, format_count, format_length};
use drape_view::{OverlayMethod, Refinement};

use super::{LEVEL_COLOURS, form, plot, row, section, slider};
use crate::actions::Action;
use crate::desk::Desk;
use crate::dialog::Purpose;

fn choice<T: Copy + PartialEq>(
    ui: &mut egui::Ui,
    label: &str,
    own: &mut Option<T>,
    applied: T,
    all: &[T],
    name: fn(T) -> &'static str,
) {
    row(ui, label, |ui| {
        egui::ComboBox::from_id_salt(label).width(170.0).selected_text(name(applied)).show_ui(ui, |ui| {
            all.iter().for_each(|&choice| _ = ui.selectable_value(own, Some(choice), name(choice)));
        });
    });
}

/// Moving one slider pins the other two, or they would follow it and hide its effect.
fn thresholds(ui: &mut egui::Ui, desk: &mut Desk) {
    let (own, now, span_m) =
        (&mut desk.document.settings, &desk.gauges.thresholds, desk.document.dem.extent().size().max_element());
    let mut metres = [now.epsilon_m, now.near_m, now.far_m];
    let mut is_automatic = own.epsilon.or(own.near).or(own.far).is_none();
    let mut changed = row(ui, "", |ui| ui.checkbox(&mut is_automatic, "Automatic: one pixel of error").changed());
    let ranges = [(1e-6, 0.02), (1e-4, 4.0), (1e-4, 4.0)];
    for (index, name) in ["Tolerance ε", "Full within f2", "Far beyond f1"].into_iter().enumerate() {
        let slider = Slider::new(&mut metres[index], ranges[index].0 * span_m..=ranges[index].1 * span_m)
            .logarithmic(true)
            .clamping(egui::SliderClamping::Edits)
            .custom_formatter(|metres, _| format_length(metres))
            .custom_parser(|text| text.parse::<Distance>().ok().map(|distance| distance.metres(span_m)));
        if row(ui, name, |ui| ui.add(slider).changed()) {
            (changed, is_automatic) = (true, false);
            metres[2] = if index == 1 { metres[2].max(metres[1]) } else { metres[2] };
        }
    }
    if changed {
        [own.epsilon, own.near, own.far] =
            metres.map(|metres| (!is_automatic).then_some(Distance::Metres((metres * 1e3).round() / 1e3)));
    }
}

fn pixels(value: &mut f64) -> Slider<'_> {
    Slider::new(value, 0.5..=32.0).logarithmic(true).max_decimals(1).suffix(" px")
}

fn deferred(ui: &mut egui::Ui, desk: &mut Desk) {
    let (own, applied) = (&mut desk.document.settings, &desk.gauges.settings);
    choice(ui, "Order", &mut own.refinement, applied.refinement, Refinement::ALL, Refinement::name);
    row(ui, "Screen error", |ui| slider(ui, &mut own.tolerance, applied.tolerance_px.into(), pixels));
    for item in desk.document.items.iter_mut().filter(|item| Some(item.id) == desk.session.chosen) {
        let name = item.name().chars().take(10).collect::<String>();
        row(ui, &format!("… of {name}"), |ui| {
            slider(ui, &mut item.entry.style.tolerance, applied.tolerance_px.into(), pixels)
        });
    }
    row(ui, "Cell size", |ui| {
        ui.add(Slider::new(&mut desk.tuning.cell_px, 1.0..=32.0).logarithmic(true).max_decimals(1).suffix(" px"))
    });
    row(ui, "Leaf steps", |ui| ui.add(Slider::new(&mut desk.tuning.leaf_steps, 8..=128).logarithmic(true)));
}

fn aids(ui: &mut egui::Ui, desk: &mut Desk, is_deferred: bool) {
    let aids = &mut *desk.inspection;
    let mut is_frozen = aids.frozen_eye.is_some();
    ui.columns_const(|[left, right]| {
        left.checkbox(&mut aids.original, "Original lines");
        left.checkbox(&mut aids.cells, "ε-Voronoi cells").on_hover_text("Raise ε or go close to see them");
        left.checkbox(&mut is_frozen, "Freeze the detail")
            .on_hover_text("Keep the detail of this view, and fly round to inspect it");
        if is_deferred {
            right
                .checkbox(&mut aids.heatmap, "Work per pixel")
                .on_hover_text("Dark blue is 1 step, red 16, and pale yellow 128");
        } else {
            right.checkbox(&mut aids.tint, "Tint by level");
            right.checkbox(&mut aids.wireframe, "Volumes");
            right.checkbox(&mut desk.session.shows_blocks, "Blocks");
        }
    });
    aids.frozen_eye = is_frozen.then_some(aids.frozen_eye.unwrap_or(desk.pose.eye));
}

fn costs(ui: &mut egui::Ui, desk: &mut Desk, is_deferred: bool) {
    let gauges = desk.gauges;
    let total: usize =
        desk.document.items.iter().filter_map(|item| item.features()).map(|own| own.paths.vertex_count()).sum();
    form(ui, "costs", |ui| {
        let drawn =
            if is_deferred { String::new() } else { format!("{} drawn, ", format_count(gauges.overlay.vertices)) };
        row(ui, "Vertices", |ui| ui.label(format!("{drawn}{} in all", format_count(total))));
        if !is_deferred {
            for ((name, colour), count) in
                ["Full", "Medium", "Coarse"].into_iter().zip(LEVEL_COLOURS).zip(gauges.pieces.0)
            {
                row(ui, name, |ui| ui.colored_label(colour, "⏺") | ui.label(format!("{} pieces", format_count(count))));
            }
        }
        row(ui, "Terrain", |ui| ui.label(format!("{} triangles", format_count(gauges.terrain.triangles()))));
        row(ui, "GPU memory", |ui| ui.label(format!("{:.0} MB for the layers", gauges.overlay.bytes as f64 / 1e6)));
        row(ui, "Frame time", |ui| {
            ui.label(desk.session.frames_ms.back().map_or("–".into(), |ms| format!("{ms:.1} ms")));
            ui.checkbox(&mut desk.session.draws_always, "Keep drawing");
        });
    });
    let times: Vec<_> = (0..).zip(&desk.session.frames_ms).map(|(i, &ms)| DVec2::new(i.into(), ms.into())).collect();
    plot::show(ui, 64.0, &times, Some(0.0), LEVEL_COLOURS[2], |ms| format!("{ms:.0} ms"));
}

pub fn show(ui: &mut egui::Ui, desk: &mut Desk) {
    let overlay = desk.gauges.settings.overlay;
    let is_deferred = overlay == OverlayMethod::Deferred;
    form(ui, "method", |ui| {
        choice(ui, "Overlay", &mut desk.document.settings.overlay, overlay, OverlayMethod::ALL, OverlayMethod::name);
        if is_deferred {
            deferred(ui, desk)
        } else {
            thresholds(ui, desk)
        }
        let (own, applied) = (&mut desk.document.settings.terrain_error, desk.gauges.settings.terrain_error_px.into());
        row(ui, "Terrain error", |ui| slider(ui, own, applied, pixels));
    });
    if !is_deferred && ui.button("Export the layers at this ε…").clicked() {
        desk.session.actions.push(Action::Ask(Purpose::Export));
    }
    ui.separator();
    section(ui, "Show");
    aids(ui, desk, is_deferred);
    ui.separator();
    section(ui, "This frame");
    costs(ui, desk, is_deferred);
}
