//! Searches the attributes of the visible layers in the background, as the user types.
//!
//! Plain text matches any part of any attribute, in any case. `field=text` looks in that field only, and there a number
//! must match as a whole, so that `plot=9` does not find plot 29. Shorter values are closer matches, and come first.

use std::fmt::Write;

use bevy::prelude::*;
use bevy_egui::egui;
use bevy_egui::egui::text::{CCursor, CCursorRange};
use drape_data::{Column, Features, Value};
use drape_render::{Activity, Job, Shared};
use drape_scene::{Document, Item};

use super::selection::FeatureId;
use crate::actions::{Action, on_action};
use crate::edits::FilesOpened;
use crate::layout::{Tab, UiSystems};
use crate::widgets::was_submitted;

const MAX_RESULTS: usize = 30;

/// The search field and its results.
#[derive(Resource, Default)]
pub struct Search {
    text: String,
    /// Whether the field should take the keyboard's focus when it is next drawn.
    needs_focus: bool,
    job: Job<SearchRequest, Vec<SearchResult>>,
    results: Vec<SearchResult>,
}

#[derive(Clone, PartialEq)]
struct SearchRequest {
    text: String,
    /// The layers to search from the top down, each with the id of its [`Item`].
    layers: Vec<(u64, Shared<Features>)>,
}

struct SearchResult {
    feature: FeatureId,
    /// The attribute's value that matched.
    value: String,
}

pub fn plugin(app: &mut App) {
    app.init_resource::<Search>().add_systems(
        Update,
        (
            (clear.run_if(on_message::<FilesOpened>), update_results).chain().in_set(UiSystems::Jobs),
            focus_field.run_if(on_action(Action::Search)).in_set(UiSystems::Actions),
        ),
    );
}

fn clear(mut search: ResMut<Search>) {
    *search = Search::default();
}

fn focus_field(mut search: ResMut<Search>, mut open_tab: ResMut<Tab>) {
    *open_tab = Tab::Identify;
    search.needs_focus = true;
}

fn update_results(mut search: ResMut<Search>, document: Res<Document>, mut activity: ResMut<Activity>) {
    if search.text.is_empty() {
        search.job = Job::default();
        search.results.clear();
        return;
    }
    let visible_items = document.items.iter().rev().filter(|item| !item.entry.hidden);
    let layers = visible_items.filter_map(|item| Some((item.id, Shared(item.features()?.clone())))).collect();
    let request = SearchRequest { text: search.text.clone(), layers };
    if let Some(results) = search.job.run(&mut activity, "Searching", request, find) {
        search.results = results;
    }
}

impl Search {
    /// Draws the field and its results, and returns the result that the user picked in this frame.
    pub fn show(&mut self, ui: &mut egui::Ui, document: &Document, selected: Option<FeatureId>) -> Option<FeatureId> {
        let field = self.show_field(ui);
        if field.changed() {
            // The next frame starts the search.
            ui.ctx().request_repaint();
        } else if self.results.is_empty() && !self.job.is_running() && !self.text.trim().is_empty() {
            ui.weak("Nothing matches.");
        }

        let mut picked = None;
        if was_submitted(&field) {
            picked = self.results.first().map(|result| result.feature);
        }
        egui::ScrollArea::vertical().max_height(170.0).auto_shrink([false, true]).show(ui, |ui| {
            for SearchResult { feature, value } in &self.results {
                let layer_name = feature.item(document).map(Item::name).unwrap_or_default();
                let row = egui::Button::selectable(selected == Some(*feature), format!("{value}  ·  {layer_name}"));
                if ui.add(row.truncate()).clicked() {
                    picked = Some(*feature);
                }
            }
        });
        picked
    }

    fn show_field(&mut self, ui: &mut egui::Ui) -> egui::Response {
        let mut output = egui::TextEdit::singleline(&mut self.text)
            .hint_text("Search attributes, or field=text")
            .desired_width(f32::INFINITY)
            .show(ui);
        if self.needs_focus {
            self.needs_focus = false;
            // The old text is selected, so that typing replaces it.
            let all = CCursorRange::two(CCursor::new(0), CCursor::new(self.text.chars().count()));
            output.state.cursor.set_char_range(Some(all));
            output.state.store(ui.ctx(), output.response.id);
            output.response.request_focus();
        }
        output.response.response
    }
}

/// The parsed text of a search, in lower case.
struct Pattern {
    /// The only field to look in, if one was named.
    field: Option<String>,
    text: String,
    /// The number that a value must equal, if a field was named and the text is a number.
    number: Option<f64>,
}

impl Pattern {
    fn parse(input: &str) -> Self {
        let input = input.trim().to_lowercase();
        match input.split_once('=') {
            Some((field, text)) => {
                let text = text.trim();
                Self { field: Some(field.trim().to_owned()), text: text.to_owned(), number: Value::from(text).number() }
            }
            None => Self { field: None, text: input, number: None },
        }
    }

    /// Returns whether any value of `column` could match. This spares formatting millions of numbers to look for a
    /// word.
    fn may_match(&self, column: &Column) -> bool {
        let is_right_field = self.field.as_ref().is_none_or(|field| column.name.to_lowercase() == *field);
        let could_be_in_number = self.text.chars().all(|letter| letter.is_ascii_digit() || "+-.e".contains(letter));
        is_right_field && (could_be_in_number || column.value_types().has_text)
    }

    fn matches(&self, value: &Value, value_text: &str) -> bool {
        match self.number {
            Some(number) => value.number() == Some(number),
            None => value_text.to_lowercase().contains(&self.text),
        }
    }
}

/// Returns the best matches, with each feature at most once.
fn find(request: SearchRequest) -> Vec<SearchResult> {
    let pattern = Pattern::parse(&request.text);
    let mut results: Vec<SearchResult> = Vec::new();
    if pattern.text.is_empty() {
        return results;
    }
    let mut value_text = String::new();
    for (item_id, features) in request.layers {
        let mut has_matched = vec![false; features.count];
        for column in features.columns.iter().filter(|column| pattern.may_match(column)) {
            column.for_each(|index, value| {
                if has_matched.get(index) != Some(&false) {
                    return;
                }
                value_text.clear();
                write!(value_text, "{value}").ok();
                if pattern.matches(value, &value_text) {
                    has_matched[index] = true;
                    insert_result(&mut results, FeatureId { item_id, index: index as u32 }, &value_text);
                }
            });
        }
    }
    results
}

/// Adds a result in order of length, after those that are equally long, and keeps the first [`MAX_RESULTS`].
fn insert_result(results: &mut Vec<SearchResult>, feature: FeatureId, value: &str) {
    let position = results.partition_point(|result| result.value.len() <= value.len());
    if position < MAX_RESULTS {
        results.insert(position, SearchResult { feature, value: value.to_owned() });
        results.truncate(MAX_RESULTS);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_number_in_a_field_must_match_whole_and_text_may_match_in_part() {
        let columns = vec![Column::new("plot", [29, 9, 90]), Column::new("name", ["Ordino", "9", "Canillo 9"])];
        let layer = Shared::from(Features { count: 3, columns, ..default() });
        for (text, expected) in
            [("plot=9", &[1][..]), ("PLOT = 9.0", &[1]), ("name=9", &[1]), ("name=ord", &[0]), ("9", &[1, 0, 2])]
        {
            let results = find(SearchRequest { text: text.into(), layers: vec![(0, layer.clone())] });
            assert_eq!(results.iter().map(|result| result.feature.index).collect::<Vec<_>>(), expected, "{text}");
        }
    }
}
