//! The Tuning tab: the parameters of the overlay methods, the debug views, and the frame's statistics.

use std::ops::RangeInclusive;

use bevy::prelude::*;
use bevy_egui::egui::{Slider, SliderClamping, Ui};
use drape_data::{Distance, format_length};
use drape_render::{DrapeSettings, Inspection, Pose};
use drape_scene::Document;
use drape_style::{OverlayMethod, Refinement};
use drape_vector::IndexTuning;
use drape_vector::lod::Thresholds;

use super::blocks::BlockOutlines;
use super::frame_stats::FrameStats;
use super::layers::ActiveLayer;
use crate::actions::{Action, FilePurpose};
use crate::edits::{FilesOpened, edit_document};
use crate::form::Form;
use crate::layout::{Layout, Tab, UiSystems};
use crate::widgets::section_title;

pub fn plugin(app: &mut App) {
    let systems = (unfreeze_detail.run_if(on_message::<FilesOpened>), show_tab.run_if(resource_equals(Tab::Tuning)));
    app.add_systems(Update, systems.in_set(UiSystems::Panels));
}

fn unfreeze_detail(mut inspection: ResMut<Inspection>) {
    inspection.frozen_eye = None;
}

fn show_tab(
    mut layout: ResMut<Layout>,
    mut document: ResMut<Document>,
    applied: Res<DrapeSettings>,
    thresholds: Res<Thresholds>,
    active: Res<ActiveLayer>,
    mut index_tuning: ResMut<IndexTuning>,
    mut inspection: ResMut<Inspection>,
    mut blocks: ResMut<BlockOutlines>,
    pose: Single<&Pose>,
    mut stats: FrameStats,
    mut actions: MessageWriter<Action>,
) {
    let is_deferred = applied.overlay == OverlayMethod::Deferred;
    layout.show_tab(Tab::Tuning, |ui| {
        edit_document(&mut document, |document| {
            Form::show(ui, "method", |form| {
                let methods: Vec<_> = OverlayMethod::ALL.iter().map(|&method| (method, method.name())).collect();
                form.choice_with_default("Overlay", &mut document.settings.overlay, applied.overlay, &methods);
                if is_deferred {
                    tolerance_rows(form, document, &active, &applied);
                    index_rows(form, &mut index_tuning);
                } else {
                    threshold_rows(form, document, &thresholds);
                }
                let terrain_error = &mut document.settings.terrain_error;
                form.slider("Terrain error", terrain_error, applied.terrain_error_px.into(), screen_error_slider);
            })
        });
        if !is_deferred && ui.button("Export the layers at this ε…").clicked() {
            actions.write(Action::ChooseFile(FilePurpose::Export));
        }

        ui.separator();
        section_title(ui, "Debug views");
        debug_view_checkboxes(ui, &mut inspection, &mut blocks, **pose, is_deferred);

        ui.separator();
        section_title(ui, "This frame");
        stats.show(ui, &document, is_deferred);
    });
}

/// Adds the sliders for the tolerance ε and the distances f2 and f1, at which the level of detail changes.
///
/// Automatic thresholds are derived from each other, so the other two would follow a slider and hide its effect. Moving
/// one therefore fixes all three at their `applied` values.
fn threshold_rows(form: &mut Form, document: &mut Document, applied: &Thresholds) {
    let span_m = document.dem.extent().size().max_element();
    let settings = &mut document.settings;
    let mut is_automatic = settings.epsilon.is_none() && settings.near.is_none() && settings.far.is_none();
    let was_toggled = form.edit("", |ui| ui.checkbox(&mut is_automatic, "Automatic: one pixel of error").changed());

    let Thresholds { mut epsilon_m, mut near_m, mut far_m, .. } = *applied;
    let mut was_moved = distance_row(form, "Tolerance ε", &mut epsilon_m, 1e-6..=0.02, span_m);
    if distance_row(form, "Full detail to f2", &mut near_m, 1e-4..=4.0, span_m) {
        far_m = far_m.max(near_m);
        was_moved = true;
    }
    was_moved |= distance_row(form, "Coarse from f1", &mut far_m, 1e-4..=4.0, span_m);

    if was_moved || (was_toggled && !is_automatic) {
        // Millimetres are exact enough, and keep the scene file readable.
        let fixed = |metres: f64| Some(Distance::Metres((metres * 1e3).round() / 1e3));
        settings.epsilon = fixed(epsilon_m);
        settings.near = fixed(near_m);
        settings.far = fixed(far_m);
    } else if was_toggled {
        settings.epsilon = None;
        settings.near = None;
        settings.far = None;
    }
}

/// Adds a logarithmic slider for a distance. Its range is given as `fractions` of the terrain's size, `span_m`.
fn distance_row(form: &mut Form, label: &str, metres: &mut f64, fractions: RangeInclusive<f64>, span_m: f64) -> bool {
    let slider = Slider::new(metres, fractions.start() * span_m..=fractions.end() * span_m)
        .logarithmic(true)
        .clamping(SliderClamping::Edits)
        .custom_formatter(|metres, _| format_length(metres))
        .custom_parser(|text| text.parse::<Distance>().ok().map(|distance| distance.metres(span_m)));
    form.edit(label, |ui| ui.add(slider).changed())
}

fn screen_error_slider(pixels: &mut f64) -> Slider<'_> {
    Slider::new(pixels, 0.5..=32.0).logarithmic(true).max_decimals(1).suffix(" px")
}

/// Adds the rows that say how the deferred overlay simplifies, for all layers and for the active one.
fn tolerance_rows(form: &mut Form, document: &mut Document, active: &ActiveLayer, applied: &DrapeSettings) {
    const MAX_NAME_CHARS: usize = 10;

    let orders: Vec<_> = Refinement::ALL.iter().map(|&order| (order, order.name())).collect();
    form.choice_with_default("Refinement", &mut document.settings.refinement, applied.refinement, &orders);
    let tolerance_px = applied.tolerance_px.into();
    form.slider("Screen error", &mut document.settings.tolerance, tolerance_px, screen_error_slider);
    if let Some(index) = active.index(document) {
        let item = &mut document.items[index];
        let name: String = item.name().chars().take(MAX_NAME_CHARS).collect();
        form.slider(&format!("… of {name}"), &mut item.entry.style.tolerance, tolerance_px, screen_error_slider);
    }
}

/// Adds the parameters of the deferred overlay's spatial index, which are not saved with the scene.
fn index_rows(form: &mut Form, tuning: &mut IndexTuning) {
    let cell_size = Slider::new(&mut tuning.cell_px, 1.0..=32.0).logarithmic(true).max_decimals(1).suffix(" px");
    form.row("Cell size", |ui| ui.add(cell_size));
    form.row("Leaf steps", |ui| ui.add(Slider::new(&mut tuning.leaf_steps, 8..=128).logarithmic(true)));
}

fn debug_view_checkboxes(
    ui: &mut Ui,
    inspection: &mut Inspection,
    blocks: &mut BlockOutlines,
    pose: Pose,
    is_deferred: bool,
) {
    ui.columns_const(|[left, right]| {
        left.checkbox(&mut inspection.original, "Original lines")
            .on_hover_text("Draw the original lines over the simplified ones");
        left.checkbox(&mut inspection.cells, "ε-Voronoi cells").on_hover_text("Raise ε or zoom in to see the cells");

        let mut is_frozen = inspection.frozen_eye.is_some();
        let freeze = left.checkbox(&mut is_frozen, "Freeze the detail");
        if freeze.on_hover_text("Keep this view's levels of detail while you move the camera").changed() {
            inspection.frozen_eye = is_frozen.then_some(pose.eye);
        }

        if is_deferred {
            right
                .checkbox(&mut inspection.heatmap, "Work per pixel")
                .on_hover_text("Colour pixels by their search steps: dark blue is 1, red 16, and pale yellow 128");
        } else {
            right.checkbox(&mut inspection.tint, "Tint by level").on_hover_text("Colour features by level of detail");
            right.checkbox(&mut inspection.wireframe, "Volumes").on_hover_text("Draw the edges of the shadow volumes");
            right
                .checkbox(&mut blocks.is_on, "Blocks")
                .on_hover_text("Outline the blocks that share a level of detail");
        }
    });
}
