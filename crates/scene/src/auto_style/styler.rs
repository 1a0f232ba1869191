//! Tries each way of styling a layer in turn.

use std::path::Path;

use bevy_color::Color;
use drape_data::Features;
use drape_geometry::plane::Bounds;
use drape_style::{Style, Width, has_simplestyle};

use super::outcome::{AutoStyle, StyleOrigin};
use super::palette::ROUTE_COLOUR;
use super::sample::sample_rows;
use super::title::LayerTitle;
use super::{contours, labels, osm, polygons, qgis};
use crate::loader::Loader;

/// Chooses automatic styles for the layers of one scene.
#[derive(Clone)]
pub struct AutoStyler {
    /// Finds the styles that QGIS has saved.
    pub loader: Loader,
    /// The extent of the terrain, if there is one. Polygons that cover much of it are drawn as outlines.
    pub ground: Option<Bounds>,
}

impl AutoStyler {
    /// Chooses a style for `features`, which were read from `address`.
    pub fn style_for(&self, features: &Features, address: &Path) -> AutoStyle {
        let saved_style =
            self.loader.source(address).ok().and_then(|source| source.saved_style(address, &features.name));
        let (qgis_styling, qgis_note) = match saved_style.map(|saved| qgis::import(&saved, features)) {
            Some(import) => (import.styling, Some(import.note)),
            None => (None, None),
        };
        let mut auto_style = match qgis_styling {
            Some(styling) => AutoStyle { styling, origin: StyleOrigin::Qgis, ..AutoStyle::default() },
            None => self.guess(features, address),
        };
        auto_style.credit = auto_style.credit.or(osm::osm_credit(features));
        if let Some(note) = qgis_note {
            auto_style.notes.insert(0, note);
        }
        auto_style
    }

    fn guess(&self, features: &Features, address: &Path) -> AutoStyle {
        let sample = sample_rows(features);
        let title = LayerTitle::new(&features.name, address);
        let guess = if has_simplestyle(features) {
            None
        } else if let Some(osm_style) = osm::style(features, &sample, address) {
            return osm_style;
        } else if features.counts().polygons > 0 {
            polygons::style(features, &sample, &title, self.ground)
        } else {
            route_style(features, address).or_else(|| contours::style(features, &sample, &title))
        };

        let mut auto_style = guess.unwrap_or_default();
        let styling = &mut auto_style.styling;
        if styling.style.colour_by.is_none() && styling.rules.is_empty() {
            labels::add_name_labels(styling, &sample, &title);
        }
        auto_style
    }
}

/// Styles the track in a GPX file, so that it stands out from the roads that it follows.
fn route_style(features: &Features, address: &Path) -> Option<AutoStyle> {
    let is_gpx = address.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gpx"));
    if !is_gpx || features.counts().lines == 0 {
        return None;
    }
    let line = Style::default().with_stroke(ROUTE_COLOUR, Width::Pixels(2.5));
    Some(line.with_casing(Color::WHITE).with_casing_width(0.8).into())
}
