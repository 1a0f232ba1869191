//! The colours, spacing and fonts of the interface.

use bevy::prelude::*;
use bevy_egui::egui::{self, Color32};
use drape_labels::SystemFonts;

use crate::layout::{Layout, UiSystems};

/// The colours of full, medium and coarse detail. They match the tints in `layer.wgsl`.
pub const LOD_COLOURS: [Color32; 3] =
    [Color32::from_rgb(214, 64, 0), Color32::from_rgb(240, 204, 26), Color32::from_rgb(0, 115, 179)];

/// The light background of a symbol's sample. Symbols are made for a map, and many would not show on a dark panel.
pub const SWATCH_BACKGROUND: Color32 = Color32::from_rgba_premultiplied(215, 215, 215, 215);
/// The outline of the dots that tools draw on the map.
pub const MARKER_OUTLINE: Color32 = Color32::from_gray(30);

pub fn plugin(app: &mut App) {
    app.add_systems(Update, (apply_theme.run_if(run_once), install_fonts).in_set(UiSystems::Jobs));
}

/// Gives egui the system fonts that were loaded for the map's labels, so that it can show the same text as attributes.
fn install_fonts(layout: Res<Layout>, fonts: Res<SystemFonts>, mut installed_count: Local<usize>) {
    if *installed_count != fonts.count() {
        *installed_count = fonts.count();
        layout.context().set_fonts(fonts.definitions());
        layout.context().request_repaint();
    }
}

fn apply_theme(layout: Res<Layout>) {
    let context = layout.context();
    context.set_theme(egui::Theme::Dark);
    context.options_mut(|options| options.zoom_with_keyboard = false);
    context.global_style_mut(|style| {
        style.spacing.item_spacing = egui::vec2(8.0, 5.0);
        style.spacing.slider_width = 112.0;
        style.visuals.panel_fill = Color32::from_rgb(33, 36, 41);
        style.visuals.window_fill = style.visuals.panel_fill;
        style.visuals.widgets.noninteractive.fg_stroke.color = Color32::from_gray(205);
        style.visuals.widgets.inactive.fg_stroke.color = Color32::from_gray(220);
        style.visuals.error_fg_color = Color32::from_rgb(255, 140, 125);
        style.visuals.slider_trailing_fill = true;
        // A blinking cursor would keep the window drawing.
        style.visuals.text_cursor.blink = false;
    });
}
