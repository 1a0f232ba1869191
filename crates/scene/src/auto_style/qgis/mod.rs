//! Imports a style that QGIS has saved, from the XML of a `.qml` file.
//!
//! A QGIS style has a *renderer*, which decides what symbol each feature gets, and optionally *labeling*. Each symbol
//! is a stack of *symbol layers*. A renderer becomes a list of rules, and each symbol is flattened into one style.
//! Whatever drape cannot draw is listed in a note, and the rest is kept.

mod importer;
mod labels;
mod renderer;
mod symbol;
mod symbol_layer;
mod values;

use drape_data::Features;
use drape_data::source::SavedStyle;
use drape_data::xml::{self, Element};
use drape_style::Styling;

use self::importer::Importer;
use self::values::{DistanceRange, has_attribute};

/// How many unsupported things a note names, before it only counts the rest.
const MAX_NAMED_IN_NOTE: usize = 8;

/// The result of importing a QGIS style.
pub struct QgisImport {
    /// The converted style, or `None` if it cannot be used at all.
    pub styling: Option<Styling>,
    /// Says where the style is from and what it has lost, or why it is not used.
    pub note: String,
}

/// Converts a saved style for use with `features`.
pub fn import(saved: &SavedStyle, features: &Features) -> QgisImport {
    let name = &features.name;
    let location = &saved.location;
    let mut importer = Importer::new(features);
    let styling = match convert_document(&mut importer, saved) {
        Ok(styling) => styling,
        Err(cause) => {
            let note = format!("`{name}` does not take the style in {location}, which {cause}");
            return QgisImport { styling: None, note };
        }
    };

    let mut unsupported = importer.into_unsupported();
    if unsupported.len() > MAX_NAMED_IN_NOTE {
        let unnamed = unsupported.split_off(MAX_NAMED_IN_NOTE);
        unsupported.push(format!("{} more", unnamed.len()));
    }
    let mut note = format!("`{name}` has the QGIS style in {location}");
    if !unsupported.is_empty() {
        note += &format!(", except for {}", unsupported.join("; "));
    }
    QgisImport { styling: Some(styling), note }
}

/// An error completes the sentence "the style, which …".
fn convert_document(importer: &mut Importer, saved: &SavedStyle) -> Result<Styling, String> {
    let text = saved.xml.as_ref().map_err(String::clone)?;
    let root = xml::parse(text).map_err(|error| error.to_string())?;
    if root.name != "qgis" {
        return Err("is not a QGIS style".into());
    }
    let labeling = root.child("labeling");
    let mut styling = match root.child("renderer-v2") {
        Some(element) => renderer::convert_renderer(importer, element)?,
        None if labeling.is_some() => Styling::default(),
        None => return Err("has no symbols for a vector layer".into()),
    };

    styling.style.opacity = root.number("layerOpacity").filter(|opacity| (0.0..1.0).contains(opacity));
    if root.number("blendMode").is_some_and(|mode| mode != 0.0) {
        importer.skip("its blending mode");
    }
    if has_attribute(&root, "hasScaleBasedVisibilityFlag", "1") {
        apply_layer_scales(&root, &mut styling);
    }
    if let Some(labeling) = labeling
        && !has_attribute(&root, "labelsEnabled", "0")
    {
        labels::convert_labels(importer, labeling, &mut styling.style);
    }
    Ok(styling)
}

/// Limits the whole layer to the scales at which QGIS shows it.
fn apply_layer_scales(root: &Element, styling: &mut Styling) {
    // QGIS calls the most detailed scale the maximum.
    let range = DistanceRange::from_scales(root, "maxScale", "minScale");
    range.restrict(&mut styling.style);
    // A rule's own limits override those of the layer, so they are narrowed too.
    for rule in &mut styling.rules {
        if rule.style.min_distance.is_some() || rule.style.max_distance.is_some() {
            range.restrict(&mut rule.style);
        }
    }
}
