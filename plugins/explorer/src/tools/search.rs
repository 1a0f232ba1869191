//! The search for a feature by its attributes.

use std::fmt::Write;

use bevy::prelude::*;
use bevy_egui::egui;
use drape_data::{Features, Value};
use drape_render::{Activity, Job, Shared};
use drape_scene::{Document, Item};

use crate::actions::{Action, on};
use crate::edits::Opened;
use crate::layout::{OpenTab, Tab, UiSystems};
use crate::tools::selection::FeatureId;

const MOST_RESULTS: usize = 30;

#[derive(Clone, PartialEq)]
struct Question {
    text: String,
    /// With the ids of their items.
    layers: Vec<(u64, Shared<Features>)>,
}

struct Match {
    id: FeatureId,
    value: String,
}

#[derive(Resource, Default)]
pub struct Search {
    text: String,
    wants_keys: bool,
    job: Job<Question, Vec<Match>>,
    matches: Vec<Match>,
}

pub fn plugin(app: &mut App) {
    let begin = begin.run_if(on(Action::Find)).in_set(UiSystems::Actions);
    let forget = (|mut search: ResMut<Search>| *search = default()).run_if(on_message::<Opened>);
    app.init_resource::<Search>().add_systems(Update, ((forget, run).chain().in_set(UiSystems::Work), begin));
}

/// Features with the text in an attribute, the shortest values first. `field=text` looks in one field, and
/// `field=9` for that very number.
fn find(Question { text, layers }: Question) -> Vec<Match> {
    let text = text.trim().to_lowercase();
    let (field, text) = text.split_once('=').map_or((None, &*text), |(field, text)| (Some(field.trim()), text.trim()));
    let mut matches: Vec<Match> = Vec::new();
    let may_be_number = text.chars().all(|letter| letter.is_ascii_digit() || "+-.e".contains(letter));
    let number = field.and(Value::from(text).number());
    for (item, layer) in layers.iter().filter(|_| !text.is_empty()) {
        let columns =
            layer.columns.iter().filter(|column| field.is_none_or(|field| column.name.to_lowercase() == field));
        let (mut is_found, mut spelt) = (vec![false; layer.count], String::new());
        for column in columns.filter(|column| may_be_number || column.value_types().has_text) {
            column.for_each(|feature, value| {
                spelt.clear();
                write!(spelt, "{value}").ok();
                let fits =
                    if number.is_some() { value.number() == number } else { spelt.to_lowercase().contains(text) };
                if fits && is_found.get(feature) == Some(&false) {
                    is_found[feature] = true;
                    let place = matches.partition_point(|found| found.value.len() <= spelt.len());
                    if place < MOST_RESULTS {
                        let id = FeatureId { item: *item, feature: feature as u32 };
                        matches.insert(place, Match { id, value: spelt.clone() });
                        matches.truncate(MOST_RESULTS);
                    }
                }
            });
        }
    }
    matches
}

fn begin(mut search: ResMut<Search>, mut tab: ResMut<OpenTab>) {
    (tab.0, search.wants_keys) = (Tab::Identify, true);
}

fn run(mut search: ResMut<Search>, document: Res<Document>, mut activity: ResMut<Activity>) {
    if search.text.is_empty() {
        (search.job, search.matches) = default();
        return;
    }
    let visible = document.items.iter().rev().filter(|item| !item.entry.hidden);
    let layers = visible.filter_map(|item| Some((item.id, Shared(item.features()?.clone())))).collect();
    let question = Question { text: search.text.clone(), layers };
    if let Some(matches) = search.job.run(&mut activity, "Searching", question, find) {
        search.matches = matches;
    }
}

impl Search {
    /// Shows the field and its results. Returns the one that the user chose.
    pub fn show(&mut self, ui: &mut egui::Ui, document: &Document, selected: Option<FeatureId>) -> Option<FeatureId> {
        let field = egui::TextEdit::singleline(&mut self.text).hint_text("Search attributes, or field=text");
        let egui::text_edit::TextEditOutput { response: field, mut state, .. } =
            field.desired_width(f32::INFINITY).show(ui);
        if std::mem::take(&mut self.wants_keys) {
            // Typing then replaces the last search.
            let [start, end] = [0, self.text.chars().count()].map(egui::text::CCursor::new);
            state.cursor.set_char_range(Some(egui::text::CCursorRange::two(start, end)));
            state.store(ui.ctx(), field.id);
            field.request_focus();
        }
        if field.changed() {
            ui.ctx().request_repaint();
        } else if self.matches.is_empty() && !self.job.is_running() && !self.text.trim().is_empty() {
            ui.weak("Nothing matches.");
        }
        let is_entered = field.lost_focus() && ui.input(|input| input.key_pressed(egui::Key::Enter));
        let mut chosen = self.matches.first().map(|first| first.id).filter(|_| is_entered);
        egui::ScrollArea::vertical().max_height(170.0).auto_shrink([false, true]).show(ui, |ui| {
            for Match { id, value } in &self.matches {
                let layer = id.item(document).map(Item::name).unwrap_or_default();
                let row = egui::Button::selectable(selected == Some(*id), format!("{value}  ·  {layer}"));
                if ui.add(row.truncate()).clicked() {
                    chosen = Some(*id);
                }
            }
        });
        chosen
    }
}

#[cfg(test)]
mod tests {
    use drape_data::Column;

    use super::*;

    #[test]
    fn a_number_in_a_field_is_matched_whole_and_text_in_part() {
        let columns = vec![Column::new("plot", [29, 9, 90]), Column::new("name", ["Ordino", "9", "Canillo 9"])];
        let layer = Shared::from(Features { count: 3, columns, ..default() });
        for (text, features) in
            [("plot=9", &[1][..]), ("PLOT = 9.0", &[1]), ("name=9", &[1]), ("name=ord", &[0]), ("9", &[1, 0, 2])]
        {
            let matches = find(Question { text: text.into(), layers: vec![(0, layer.clone())] });
            assert_eq!(matches.iter().map(|found| found.id.feature).collect::<Vec<_>>(), features, "{text}");
        }
    }
}
