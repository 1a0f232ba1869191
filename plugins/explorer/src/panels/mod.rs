//! The menu, the side panel, the status bar, and the dialogs.

mod flights;
mod frame;
mod identify;
mod layers;
mod plot;
mod profile;
mod style;
mod tuning;

use bevy_egui::egui::{self, Color32};

pub use self::identify::Search;
use crate::desk::Desk;

/// Full, medium and coarse, as `layer.wgsl` tints them.
pub const LEVEL_COLOURS: [Color32; 3] =
    [Color32::from_rgb(214, 64, 0), Color32::from_rgb(240, 204, 26), Color32::from_rgb(0, 115, 179)];

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Tab {
    #[default]
    Layers,
    Identify,
    Tuning,
    Flights,
}

pub fn dress(context: &egui::Context) {
    context.set_theme(egui::Theme::Dark);
    context.options_mut(|options| options.zoom_with_keyboard = false);
    context.global_style_mut(|style| {
        style.spacing.item_spacing = egui::vec2(8.0, 5.0);
        style.spacing.slider_width = 112.0;
        style.visuals.panel_fill = Color32::from_rgb(33, 36, 41);
        style.visuals.window_fill = style.visuals.panel_fill;
        style.visuals.widgets.noninteractive.fg_stroke.color = Color32::from_gray(205);
        style.visuals.widgets.inactive.fg_stroke.color = Color32::from_gray(220);
        style.visuals.slider_trailing_fill = true;
        // Blinking would keep the window drawing.
        style.visuals.text_cursor.blink = false;
    });
}

fn section(ui: &mut egui::Ui, title: &str) {
    ui.add_space(6.0);
    ui.strong(title);
}

/// Rows of a name and its control.
fn form(ui: &mut egui::Ui, id: &str, rows: impl FnOnce(&mut egui::Ui)) {
    egui::Grid::new(id).num_columns(2).min_col_width(84.0).show(ui, rows);
}

fn row<T>(ui: &mut egui::Ui, name: &str, control: impl FnOnce(&mut egui::Ui) -> T) -> T {
    ui.label(name);
    let result = ui.horizontal(control).inner;
    ui.end_row();
    result
}

/// A slider for a value that is unset until it is moved.
fn slider(ui: &mut egui::Ui, value: &mut Option<f64>, usual: f64, build: impl FnOnce(&mut f64) -> egui::Slider) {
    let mut shown = value.unwrap_or(usual);
    if ui.add(build(&mut shown).clamping(egui::SliderClamping::Edits)).changed() {
        *value = Some(shown);
    }
}

pub fn show(ui: &mut egui::Ui, desk: &mut Desk) {
    egui::Panel::top("menu").show(ui, |ui| frame::menu(ui, desk));
    egui::Panel::bottom("status").show(ui, |ui| frame::status(ui, desk));
    egui::Panel::left("side").exact_size(304.0).resizable(false).show(ui, |ui| {
        ui.add_space(4.0);
        ui.horizontal(|ui| {
            for (tab, name) in [
                (Tab::Layers, "Layers"),
                (Tab::Identify, "Identify"),
                (Tab::Tuning, "Tuning"),
                (Tab::Flights, "Flights"),
            ] {
                ui.selectable_value(&mut desk.session.tab, tab, name);
            }
        });
        ui.separator();
        egui::ScrollArea::vertical().id_salt(desk.session.tab as u8).auto_shrink(false).show(ui, |ui| {
            match desk.session.tab {
                Tab::Layers => layers::show(ui, desk),
                Tab::Identify => identify::show(ui, desk),
                Tab::Tuning => tuning::show(ui, desk),
                Tab::Flights => flights::show(ui, desk),
            }
        });
    });
    profile::show(ui.ctx(), ui.available_rect_before_wrap(), desk);
    frame::dialogs(ui.ctx(), desk);
}
