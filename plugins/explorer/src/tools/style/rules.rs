//! The list of a layer's rules, and the editor for the one that is selected.

use bevy_egui::egui::{self, Ui};
use drape_style::{GeometryKind, Rule, Symbol, Symbology};

use super::keys::StyleEditor;
use crate::tools::filter_field;
use crate::widgets::{button, swatches, visibility_checkbox};

const GEOMETRY_KINDS: [(GeometryKind, &str); 3] =
    [(GeometryKind::Point, "points"), (GeometryKind::Line, "lines"), (GeometryKind::Polygon, "polygons")];
/// A taller list gets a scroll bar of its own.
const MAX_LIST_HEIGHT: f32 = 190.0;

/// Draws the rules, and returns whether the user changed them.
///
/// `symbology` is what the layer is currently drawn with, for the swatches.
pub fn show(ui: &mut Ui, rules: &mut Vec<Rule>, editor: &StyleEditor, symbology: Option<&Symbology>) -> bool {
    let selection_id = ui.id().with("selected rule");
    let stored: Option<usize> = ui.data(|data| data.get_temp(selection_id)).flatten();
    // An undo may have removed the selected rule.
    let mut selected = stored.filter(|&index| index < rules.len());

    let mut changed = false;
    if !rules.is_empty() {
        changed |= rule_list(ui, rules, &mut selected, symbology);
    }
    changed |= ui.horizontal(|ui| rule_buttons(ui, rules, &mut selected)).inner;
    if let Some(index) = selected {
        changed |= ui.push_id(index, |ui| edit_rule(ui, &mut rules[index], editor)).inner;
    }
    ui.data_mut(|data| data.insert_temp(selection_id, selected));
    changed
}

/// Draws a row for each rule, and returns whether one was shown or hidden.
fn rule_list(ui: &mut Ui, rules: &mut [Rule], selected: &mut Option<usize>, symbology: Option<&Symbology>) -> bool {
    let mut changed = false;
    let area = egui::ScrollArea::vertical().id_salt("rules").max_height(MAX_LIST_HEIGHT).auto_shrink([false, true]);
    area.show_rows(ui, ui.spacing().interact_size.y, rules.len(), |ui, visible_rows| {
        for index in visible_rows {
            let rule = &mut rules[index];
            let is_selected = *selected == Some(index);
            ui.horizontal(|ui| {
                changed |= visibility_checkbox(ui, &mut rule.hidden);
                swatches(ui, symbology.and_then(|symbology| first_symbol(symbology, index)).as_slice());
                if ui.add(egui::Button::selectable(is_selected, title(rule)).truncate()).clicked() {
                    *selected = if is_selected { None } else { Some(index) };
                }
            });
        }
    });
    changed
}

/// Returns the first symbol that comes from the rule at `rule_index`.
fn first_symbol(symbology: &Symbology, rule_index: usize) -> Option<&Symbol> {
    symbology.looks.iter().flatten().find(|symbol| symbol.rule == rule_index)
}

fn title(rule: &Rule) -> &str {
    match (&rule.name, &rule.filter) {
        (Some(name), _) => name,
        (None, Some(filter)) => filter.text(),
        (None, None) => "All other features",
    }
}

/// Draws the buttons that add, move and remove rules, and returns whether one was clicked.
fn rule_buttons(ui: &mut Ui, rules: &mut Vec<Rule>, selected: &mut Option<usize>) -> bool {
    let mut changed = false;
    if button(ui, "Add a rule", "Each feature is styled by the first rule that matches it", true) {
        // A rule with no filter matches everything, so a new rule after it would get no features.
        let first_catch_all = rules.iter().position(|rule| rule.filter.is_none());
        let index = selected.or(first_catch_all).unwrap_or(rules.len());
        rules.insert(index, Rule::default());
        *selected = Some(index);
        changed = true;
    }
    let Some(index) = *selected else {
        return changed;
    };
    if button(ui, "⬆", "Move the rule up, so that it is tried earlier", index > 0) {
        rules.swap(index, index - 1);
        *selected = Some(index - 1);
        changed = true;
    }
    if button(ui, "⬇", "Move the rule down, so that it is tried later", index + 1 < rules.len()) {
        rules.swap(index, index + 1);
        *selected = Some(index + 1);
        changed = true;
    }
    if button(ui, "Remove", "Remove the rule. Its features take the next rule that matches.", true) {
        rules.remove(index);
        *selected = None;
        changed = true;
    }
    changed
}

/// Draws the name, the filter and the style of a rule, and returns whether the user changed any.
fn edit_rule(ui: &mut Ui, rule: &mut Rule, editor: &StyleEditor) -> bool {
    let mut name = rule.name.clone().unwrap_or_default();
    let name_field = egui::TextEdit::singleline(&mut name).hint_text("Name in the legend").desired_width(f32::INFINITY);
    let mut changed = ui.add(name_field).changed();
    if changed {
        rule.name = if name.is_empty() { None } else { Some(name) };
    }
    changed |= filter_field::show(ui, ui.id().with("filter"), &mut rule.filter, editor.features);
    changed |= editor.show(ui, &mut rule.style, |form, _| {
        form.choice("Only for", &mut rule.geometry, &GEOMETRY_KINDS);
    });
    changed
}
