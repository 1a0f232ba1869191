//! The first style of a layer that has none: what QGIS keeps for it, else the one for OpenStreetMap, else a guess.
//!
//! Each is a plain [`Styling`], so the window can edit it and a scene can hold it.

mod colour;
mod contours;
mod names;
mod osm;
mod polygons;
mod qgis;
mod sample;

use std::path::Path;

use bevy::prelude::*;
use drape_data::Features;
use drape_geometry::plane::Bounds;
use drape_style::{Style, Styling, Width, has_simplestyle, rgb};

pub use self::colour::layer_colour;
pub use self::osm::credit_for;
use self::sample::Sample;
use crate::Embedded;
use crate::item::Origin;

const ROUTE: Srgba = rgb(0xd1176b);

/// A first style, and what the user should know of it.
#[derive(Clone, Default)]
pub struct Draft {
    pub styling: Styling,
    pub origin: Origin,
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
pub struct Title([String; 2]);

impl Title {
    pub fn new(layer: &str, source: &Path) -> Self {
        Self([layer.to_lowercase(), source.file_stem().unwrap_or_default().to_string_lossy().to_lowercase()])
    }

    fn has(&self, words: &[&str]) -> bool {
        words.iter().any(|word| self.0.iter().any(|name| name.contains(word)))
    }

    /// Whether one of `words` is in the last word of a name, which says what it is: `salt_lake_county` is no lake.
    fn ends_with(&self, words: &[&str]) -> bool {
        let lasts = || {
            self.0
                .iter()
                .filter_map(|name| name.rsplit(|letter: char| !letter.is_alphabetic()).find(|part| part.len() > 3))
        };
        words.iter().any(|word| lasts().any(|last| last.contains(word)))
    }
}

/// A walk or a ride, which must stand out from the roads that it follows.
fn route(features: &Features, source: &Path) -> Option<Draft> {
    let is_gpx = source.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gpx"));
    let mut style = Style::default().with_stroke(ROUTE, Width::Pixels(2.5));
    (style.casing, style.casing_width) = (Some(Color::WHITE), Some(0.8));
    (is_gpx && features.counts().lines > 0).then(|| Draft { styling: Styling { style, ..default() }, ..default() })
}

impl Drafter {
    /// For a layer that was read from `source`.
    pub fn draft(&self, features: &Features, source: &Path) -> Draft {
        let mut notes = Vec::new();
        let mut draft = match qgis::import(features, source, &mut notes) {
            Some(styling) => Draft { styling, origin: Origin::Imported, ..default() },
            None => self.guess(features, &Sample::of(features), source),
        };
        draft.credit = draft.credit.or(credit_for(features));
        notes.append(&mut draft.notes);
        Draft { notes, ..draft }
    }

    fn guess(&self, features: &Features, sample: &Sample, source: &Path) -> Draft {
        let (title, counts) = (Title::new(&features.name, source), features.counts());
        let mut draft = Draft::default();
        if !has_simplestyle(features) {
            if let Some(known) = osm::draft(features, sample, source, self.embedded.osm_style) {
                return known;
            }
            let guessed = match counts.polygons {
                0 => route(features, source).or_else(|| contours::draft(features, sample, &title)),
                _ => polygons::draft(features, sample, &title, self.ground),
            };
            draft = guessed.unwrap_or_default();
        }
        if draft.styling.style.colour_by.is_none() && draft.styling.rules.is_empty() {
            names::add_labels(&mut draft.styling, sample, &title);
        }
        draft
    }
}
