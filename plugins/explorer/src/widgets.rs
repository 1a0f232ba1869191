//! The pieces that panels are made of.

use bevy_egui::egui;
use drape_labels::swatch;
use drape_style::Symbol;

use crate::theme::PAPER;

pub fn section(ui: &mut egui::Ui, title: &str) {
    ui.add_space(6.0);
    ui.strong(title);
}

/// Rows of a name and its control.
pub fn form(ui: &mut egui::Ui, id: &str, rows: impl FnOnce(&mut egui::Ui)) {
    egui::Grid::new(id).num_columns(2).min_col_width(84.0).show(ui, rows);
}

pub fn row<T>(ui: &mut egui::Ui, name: &str, control: impl FnOnce(&mut egui::Ui) -> T) -> T {
    ui.label(name);
    let result = ui.horizontal(control).inner;
    ui.end_row();
    result
}

/// A slider for a value that is unset until it is moved.
pub fn slider(ui: &mut egui::Ui, value: &mut Option<f64>, usual: f64, build: impl FnOnce(&mut f64) -> egui::Slider) {
    let mut shown = value.unwrap_or(usual);
    if ui.add(build(&mut shown).clamping(egui::SliderClamping::Edits)).changed() {
        *value = Some(shown);
    }
}

/// A button that may be greyed out. Returns whether it was clicked.
pub fn button(ui: &mut egui::Ui, name: &str, hint: &str, is_enabled: bool) -> bool {
    ui.add_enabled(is_enabled, egui::Button::new(name)).on_hover_text(hint).clicked()
}

/// Two to five round values. The usual ones, at powers of ten, may all miss a low chart.
fn few_marks(egui_plot::GridInput { bounds: (low, high), .. }: egui_plot::GridInput) -> Vec<egui_plot::GridMark> {
    let step_size = drape_data::round_step(((high - low) / 2.0).max(1e-6));
    let values = (0..6).map(|index| ((low / step_size).ceil() + f64::from(index)) * step_size);
    values.filter(|&value| value <= high).map(|value| egui_plot::GridMark { value, step_size }).collect()
}

/// A chart that stays where it is: the wheel and drags are the panel's.
pub fn still_plot(id: &str, height: f32) -> egui_plot::Plot<'_> {
    let plot = egui_plot::Plot::new(id).height(height).show_x(false).show_y(false).y_axis_min_width(44.0);
    plot.y_grid_spacer(few_marks)
        .allow_drag(false)
        .allow_zoom(false)
        .allow_scroll(false)
        .allow_boxed_zoom(false)
        .allow_axis_zoom_drag(false)
}

/// Samples of a few symbols, side by side in the room of one.
pub fn swatches(ui: &mut egui::Ui, symbols: &[&Symbol]) {
    let (room, _) = ui.allocate_exact_size(egui::vec2(26.0, 16.0), egui::Sense::hover());
    if !symbols.is_empty() {
        ui.painter().rect_filled(room, 2.0, PAPER);
    }
    let inner = room.shrink(3.0);
    let size = egui::vec2(inner.width() / symbols.len() as f32, inner.height());
    for (index, symbol) in symbols.iter().enumerate() {
        let own = egui::Rect::from_min_size(inner.min + egui::vec2(size.x * index as f32, 0.0), size);
        ui.painter().add(swatch(own, symbol));
    }
}
