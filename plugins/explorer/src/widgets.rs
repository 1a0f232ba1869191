//! Small widgets that several panels use.

use bevy_egui::egui;
use drape_data::round_step;
use drape_labels::swatch;
use drape_style::Symbol;
use egui_plot::{GridInput, GridMark, Plot};

use crate::theme::SWATCH_BACKGROUND;

/// Adds the title of a section of a panel.
pub fn section_title(ui: &mut egui::Ui, title: &str) {
    ui.add_space(6.0);
    ui.strong(title);
}

/// Adds a button with a tooltip, and returns whether it was clicked.
pub fn button(ui: &mut egui::Ui, label: &str, tooltip: &str, is_enabled: bool) -> bool {
    ui.add_enabled(is_enabled, egui::Button::new(label)).on_hover_text(tooltip).clicked()
}

/// Adds a checkbox with no label, which is ticked unless `hidden`. Returns whether it changed.
pub fn visibility_checkbox(ui: &mut egui::Ui, hidden: &mut bool) -> bool {
    let mut is_visible = !*hidden;
    let changed = ui.checkbox(&mut is_visible, "").changed();
    *hidden = !is_visible;
    changed
}

/// Returns whether the user has just pressed Enter in the text field that gave `response`.
pub fn was_submitted(response: &egui::Response) -> bool {
    response.lost_focus() && response.ctx.input(|input| input.key_pressed(egui::Key::Enter))
}

/// Returns a plot that cannot be panned or zoomed, so that the wheel and drags still scroll its panel.
pub fn static_plot(id: &str, height: f32) -> Plot<'_> {
    Plot::new(id)
        .height(height)
        .show_x(false)
        .show_y(false)
        .y_axis_min_width(44.0)
        .y_grid_spacer(round_grid_marks)
        .allow_drag(false)
        .allow_zoom(false)
        .allow_scroll(false)
        .allow_boxed_zoom(false)
        .allow_axis_zoom_drag(false)
}

/// Places two to five grid lines at round values. egui's default, at powers of ten, may leave a low plot with none.
fn round_grid_marks(input: GridInput) -> Vec<GridMark> {
    let (min, max) = input.bounds;
    let step_size = round_step(((max - min) / 2.0).max(1e-6));
    let first_step = (min / step_size).ceil();
    (0..6)
        .map(|index| (first_step + f64::from(index)) * step_size)
        .take_while(|&value| value <= max)
        .map(|value| GridMark { value, step_size })
        .collect()
}

/// Adds samples of `symbols`, side by side in a box of a fixed size. With no symbols, the space is left empty.
pub fn swatches(ui: &mut egui::Ui, symbols: &[&Symbol]) {
    let (rect, _) = ui.allocate_exact_size(egui::vec2(26.0, 16.0), egui::Sense::hover());
    if symbols.is_empty() {
        return;
    }
    ui.painter().rect_filled(rect, 2.0, SWATCH_BACKGROUND);
    let inner = rect.shrink(3.0);
    let size = egui::vec2(inner.width() / symbols.len() as f32, inner.height());
    for (index, symbol) in symbols.iter().enumerate() {
        let corner = inner.min + egui::vec2(size.x * index as f32, 0.0);
        ui.painter().add(swatch(egui::Rect::from_min_size(corner, size), symbol));
    }
}
