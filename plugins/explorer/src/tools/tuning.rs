//! The Tuning tab: the method's own settings, and the aids for looking into it.

use bevy::prelude::*;
use bevy_egui::egui::{self, Slider};
use drape_data::{Distance, format_length};
use drape_render::{DrapeSettings, Inspection, Pose};
use drape_scene::Document;
use drape_style::{OverlayMethod, Refinement};
use drape_vector::IndexTuning;
use drape_vector::lod::Thresholds;

use crate::actions::{Action, Purpose};
use crate::edits::{Edits, Opened};
use crate::layout::{Layout, OpenTab, Tab, UiSystems};
use crate::tools::blocks::BlockOutlines;
use crate::tools::frame_stats::FrameCosts;
use crate::tools::layers::ChosenLayer;
use crate::widgets::{form, row, section, slider};

pub fn plugin(app: &mut App) {
    let unfreeze = (|mut inspection: ResMut<Inspection>| inspection.frozen_eye = None).run_if(on_message::<Opened>);
    let show = show.run_if(resource_equals(OpenTab(Tab::Tuning)));
    app.add_systems(Update, (unfreeze, show).in_set(UiSystems::Tabs));
}

fn choice<T: Copy + PartialEq>(
    ui: &mut egui::Ui,
    label: &str,
    chosen: &mut Option<T>,
    applied: T,
    all: &[T],
    name: fn(T) -> &'static str,
) {
    row(ui, label, |ui| {
        egui::ComboBox::from_id_salt(label).width(170.0).selected_text(name(applied)).show_ui(ui, |ui| {
            for &choice in all {
                ui.selectable_value(chosen, Some(choice), name(choice));
            }
        });
    });
}

/// Moving one slider pins the other two, or they would follow it and hide its effect.
fn thresholds(ui: &mut egui::Ui, document: &mut Document, applied: &Thresholds) {
    let (settings, span_m) = (&mut document.settings, document.dem.extent().size().max_element());
    let mut is_automatic = settings.epsilon.or(settings.near).or(settings.far).is_none();
    let is_switched = row(ui, "", |ui| ui.checkbox(&mut is_automatic, "Automatic: one pixel of error").changed());
    let mut distance = |name: &str, metres: &mut f64, least_spans: f64, most_spans: f64| {
        let slider = Slider::new(metres, least_spans * span_m..=most_spans * span_m)
            .logarithmic(true)
            .clamping(egui::SliderClamping::Edits)
            .custom_formatter(|metres, _| format_length(metres))
            .custom_parser(|text| text.parse::<Distance>().ok().map(|distance| distance.metres(span_m)));
        row(ui, name, |ui| ui.add(slider).changed())
    };
    let Thresholds { mut epsilon_m, mut near_m, mut far_m, .. } = *applied;
    let has_epsilon_moved = distance("Tolerance ε", &mut epsilon_m, 1e-6, 0.02);
    let has_near_moved = distance("Full within f2", &mut near_m, 1e-4, 4.0);
    if has_near_moved {
        far_m = far_m.max(near_m);
    }
    let has_moved = distance("Far beyond f1", &mut far_m, 1e-4, 4.0) || has_near_moved || has_epsilon_moved;
    if has_moved || is_switched {
        let pinned =
            |metres: f64| (has_moved || !is_automatic).then_some(Distance::Metres((metres * 1e3).round() / 1e3));
        [settings.epsilon, settings.near, settings.far] = [epsilon_m, near_m, far_m].map(pinned);
    }
}

fn pixels(value: &mut f64) -> Slider<'_> {
    Slider::new(value, 0.5..=32.0).logarithmic(true).max_decimals(1).suffix(" px")
}

fn deferred(
    ui: &mut egui::Ui,
    document: &mut Document,
    chosen: &ChosenLayer,
    applied: &DrapeSettings,
    tuning: &mut IndexTuning,
) {
    let (settings, tolerance_px) = (&mut document.settings, applied.tolerance_px.into());
    choice(ui, "Order", &mut settings.refinement, applied.refinement, Refinement::ALL, Refinement::name);
    row(ui, "Screen error", |ui| slider(ui, &mut settings.tolerance, tolerance_px, pixels));
    if let Some(index) = chosen.index(document) {
        let item = &mut document.items[index];
        let name: String = item.name().chars().take(10).collect();
        row(ui, &format!("… of {name}"), |ui| slider(ui, &mut item.entry.style.tolerance, tolerance_px, pixels));
    }
    let cell_size = Slider::new(&mut tuning.cell_px, 1.0..=32.0).logarithmic(true).max_decimals(1).suffix(" px");
    row(ui, "Cell size", |ui| ui.add(cell_size));
    row(ui, "Leaf steps", |ui| ui.add(Slider::new(&mut tuning.leaf_steps, 8..=128).logarithmic(true)));
}

fn aids(ui: &mut egui::Ui, aids: &mut Inspection, blocks: &mut BlockOutlines, pose: Pose, is_deferred: bool) {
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
            right.checkbox(&mut blocks.are_shown, "Blocks");
        }
    });
    aids.frozen_eye = is_frozen.then_some(aids.frozen_eye.unwrap_or(pose.eye));
}

fn show(
    mut layout: ResMut<Layout>,
    mut document: Edits,
    (applied, applied_thresholds, chosen): (Res<DrapeSettings>, Res<Thresholds>, Res<ChosenLayer>),
    (mut tuning, mut inspection, mut blocks): (ResMut<IndexTuning>, ResMut<Inspection>, ResMut<BlockOutlines>),
    pose: Single<&Pose>,
    mut costs: FrameCosts,
    mut actions: MessageWriter<Action>,
) {
    let is_deferred = applied.overlay == OverlayMethod::Deferred;
    layout.fill_tab(Tab::Tuning, |ui| {
        form(ui, "method", |ui| {
            choice(
                ui,
                "Overlay",
                &mut document.settings.overlay,
                applied.overlay,
                OverlayMethod::ALL,
                OverlayMethod::name,
            );
            if is_deferred {
                deferred(ui, &mut document, &chosen, &applied, &mut tuning);
            } else {
                thresholds(ui, &mut document, &applied_thresholds);
            }
            let error_px = &mut document.settings.terrain_error;
            row(ui, "Terrain error", |ui| slider(ui, error_px, applied.terrain_error_px.into(), pixels));
        });
        if !is_deferred && ui.button("Export the layers at this ε…").clicked() {
            actions.write(Action::Choose(Purpose::Export));
        }
        ui.separator();
        section(ui, "Show");
        aids(ui, &mut inspection, &mut blocks, **pose, is_deferred);
        ui.separator();
        section(ui, "This frame");
        costs.show(ui, &document, !is_deferred);
    });
}
