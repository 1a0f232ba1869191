//! Labels the features of a layer that has a field of names.

use drape_data::{Column, Features};
use drape_style::{Filter, Rule, Style, Styling, quote_name, quote_text};

use super::palette::WATER_LABEL_COLOUR;
use super::title::{LayerTitle, WATER_WORDS};

/// The word "name" in other languages.
const TRANSLATIONS_OF_NAME: [&str; 7] = ["nom", "nombre", "nome", "naam", "namn", "navn", "nazwa"];
/// What programs and people write when a feature has no name.
const PLACEHOLDERS: [&str; 8] = ["none", "null", "<null>", "nan", "n/a", "unknown", "unnamed", "no name"];

/// Adds labels to `styling` if `sample` has a field that looks like the names of its features.
pub fn add_name_labels(styling: &mut Styling, sample: &Features, title: &LayerTitle) {
    let Some(column) = name_column(sample) else { return };
    styling.style.label = Some(column.name.clone());
    if title.contains_any(&WATER_WORDS) {
        styling.style.label_colour = Some(WATER_LABEL_COLOUR.into());
        styling.style.label_size = Some(12.0);
    }
    if let Some(filter) = placeholder_filter(column) {
        styling.rules.push(Rule::new(filter, Style::default().with_label("")));
    }
}

fn name_column(sample: &Features) -> Option<&Column> {
    let find_text_column = |has_fitting_name: fn(&str) -> bool| {
        let mut candidates = sample.columns.iter().filter(|column| has_fitting_name(&column.name.to_lowercase()));
        candidates.find(|column| column.value_types().has_text)
    };
    sample
        .column("name")
        .or_else(|| find_text_column(|name| TRANSLATIONS_OF_NAME.contains(&name)))
        .or_else(|| find_text_column(|name| name.ends_with("_name")))
}

/// Returns a filter for the features whose name is a placeholder, such as `unnamed`.
///
/// There must be at least two. A single one may be a real name, like that of the town of None in Piedmont.
fn placeholder_filter(column: &Column) -> Option<Filter> {
    let mut placeholders: Vec<String> = column.to_vec().iter().map(ToString::to_string).collect();
    placeholders.retain(|name| PLACEHOLDERS.contains(&name.to_lowercase().as_str()));
    if placeholders.len() < 2 {
        return None;
    }
    placeholders.sort();
    placeholders.dedup();
    let literals: Vec<String> = placeholders.iter().map(|name| quote_text(name)).collect();
    Filter::new(&format!("{} IN ({})", quote_name(&column.name), literals.join(", "))).ok()
}
