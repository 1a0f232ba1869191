//! The style of one layer.

use bevy::prelude::*;
use bevy_egui::egui::{self, DragValue, Slider};
use drape_gis::Features;
use drape_overlay::{LAYER_COLOURS, Scheme, Style, Width};
use drape_scene::Item;

use crate::widgets::{form, row, section, slider};

/// A tick box that sets a value, and beside it the means to edit that.
fn optional<T>(
    ui: &mut egui::Ui,
    name: &str,
    value: &mut Option<T>,
    first: T,
    edit: impl FnOnce(&mut egui::Ui, &mut T),
) {
    let mut is_set = value.is_some();
    if ui.checkbox(&mut is_set, name).changed() {
        *value = is_set.then_some(first);
    }
    ui.horizontal(|ui| match value {
        Some(value) => edit(ui, value),
        None => _ = ui.weak(if ["Dashes", "Casing"].contains(&name) { "none" } else { "automatic" }),
    });
    ui.end_row();
}

fn colour(ui: &mut egui::Ui, colour: &mut Color) {
    let mut bytes = colour.to_srgba().to_u8_array();
    if ui.color_edit_button_srgba_unmultiplied(&mut bytes).changed() {
        *colour = Srgba::from_u8_array(bytes).into();
    }
}

fn width(ui: &mut egui::Ui, width: &mut Width) {
    let (mut number, mut in_metres) = match *width {
        Width::Metres(metres) => (metres, true),
        Width::Pixels(pixels) => (pixels, false),
        _ => return,
    };
    let (most, speed) = if in_metres { (1e5, 1.0) } else { (512.0, 0.05) };
    ui.add(DragValue::new(&mut number).range(0.0..=most).clamp_existing_to_range(false).speed(speed));
    ui.selectable_value(&mut in_metres, false, "pixels");
    ui.selectable_value(&mut in_metres, true, "metres");
    *width = if in_metres { Width::Metres(number) } else { Width::Pixels(number) };
}

fn field(ui: &mut egui::Ui, name: &str, chosen: &mut Option<String>, features: &Features) {
    row(ui, name, |ui| {
        let list = egui::ComboBox::from_id_salt(name)
            .width(170.0)
            .truncate()
            .selected_text(chosen.as_deref().unwrap_or("none"));
        list.show_ui(ui, |ui| {
            ui.selectable_value(chosen, None, "none");
            for column in &features.columns {
                ui.selectable_value(chosen, Some(column.name.clone()), &column.name);
            }
        });
    });
}

fn of_features(ui: &mut egui::Ui, style: &mut Style, features: &Features) {
    let (layer_colour, census) = (style.colour.unwrap_or(LAYER_COLOURS[0].into()), features.census());
    let (has_rings, has_points) = (census.polygons > 0, census.points > 0);
    if has_rings || has_points {
        optional(
            ui,
            "Fill",
            &mut style.fill,
            if has_rings { layer_colour.with_alpha(0.6) } else { layer_colour },
            colour,
        );
    }
    if has_rings || census.lines > 0 {
        optional(ui, if has_rings { "Outline" } else { "Line" }, &mut style.stroke, layer_colour, colour);
        optional(ui, "Width", &mut style.width, Width::Pixels(2.0), width);
        optional(ui, "Dashes", &mut style.dash, [8.0, 5.0], |ui, lengths| {
            for (length, suffix) in lengths.iter_mut().zip([" on", " off"]) {
                ui.add(
                    DragValue::new(length).range(1.0..=100.0).clamp_existing_to_range(false).speed(0.1).suffix(suffix),
                );
            }
        });
        optional(ui, "Casing", &mut style.casing, Color::WHITE, colour);
    }
    if has_points {
        row(ui, "Marker size", |ui| {
            slider(ui, &mut style.marker_size, 7.0, |value| Slider::new(value, 0.0..=30.0).max_decimals(1))
        });
    }
    field(ui, "Colour by", &mut style.colour_by, features);
    if style.colour_by.is_some() {
        row(ui, "", |ui| {
            for (scheme, name) in
                [(None, "auto"), (Some(Scheme::Categories), "categories"), (Some(Scheme::Ramp), "ramp")]
            {
                ui.selectable_value(&mut style.scheme, scheme, name);
            }
        });
    }
    if has_rings || has_points {
        field(ui, "Label", &mut style.label, features);
    }
    let mut is_unlit = style.unlit == Some(true);
    if row(ui, "Unlit", |ui| ui.checkbox(&mut is_unlit, "").on_hover_text("The same colour in sun and shade").changed())
    {
        style.unlit = is_unlit.then_some(true);
    }
}

pub fn show(ui: &mut egui::Ui, item: &mut Item) {
    section(ui, "Style");
    let (features, style) = (item.features().cloned(), &mut item.entry.style);
    form(ui, "style", |ui| {
        row(ui, "Opacity", |ui| {
            slider(ui, &mut style.opacity, 1.0, |value| Slider::new(value, 0.0..=1.0).max_decimals(2))
        });
        if let Some(features) = &features {
            of_features(ui, style, features);
        }
    });
}
