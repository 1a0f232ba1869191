//! The Identify tab: the search, and the attributes of the selected feature.

use bevy::prelude::*;
use bevy_egui::egui;
use drape_gis::{Features, Value};
use drape_scene::Document;

use crate::actions::Action;
use crate::layout::{Layout, OpenTab, Tab, UiSystems};
use crate::navigation::Navigator;
use crate::tools::measure::Measure;
use crate::tools::search::Search;
use crate::tools::selection::{SelectedOutline, Selection};
use crate::widgets::{button, section};

const MOST_LETTERS: usize = 600;

pub fn plugin(app: &mut App) {
    app.add_systems(Update, show.run_if(resource_equals(OpenTab(Tab::Identify))).in_set(UiSystems::Tabs));
}

fn attributes(ui: &mut egui::Ui, features: &Features, feature: u32) {
    let grid = egui::Grid::new("attributes").num_columns(2).striped(true).min_col_width(90.0).max_col_width(180.0);
    grid.show(ui, |ui| {
        for column in &features.columns {
            ui.add(egui::Label::new(egui::RichText::new(&column.name).weak()).truncate());
            match column.get(feature as usize) {
                Value::Null => ui.weak("–"),
                value => {
                    ui.add(egui::Label::new(value.to_string().chars().take(MOST_LETTERS).collect::<String>()).wrap())
                }
            };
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
        let Some((selected, item)) = selection.0.and_then(|selected| Some((selected, selected.item(&document)?)))
        else {
            ui.weak("Click a feature to see its attributes.");
            return;
        };
        section(ui, &format!("{}, row {}", item.name(), selected.feature + 1));
        ui.horizontal(|ui| {
            if ui.button("Fly there").clicked() {
                selected.visit(&document, &mut navigator);
            }
            let longest = outline.paths.iter().map(|path| outline.of(path)).max_by_key(|chain| chain.len());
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
