//! The Identify tab: the search, the attributes of the selected feature, and the values of grids.

use bevy::prelude::*;
use bevy_egui::egui;
use drape_data::Features;
use drape_scene::Document;
use drape_style::{TAGS_COLUMN, tags};

use crate::actions::Action;
use crate::layout::{Layout, OpenTab, Tab, UiSystems};
use crate::navigation::Navigator;
use crate::tools::measure::Measure;
use crate::tools::search::Search;
use crate::tools::selection::{GridReading, GridReadings, SelectedOutline, Selection};
use crate::widgets::{button, section};

const MOST_LETTERS: usize = 600;

pub fn plugin(app: &mut App) {
    app.add_systems(Update, show.run_if(resource_equals(OpenTab(Tab::Identify))).in_set(UiSystems::Tabs));
}

/// The fields that a feature has a value for. Each of OpenStreetMap's tags counts as one.
fn filled_fields(features: &Features, feature: u32) -> Vec<(&str, String)> {
    let mut fields = Vec::new();
    for column in &features.columns {
        let value = column.get(feature as usize);
        match column.name == TAGS_COLUMN && tags(value).next().is_some() {
            true => fields.extend(tags(value).map(|(key, value)| (key, value.into_owned()))),
            false => fields.push((&*column.name, value.to_string())),
        }
    }
    fields.retain(|(_, text)| !text.trim().is_empty());
    fields
}

fn attributes(ui: &mut egui::Ui, features: &Features, feature: u32) {
    let grid = egui::Grid::new("attributes").num_columns(2).striped(true).min_col_width(90.0).max_col_width(180.0);
    grid.show(ui, |ui| {
        for (name, text) in filled_fields(features, feature) {
            ui.add(egui::Label::new(egui::RichText::new(name).weak()).truncate());
            ui.add(egui::Label::new(text.chars().take(MOST_LETTERS).collect::<String>()).wrap());
            ui.end_row();
        }
    });
}

fn show(
    mut layout: ResMut<Layout>,
    document: Res<Document>,
    mut search: ResMut<Search>,
    mut selection: ResMut<Selection>,
    outline: Res<SelectedOutline>,
    readings: Res<GridReadings>,
    mut measure: ResMut<Measure>,
    mut navigator: ResMut<Navigator>,
    mut actions: MessageWriter<Action>,
) {
    layout.fill_tab(Tab::Identify, |ui| {
        if let Some(chosen) = search.show(ui, &document, selection.0) {
            selection.0 = Some(chosen);
            chosen.visit(&document, &mut navigator);
        }
        ui.separator();
        for GridReading { layer, value } in &readings.0 {
            section(ui, layer);
            ui.label(value);
        }
        let Some((selected, item)) = selection.0.and_then(|selected| Some((selected, selected.item(&document)?)))
        else {
            if readings.0.is_empty() {
                ui.weak("Click a feature to see its attributes.");
            }
            return;
        };
        section(ui, &format!("{}, row {}", item.name(), selected.feature + 1));
        ui.horizontal(|ui| {
            if ui.button("Fly there").clicked() {
                selected.visit(&document, &mut navigator);
            }
            let longest = outline.paths.iter().map(|path| outline.coords_of(path)).max_by_key(|chain| chain.len());
            if button(ui, "Profile", "The heights along it", longest.is_some()) {
                *measure = Measure::of(longest.unwrap_or_default().to_vec());
            }
            let focus = ui.selectable_label(item.entry.focus.contains(&selected.feature), "Focus");
            if focus.on_hover_text("Keep it at full detail from any distance (F)").clicked() {
                actions.write(Action::Focus);
            }
        });
        if let Some(features) = item.features() {
            attributes(ui, features, selected.feature);
        }
    });
}

#[cfg(test)]
mod tests {
    use drape_data::{Column, Value};

    use super::*;

    #[test]
    fn empty_fields_are_left_out_and_tags_are_listed() {
        let cells =
            [("a", Value::Null), ("b", " ".into()), ("c", Value::Integer(0)), (TAGS_COLUMN, r#""ref"=>"A 9""#.into())];
        let features =
            Features { count: 1, columns: cells.map(|(name, cell)| Column::new(name, [cell])).into(), ..default() };
        assert_eq!(filled_fields(&features, 0), [("c", "0".to_owned()), ("ref", "A 9".to_owned())]);
    }
}
