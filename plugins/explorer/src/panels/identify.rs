//! The attributes of the selected feature, and the search for one.

use bevy_egui::egui;
use drape_geometry::internal::Bounds;
use drape_gis::{Features, Value};
use drape_view::{Activity, Job, Shared};

use super::section;
use crate::actions::Action;
use crate::desk::{Desk, Selection};

const MOST_RESULTS: usize = 30;

#[derive(Default)]
pub struct Search {
    pub wants_keys: bool,
    text: String,
    job: Job<(String, Vec<(u64, Shared<Features>)>), Vec<(Selection, String)>>,
    results: Vec<(Selection, String)>,
}

/// Features with `text` in an attribute, the shortest values first. `field=text` looks in one field.
fn find((text, layers): (String, Vec<(u64, Shared<Features>)>)) -> Vec<(Selection, String)> {
    let text = text.trim().to_lowercase();
    let (field, text) = text.split_once('=').map_or((None, &*text), |(field, text)| (Some(field.trim()), text.trim()));
    let mut found = Vec::new();
    for (item, layer) in layers.iter().filter(|_| !text.is_empty()) {
        let columns =
            layer.columns.iter().filter(|column| field.is_none_or(|field| column.name.to_lowercase() == field));
        for feature in 0..layer.count {
            let mut values = columns.clone().map(|column| column.get(feature).to_string());
            let value = values.find(|value| value.to_lowercase().contains(text));
            found.extend(value.map(|value| (Selection { item: *item, feature: feature as u32 }, value)));
        }
    }
    found.sort_by_key(|found| found.1.len());
    found.truncate(MOST_RESULTS);
    found
}

fn fly_to(selection: Selection, desk: &mut Desk) {
    let points = selection.features(desk.document).into_iter().flat_map(|own| &own.paths.points);
    let points = points.filter(|point| point.1 == selection.feature).map(|point| point.0);
    let bounds = Bounds::of(selection.chains(desk.document).into_iter().flatten().chain(points));
    let margin_m = (0.3 * bounds.size().max_element()).max(desk.document.dem.extent().size().max_element() / 50.0);
    let pose = desk.framing(bounds.grown(margin_m)).filter(|_| !bounds.is_empty());
    desk.session.pilot.fly_to(*desk.pose, pose);
}

fn search(ui: &mut egui::Ui, desk: &mut Desk) {
    let (search, mut activity) = (&mut desk.session.search, Activity::default());
    let text = ui.add(
        egui::TextEdit::singleline(&mut search.text)
            .hint_text("Search attributes, or field=text")
            .desired_width(f32::INFINITY),
    );
    if std::mem::take(&mut search.wants_keys) {
        text.request_focus();
    }
    let visible = desk.document.items.iter().rev().filter(|item| !item.entry.hidden);
    let layers = visible.filter_map(|item| Some((item.id, Shared(item.features()?.clone())))).collect();
    if let Some(results) = search.job.run(&mut activity, "Searching", (search.text.clone(), layers), find) {
        search.results = results;
    }
    if !activity.is_idle() {
        ui.ctx().request_repaint();
    } else if search.results.is_empty() && !search.text.trim().is_empty() {
        ui.weak("Nothing matches.");
    }
    let is_entered = text.lost_focus() && ui.input(|input| input.key_pressed(egui::Key::Enter));
    let mut chosen = search.results.first().map(|first| first.0).filter(|_| is_entered);
    egui::ScrollArea::vertical().max_height(170.0).auto_shrink([false, true]).show(ui, |ui| {
        for (found, value) in &search.results {
            let layer = desk
                .document
                .items
                .iter()
                .find(|item| item.id == found.item)
                .map(|item| item.name())
                .unwrap_or_default();
            if ui
                .add(
                    egui::Button::selectable(desk.session.selection == Some(*found), format!("{value}  ·  {layer}"))
                        .truncate(),
                )
                .clicked()
            {
                chosen = Some(*found);
            }
        }
    });
    if let Some(chosen) = chosen {
        desk.session.selection = Some(chosen);
        fly_to(chosen, desk);
    }
}

pub fn show(ui: &mut egui::Ui, desk: &mut Desk) {
    search(ui, desk);
    ui.separator();
    let item = |selection: Selection| desk.document.items.iter().find(|item| item.id == selection.item).cloned();
    let Some((selection, item)) = desk.session.selection.and_then(|selection| Some((selection, item(selection)?)))
    else {
        ui.weak("Click a feature to see its attributes.");
        return;
    };
    let Some(features) = item.features() else { return };
    section(ui, &format!("{}, row {}", item.name(), selection.feature + 1));
    ui.horizontal(|ui| {
        if ui.button("Fly there").clicked() {
            fly_to(selection, desk);
        }
        let has_line = features.paths.paths.iter().any(|path| path.feature == selection.feature);
        if ui.add_enabled(has_line, egui::Button::new("Profile")).clicked() {
            let longest = selection.chains(desk.document).into_iter().max_by_key(Vec::len);
            (desk.session.measured, desk.session.is_measuring) = (longest.unwrap_or_default(), false);
        }
        let focus = ui.selectable_label(item.entry.focus.contains(&selection.feature), "Focus");
        if focus.on_hover_text("Keep it at full detail from any distance (F)").clicked() {
            desk.session.actions.push(Action::Focus);
        }
    });
    egui::Grid::new("attributes").num_columns(2).striped(true).min_col_width(90.0).max_col_width(180.0).show(
        ui,
        |ui| {
            for column in &features.columns {
                ui.add(egui::Label::new(egui::RichText::new(&column.name).weak()).truncate());
                match column.get(selection.feature as usize) {
                    Value::Null => ui.weak("–"),
                    value => ui.add(egui::Label::new(value.to_string().chars().take(600).collect::<String>()).wrap()),
                };
                ui.end_row();
            }
        },
    );
}
