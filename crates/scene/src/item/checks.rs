//! Finds the keys of a layer's style that can have no effect on its data, and writes a note for each.

use drape_data::{Features, Value};
use drape_style::{Altitude, Extrusion, Field, FieldNames, Styling};

use crate::format::LayerEntry;

/// The keys of one style that lift features off the ground.
#[derive(Clone, PartialEq)]
pub(super) struct ElevationKeys {
    extrude: Option<Extrusion>,
    altitude: Option<Altitude>,
    curtain: Option<bool>,
}

/// Collects the elevation keys of each of a layer's rules, and of its style.
pub(super) fn elevation_keys(entry: &LayerEntry) -> Vec<ElevationKeys> {
    let styles = entry.rules.iter().map(|rule| &rule.style).chain([&entry.style]);
    styles
        .map(|style| ElevationKeys { extrude: style.extrude.clone(), altitude: style.altitude, curtain: style.curtain })
        .collect()
}

/// Writes a note for each key that names a field which the layer lacks.
pub(super) fn missing_field_notes(styling: &Styling, features: &Features, layer_name: &str) -> Vec<String> {
    let fields = FieldNames::new(features);
    let mut notes = Vec::new();
    for (key, field) in styling.styles().flat_map(|style| style.attributes()) {
        if !fields.has(field) {
            notes.push(format!("`{layer_name}` has no use for `{key}`: {}", fields.describe_missing(field)));
        }
    }
    notes
}

/// Writes a note for each elevation key that the data cannot serve. This may read a whole column.
pub(super) fn elevation_notes(styling: &Styling, features: &Features, layer_name: &str) -> Vec<String> {
    let mut notes = Vec::new();

    let is_on_ground = !features.has_z() && styling.style.altitude.is_none();
    if styling.style.curtain == Some(true) && is_on_ground {
        notes.push(format!("`{layer_name}` has no use for `curtain`, because it lies on the ground"));
    }

    notes.extend(extrusion_note(styling, features, layer_name));

    let uses_z = styling.styles().any(|style| style.altitude.is_some_and(|altitude| altitude != Altitude::Ground));
    if uses_z && !features.has_z() {
        notes.push(format!("`{layer_name}` stays on the ground, because it has no Z"));
    }
    notes
}

fn extrusion_note(styling: &Styling, features: &Features, layer_name: &str) -> Option<String> {
    let extrusion = styling.style.extrude.as_ref()?;
    if *extrusion == Extrusion::Metres(0.0) {
        return None;
    }
    if features.counts().polygons == 0 {
        return Some(format!("`{layer_name}` has no use for `extrude`, because it has no polygons"));
    }
    // The columns of a streamed layer are too long to read for a note.
    if let Extrusion::Field(field) = extrusion
        && features.streamed.is_none()
    {
        let count = count_invalid_heights(Field::find(features, field)?);
        if count > 0 {
            return Some(format!(
                "`{layer_name}` has no height in `{field}` for {count} of its features, which stay flat"
            ));
        }
    }
    None
}

/// Counts the values in `field` that are neither null nor a height.
fn count_invalid_heights(field: Field) -> usize {
    let mut count = 0;
    field.for_each(|value| {
        let is_height = Extrusion::height_from_value(value).is_some_and(|metres| metres >= 0.0);
        if *value != Value::Null && !is_height {
            count += 1;
        }
    });
    count
}
