//! The filter, the rules and the style of one layer.

mod keys;
mod rules;

use bevy_egui::egui;
use drape_scene::Item;
use drape_style::Symbology;

use self::keys::StyleEditor;
use super::filter_field;
use crate::widgets::{form, section};

/// `drawn` is the layer as it was last built.
pub fn show(ui: &mut egui::Ui, item: &mut Item, drawn: Option<&Symbology>) {
    edit(ui, item, drawn);
    item.style_changed();
}

fn edit(ui: &mut egui::Ui, item: &mut Item, drawn: Option<&Symbology>) {
    let (features, is_grid, entry) = (item.features().cloned(), item.grid().is_some(), &mut item.entry);
    let Some(features) = features else {
        section(ui, "Style");
        return form(ui, "style", |ui| {
            keys::opacity(ui, &mut entry.style);
            if is_grid {
                keys::class_keys(ui, &mut entry.style);
                crate::form::switch(ui, "In the legend", &mut entry.style.legend);
            }
        });
    };
    let editor = StyleEditor::new(&features, &entry.style);
    section(ui, "Features");
    filter_field::show(ui, ui.id().with("filter"), &mut entry.filter, &features);
    rules::show(ui, &mut entry.rules, &editor, drawn);
    section(ui, if entry.rules.is_empty() { "Style" } else { "Style, under the rules" });
    editor.edit(ui, &mut entry.style, |ui, style| crate::form::switch(ui, "Unlit", &mut style.unlit));
}
