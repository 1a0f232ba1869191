//! Labels for a layer whose features have names.

use bevy::prelude::*;
use drape_data::Column;
use drape_style::{Filter, Rule, Styling, quote_name, quote_text, rgb};

use super::Title;
use super::colour::WATER_WORDS;
use super::sample::Sample;

const WATER_LABEL: Srgba = rgb(0x1c5688);
/// What programs and people write for no name.
const PLACEHOLDERS: [&str; 8] = ["none", "null", "<null>", "nan", "n/a", "unknown", "unnamed", "no name"];

fn name_column(sample: &Sample) -> Option<&Column> {
    const NAMES: [&str; 7] = ["nom", "nombre", "nome", "naam", "namn", "navn", "nazwa"];
    let texts = || sample.columns.iter().filter(|column| column.value_types().has_text);
    let translated = || texts().find(|column| NAMES.iter().any(|name| column.name.eq_ignore_ascii_case(name)));
    let alike = || texts().find(|column| column.name.to_lowercase().ends_with("_name"));
    sample.column("name").or_else(translated).or_else(alike)
}

/// The features that say in words that they have no name. One alone may be the town of None.
fn unnamed(column: &Column) -> Option<Filter> {
    let mut found: Vec<String> = column.to_vec().iter().map(ToString::to_string).collect();
    found.retain(|name| PLACEHOLDERS.contains(&name.to_lowercase().as_str()));
    if found.len() < 2 {
        return None;
    }
    found.sort();
    found.dedup();
    let list: Vec<String> = found.iter().map(|name| quote_text(name)).collect();
    Filter::new(&format!("{} IN ({})", quote_name(&column.name), list.join(", "))).ok()
}

pub fn add_labels(styling: &mut Styling, sample: &Sample, title: &Title) {
    let Some(column) = name_column(sample) else { return };
    styling.style.label = Some(column.name.clone());
    if title.has(&WATER_WORDS) {
        styling.style.label_colour = Some(WATER_LABEL.into());
        styling.style.label_size = Some(12.0);
    }
    if let Some(filter) = unnamed(column) {
        styling.rules.push_mut(Rule::new(filter, default())).style.label = Some(String::new());
    }
}
