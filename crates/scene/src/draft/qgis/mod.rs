//! Turns a style that QGIS wrote into ours. What we cannot draw gets a note, and the rest is kept.

mod labels;
mod renderer;
mod symbol;

use std::collections::BTreeSet;
use std::path::Path;

use drape_data::Features;
use drape_data::xml::{self, Element};
use drape_gdal::{QgisStyle, qgis_style};
use drape_style::{FieldNames, Style, Styling};

use crate::is_demo;

/// QGIS's screen, in pixels for a millimetre.
const PIXELS_PER_MM: f64 = 96.0 / 25.4;
/// From how far a picture of 720 rows has the scale 1:1.
const METRES_PER_SCALE: f64 = 869.0 / PIXELS_PER_MM / 1000.0;
const MOST_LOSSES_NAMED: usize = 8;

struct Importer<'a> {
    features: &'a Features,
    names: FieldNames<'a>,
    /// What is not drawn as QGIS would.
    losses: BTreeSet<String>,
}

fn number(element: &Element, attribute: &str) -> Option<f64> {
    element.attribute(attribute)?.trim().parse().ok().filter(|number: &f64| number.is_finite())
}

fn has(element: &Element, attribute: &str, value: &str) -> bool {
    element.attribute(attribute).is_some_and(|own| own == value)
}

/// The distance for the denominator of a scale. Zero is no limit.
fn distance_m(element: &Element, attribute: &str) -> Option<f64> {
    number(element, attribute).filter(|&scale| scale > 0.0).map(|scale| (scale * METRES_PER_SCALE).round().min(1e11))
}

/// Keeps a style within two more distances.
fn limit(style: &mut Style, nearest_m: Option<f64>, furthest_m: Option<f64>) {
    style.min_distance = style.min_distance.into_iter().chain(nearest_m).reduce(f64::max);
    style.max_distance = style.max_distance.into_iter().chain(furthest_m).reduce(f64::min);
}

impl Importer<'_> {
    fn lose(&mut self, what: impl Into<String>) {
        self.losses.insert(what.into().chars().take(200).filter(|letter| !letter.is_control()).collect());
    }

    fn styling(&mut self, root: &Element) -> Result<Styling, String> {
        if root.name != "qgis" {
            return Err("is no QGIS style".into());
        }
        let mut styling = match root.child("renderer-v2") {
            Some(renderer) => self.renderer(renderer)?,
            None if root.child("labeling").is_some() => Styling::default(),
            None => return Err("has no symbols for a map".into()),
        };
        styling.style.opacity = root.number("layerOpacity").filter(|opacity| (0.0..1.0).contains(opacity));
        if root.number("blendMode").is_some_and(|mode| mode != 0.0) {
            self.lose("its blending mode");
        }
        if has(root, "hasScaleBasedVisibilityFlag", "1") {
            let nearest_m = distance_m(root, "maxScale");
            let furthest_m = distance_m(root, "minScale");
            limit(&mut styling.style, nearest_m, furthest_m);
            let has_limits = |style: &&mut Style| style.min_distance.or(style.max_distance).is_some();
            let of_rules = styling.rules.iter_mut().map(|rule| &mut rule.style).filter(has_limits);
            of_rules.for_each(|style| limit(style, nearest_m, furthest_m));
        }
        if let Some(labeling) = root.child("labeling").filter(|_| !has(root, "labelsEnabled", "0")) {
            self.labels(labeling, &mut styling.style);
        }
        Ok(styling)
    }
}

/// The style that QGIS keeps for a layer, if it has one that can be used.
pub fn import(features: &Features, source: &Path, notes: &mut Vec<String>) -> Option<Styling> {
    let QgisStyle { origin, text } = (!is_demo(source)).then(|| qgis_style(source, &features.name))??;
    let mut importer = Importer { features, names: FieldNames::new(features), losses: BTreeSet::new() };
    let read = |text: String| importer.styling(&xml::parse(&text).map_err(|cause| cause.to_string())?);
    let name = &features.name;
    let imported = text.map_err(|cause| cause.to_string()).and_then(read);
    let mut losses: Vec<String> = importer.losses.into_iter().collect();
    if losses.len() > MOST_LOSSES_NAMED {
        let more = losses.split_off(MOST_LOSSES_NAMED).len();
        losses.push(format!("{more} more"));
    }
    notes.push(match &imported {
        Err(cause) => format!("`{name}` does not take the style in {origin}, which {cause}"),
        Ok(_) if losses.is_empty() => format!("`{name}` has the QGIS style in {origin}"),
        Ok(_) => format!("`{name}` has the QGIS style in {origin}, but for {}", losses.join("; ")),
    });
    imported.ok()
}
