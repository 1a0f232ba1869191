//! The editor for a layer's filter, rules and style, in the Layers tab.

mod keys;
mod rules;

use bevy_egui::egui::Ui;
use drape_data::Features;
use drape_scene::{Item, LayerEntry};
use drape_style::{Style, Symbology};

use self::keys::StyleEditor;
use super::filter_field;
use crate::form::Form;
use crate::widgets::section_title;

/// Draws the editor for a layer, and returns whether the user changed anything.
///
/// `symbology` is what the layer is currently drawn with, for the swatches of its rules.
pub fn show(ui: &mut Ui, item: &mut Item, symbology: Option<&Symbology>) -> bool {
    let is_grid = item.grid().is_some();
    let changed = match item.features().cloned() {
        Some(features) => edit_vector_layer(ui, &mut item.entry, &features, symbology),
        None => edit_raster_layer(ui, &mut item.entry.style, is_grid),
    };
    if changed {
        item.style_changed();
    }
    changed
}

fn edit_vector_layer(ui: &mut Ui, entry: &mut LayerEntry, features: &Features, symbology: Option<&Symbology>) -> bool {
    let editor = StyleEditor::new(features, &entry.style);
    section_title(ui, "Filter and rules");
    let mut changed = filter_field::show(ui, ui.id().with("filter"), &mut entry.filter, features);
    changed |= rules::show(ui, &mut entry.rules, &editor, symbology);

    section_title(ui, if entry.rules.is_empty() { "Style" } else { "Base style, which the rules override" });
    changed |= editor.show(ui, &mut entry.style, |form, style| {
        form.yes_or_no("Unlit", &mut style.unlit);
    });
    changed
}

/// An image has only an opacity, as does a large map until it is prepared. A grid of measurements also has colours.
fn edit_raster_layer(ui: &mut Ui, style: &mut Style, is_grid: bool) -> bool {
    section_title(ui, "Style");
    Form::show(ui, "style", |form| {
        keys::opacity_row(form, style);
        if is_grid {
            keys::classification_rows(form, style);
            form.yes_or_no("In the legend", &mut style.legend);
        }
    })
}
