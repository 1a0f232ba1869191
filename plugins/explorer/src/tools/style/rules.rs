//! A layer's list of rules, of which one is open.

use bevy_egui::egui;
use drape_style::{GeometryKind, Rule, Symbol, Symbology};

use super::keys::StyleEditor;
use crate::form::choice;
use crate::tools::filter_field;
use crate::widgets::{button, swatches};

const GEOMETRIES: [(GeometryKind, &str); 3] =
    [(GeometryKind::Point, "points"), (GeometryKind::Line, "lines"), (GeometryKind::Polygon, "polygons")];
/// A longer list scrolls by itself.
const MOST_HEIGHT: f32 = 190.0;

fn title(rule: &Rule) -> &str {
    let by_filter = rule.filter.as_ref().map_or("All others", |filter| filter.text());
    rule.name.as_deref().unwrap_or(by_filter)
}

fn list(ui: &mut egui::Ui, rules: &mut [Rule], open: &mut Option<usize>, drawn: Option<&Symbology>) {
    let sample = |rule: usize| -> Option<&Symbol> { drawn?.looks.iter().flatten().find(|symbol| symbol.rule == rule) };
    let area = egui::ScrollArea::vertical().id_salt("rules").max_height(MOST_HEIGHT).auto_shrink([false, true]);
    area.show_rows(ui, ui.spacing().interact_size.y, rules.len(), |ui, rows| {
        for index in rows {
            ui.horizontal(|ui| {
                let mut is_shown = !rules[index].hidden;
                ui.checkbox(&mut is_shown, "");
                rules[index].hidden = !is_shown;
                swatches(ui, sample(index).as_slice());
                if ui.add(egui::Button::selectable(*open == Some(index), title(&rules[index])).truncate()).clicked() {
                    *open = (*open != Some(index)).then_some(index);
                }
            });
        }
    });
}

fn buttons(ui: &mut egui::Ui, rules: &mut Vec<Rule>, open: &mut Option<usize>) {
    if button(ui, "Add a rule", "The first rule that fits a feature styles it", true) {
        // After one that takes all the rest, it would get nothing.
        let index = open.unwrap_or(rules.iter().position(|rule| rule.filter.is_none()).unwrap_or(rules.len()));
        rules.insert(index, Rule::default());
        *open = Some(index);
    }
    let Some(index) = *open else { return };
    for (name, hint, other) in [("⬆", "Try it sooner", index.checked_sub(1)), ("⬇", "Try it later", Some(index + 1))]
    {
        let other = other.filter(|&other| other < rules.len());
        if button(ui, name, hint, other.is_some())
            && let Some(other) = other
        {
            rules.swap(index, other);
            *open = Some(other);
        }
    }
    if button(ui, "Remove", "Its features take the next rule that fits", true) {
        rules.remove(index);
        *open = None;
    }
}

fn edit(ui: &mut egui::Ui, rule: &mut Rule, editor: &StyleEditor) {
    let mut name = rule.name.clone().unwrap_or_default();
    let field = egui::TextEdit::singleline(&mut name).hint_text("Its name in the legend");
    if ui.add(field.desired_width(f32::INFINITY)).changed() {
        rule.name = Some(name).filter(|name| !name.is_empty());
    }
    filter_field::show(ui, ui.id().with("filter"), &mut rule.filter, editor.features);
    editor.edit(ui, &mut rule.style, |ui, _| choice(ui, "Only for", &mut rule.geometry, &GEOMETRIES));
}

/// `drawn` is the layer as it was last built.
pub fn show(ui: &mut egui::Ui, rules: &mut Vec<Rule>, editor: &StyleEditor, drawn: Option<&Symbology>) {
    let id = ui.id().with("open rule");
    let mut open = ui.data(|data| data.get_temp::<Option<usize>>(id)).flatten().filter(|&index| index < rules.len());
    if !rules.is_empty() {
        list(ui, rules, &mut open, drawn);
    }
    ui.horizontal(|ui| buttons(ui, rules, &mut open));
    if let Some(index) = open {
        ui.push_id(index, |ui| edit(ui, &mut rules[index], editor));
    }
    ui.data_mut(|data| data.insert_temp(id, open));
}
