//! The first style of a layer that has none: what QGIS keeps for it, else the one for OpenStreetMap, else a guess.
//!
//! Each is a plain [`Styling`], so the window can edit it and a scene can hold it.

mod colour;
mod contours;
mod osm;
mod polygons;
mod qgis;
mod sample;

use std::path::Path;

use bevy::prelude::*;
use drape_geometry::internal::Bounds;
use drape_gis::Features;
use drape_style::{Styling, has_simplestyle, rgb};

use self::colour::WATER_WORDS;
pub use self::colour::layer_colour;
use self::sample::Sample;
use crate::Embedded;

const WATER_LABEL: Srgba = rgb(0x1c5688);

/// A first style, and what the user should know of it.
#[derive(Clone, Default)]
pub struct Draft {
    pub styling: Styling,
    pub credit: Option<String>,
    /// Whether the layer has nothing to show.
    pub is_hidden: bool,
    pub notes: Vec<String>,
}

/// What the drafts of one scene have in common.
#[derive(Clone, Copy)]
pub struct Drafter {
    pub embedded: Embedded,
    /// The DEM's extent, if there is one.
    pub ground: Option<Bounds>,
}

/// The names of a layer and of its file, in lower case.
pub struct Title(String);

impl Title {
    pub fn new(layer: &str, source: &Path) -> Self {
        Self(format!("{layer} {}", source.file_stem().unwrap_or_default().display()).to_lowercase())
    }

    fn has(&self, words: &[&str]) -> bool {
        words.iter().any(|word| self.0.contains(word))
    }
}

/// The field that has the features' names.
fn name_field(sample: &Sample) -> Option<String> {
    const NAMES: [&str; 8] = ["name", "nom", "nombre", "nome", "naam", "namn", "navn", "nazwa"];
    let texts = || sample.columns.iter().filter(|column| column.sorts().has_text).map(|column| &column.name);
    let exact = NAMES.iter().find_map(|name| texts().find(|own| own.eq_ignore_ascii_case(name)));
    let alike = || texts().find(|own| own.to_lowercase().ends_with("_name"));
    sample.column("name").map(|column| &column.name).or(exact).or_else(alike).cloned()
}

impl Drafter {
    /// For a layer that was read from `source`.
    pub fn draft(&self, features: &Features, source: &Path) -> Draft {
        let mut notes = Vec::new();
        let imported = qgis::import(features, source, &mut notes).map(|styling| Draft { styling, ..default() });
        let sample = Sample::of(features);
        let mut draft = imported.unwrap_or_else(|| self.guess(features, &sample, source));
        draft.credit = draft.credit.or(osm::credit(features));
        notes.append(&mut draft.notes);
        Draft { notes, ..draft }
    }

    fn guess(&self, features: &Features, sample: &Sample, source: &Path) -> Draft {
        let (title, census) = (Title::new(&features.name, source), features.census());
        let mut draft = Draft::default();
        if !has_simplestyle(features) {
            if let Some(known) = osm::draft(features, sample, source, self.embedded.osm_style) {
                return known;
            }
            let guessed = match census.polygons {
                0 => contours::draft(features, sample, &title),
                _ => polygons::draft(features, sample, &title, self.ground),
            };
            draft = guessed.unwrap_or_default();
        }
        let style = &mut draft.styling.style;
        if style.colour_by.is_none() && draft.styling.rules.is_empty() {
            style.label = name_field(sample);
            style.label_colour = style.label.as_ref().filter(|_| title.has(&WATER_WORDS)).map(|_| WATER_LABEL.into());
        }
        draft
    }
}
