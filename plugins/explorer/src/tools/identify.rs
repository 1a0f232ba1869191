//! The Identify tab: the search field, the values of grids at the last click, and the selected feature's attributes.

use bevy::prelude::*;
use bevy_egui::egui;
use drape_data::Features;
use drape_scene::Document;
use drape_style::{TAGS_COLUMN, tags};

use super::measure::Measurement;
use super::search::Search;
use super::selection::{GridReadings, SelectedGeometry, Selection};
use crate::actions::Action;
use crate::layout::{Layout, Tab, UiSystems};
use crate::navigation::Navigator;
use crate::widgets::{button, section_title};

/// An attribute's value is cut off after this many characters.
const MAX_VALUE_CHARS: usize = 600;

pub fn plugin(app: &mut App) {
    app.add_systems(Update, show_tab.run_if(resource_equals(Tab::Identify)).in_set(UiSystems::Panels));
}

fn show_tab(
    mut layout: ResMut<Layout>,
    document: Res<Document>,
    mut search: ResMut<Search>,
    mut selection: ResMut<Selection>,
    geometry: Res<SelectedGeometry>,
    readings: Res<GridReadings>,
    mut measurement: ResMut<Measurement>,
    mut navigator: ResMut<Navigator>,
    mut actions: MessageWriter<Action>,
) {
    layout.show_tab(Tab::Identify, |ui| {
        if let Some(found) = search.show(ui, &document, selection.0) {
            selection.0 = Some(found);
            found.zoom_to(&document, &mut navigator);
        }
        ui.separator();
        for reading in &readings.0 {
            section_title(ui, &reading.layer_name);
            ui.label(&reading.value);
        }

        let Some((selected, item)) = selection.resolve(&document) else {
            if readings.0.is_empty() {
                ui.weak("Click a feature to see its attributes.");
            }
            return;
        };
        section_title(ui, &format!("{}, row {}", item.name(), selected.index + 1));
        ui.horizontal(|ui| {
            if button(ui, "Zoom to", "Fly to this feature", true) {
                selected.zoom_to(&document, &mut navigator);
            }
            let longest_line = geometry.lines().max_by_key(|line| line.len());
            if button(ui, "Profile", "Plot the ground's height along this feature", longest_line.is_some()) {
                *measurement = Measurement::along(longest_line.unwrap_or_default().to_vec());
            }
            let focus = ui.selectable_label(item.entry.focus.contains(&selected.index), "Focus");
            if focus.on_hover_text("Keep this feature at full detail from any distance (F)").clicked() {
                actions.write(Action::ToggleFocus);
            }
        });
        if let Some(features) = item.features() {
            show_attributes(ui, features, selected.index);
        }
    });
}

fn show_attributes(ui: &mut egui::Ui, features: &Features, feature_index: u32) {
    let grid = egui::Grid::new("attributes").num_columns(2).striped(true).min_col_width(90.0).max_col_width(180.0);
    grid.show(ui, |ui| {
        for (name, value) in attributes(features, feature_index) {
            ui.add(egui::Label::new(egui::RichText::new(name).weak()).truncate());
            ui.add(egui::Label::new(value.chars().take(MAX_VALUE_CHARS).collect::<String>()).wrap());
            ui.end_row();
        }
    });
}

/// Returns the names and values of a feature's attributes that are not blank. Each OpenStreetMap tag counts as one.
fn attributes(features: &Features, feature_index: u32) -> Vec<(&str, String)> {
    let mut attributes = Vec::new();
    for column in &features.columns {
        let value = column.get(feature_index as usize);
        if column.name == TAGS_COLUMN && tags(value).next().is_some() {
            attributes.extend(tags(value).map(|(key, value)| (key, value.into_owned())));
        } else {
            attributes.push((column.name.as_str(), value.to_string()));
        }
    }
    attributes.retain(|(_, value)| !value.trim().is_empty());
    attributes
}

#[cfg(test)]
mod tests {
    use drape_data::{Column, Value};

    use super::*;

    #[test]
    fn blank_attributes_are_left_out_and_tags_are_listed() {
        let columns = vec![
            Column::new("a", [Value::Null]),
            Column::new("b", [" "]),
            Column::new("c", [Value::Integer(0)]),
            Column::new(TAGS_COLUMN, [r#""ref"=>"A 9""#]),
        ];
        let features = Features { count: 1, columns, ..default() };
        assert_eq!(attributes(&features, 0), [("c", "0".to_owned()), ("ref", "A 9".to_owned())]);
    }
}
