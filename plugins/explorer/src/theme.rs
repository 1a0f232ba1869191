//! The panels' colours and fonts.

use bevy::prelude::*;
use bevy_egui::egui::{self, Color32};
use drape_labels::SystemFonts;

use crate::layout::{Layout, UiSystems};

/// Full, medium and coarse, as `layer.wgsl` tints them.
pub const LEVEL_COLOURS: [Color32; 3] =
    [Color32::from_rgb(214, 64, 0), Color32::from_rgb(240, 204, 26), Color32::from_rgb(0, 115, 179)];

pub const PAPER: Color32 = Color32::from_rgba_premultiplied(215, 215, 215, 215);
pub const INK: Color32 = Color32::from_gray(30);

pub fn plugin(app: &mut App) {
    app.add_systems(Update, (set_style.run_if(run_once), install_fonts).in_set(UiSystems::Work));
}

/// The fonts that the layers' labels need also show their attributes.
fn install_fonts(layout: Res<Layout>, fonts: Res<SystemFonts>, mut installed: Local<usize>) {
    if std::mem::replace(&mut *installed, fonts.count()) != fonts.count() {
        layout.context().set_fonts(fonts.definitions());
        layout.context().request_repaint();
    }
}

fn set_style(layout: Res<Layout>) {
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
        // Blinking would keep the window drawing.
        style.visuals.text_cursor.blink = false;
    });
}
