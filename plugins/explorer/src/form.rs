//! Rows that each edit one key of a style or of the settings. A key is unset until its box is ticked.

use std::ops::RangeInclusive;

use bevy::prelude::*;
use bevy_egui::egui::{self, DragValue};
use drape_data::Features;
use drape_style::Width;

use crate::widgets::row;

const LIST_WIDTH: f32 = 150.0;

/// A tick box that sets a value to `first`, and beside it the means to edit that.
pub fn optional<T>(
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
        None => _ = ui.weak("not set"),
    });
    ui.end_row();
}

pub fn colour(ui: &mut egui::Ui, colour: &mut Color) {
    let mut bytes = colour.to_srgba().to_u8_array();
    if ui.color_edit_button_srgba_unmultiplied(&mut bytes).changed() {
        *colour = Srgba::from_u8_array(bytes).into();
    }
}

fn number(value: &mut f64, range: RangeInclusive<f64>) -> DragValue<'_> {
    DragValue::new(value).range(range).clamp_existing_to_range(false)
}

pub fn pixels(ui: &mut egui::Ui, value: &mut f64) {
    ui.add(number(value, 0.0..=512.0).speed(0.05).suffix(" px"));
}

pub fn two_pixels(ui: &mut egui::Ui, values: &mut [f64; 2]) {
    values.iter_mut().for_each(|value| pixels(ui, value));
}

pub fn metres(ui: &mut egui::Ui, value: &mut f64) {
    let speed = 1.0 + *value / 100.0;
    ui.add(number(value, 0.0..=1e8).speed(speed).suffix(" m"));
}

pub fn width(ui: &mut egui::Ui, width: &mut Width) {
    let (mut size, mut in_metres) = match *width {
        Width::Metres(metres) => (metres, true),
        Width::Pixels(pixels) => (pixels, false),
        _ => return,
    };
    let (most, speed) = if in_metres { (1e5, 1.0) } else { (512.0, 0.05) };
    ui.add(number(&mut size, 0.0..=most).speed(speed));
    ui.selectable_value(&mut in_metres, false, "px");
    ui.selectable_value(&mut in_metres, true, "metres");
    *width = if in_metres { Width::Metres(size) } else { Width::Pixels(size) };
}

/// A list to choose from, or to leave the key unset.
pub fn choice<T: Clone + PartialEq>(ui: &mut egui::Ui, name: &str, chosen: &mut Option<T>, options: &[(T, &str)]) {
    let shown = options.iter().find(|(option, _)| Some(option) == chosen.as_ref()).map_or("not set", |&(_, own)| own);
    row(ui, name, |ui| {
        egui::ComboBox::from_id_salt(name).width(LIST_WIDTH).truncate().selected_text(shown).show_ui(ui, |ui| {
            ui.selectable_value(chosen, None, "not set");
            for (option, own) in options {
                ui.selectable_value(chosen, Some(option.clone()), *own);
            }
        });
    });
}

pub fn switch(ui: &mut egui::Ui, name: &str, value: &mut Option<bool>) {
    choice(ui, name, value, &[(true, "yes"), (false, "no")]);
}

/// One of a layer's columns, one of `others`, or whatever is set.
pub fn field(ui: &mut egui::Ui, name: &str, chosen: &mut Option<String>, features: &Features, others: &[(&str, &str)]) {
    let set = chosen.clone();
    let columns = features.columns_and_key().map(|column| (&*column.name, &*column.name));
    let mut options: Vec<_> =
        others.iter().copied().chain(columns).map(|(own, shown)| (own.to_owned(), shown)).collect();
    if let Some(set) = set.as_ref().filter(|&set| options.iter().all(|(own, _)| own != set)) {
        options.push((set.clone(), set));
    }
    choice(ui, name, chosen, &options);
}
