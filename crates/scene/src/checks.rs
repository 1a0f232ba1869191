//! Checks a layer's style against its data. A key that can do nothing gets a note, and a filter that cannot is an error.

use drape_data::{Features, FileError, Value};
use drape_style::{Altitude, Extrusion, Field, FieldNames, Styling};

use crate::{Item, LayerEntry};

fn curtain_note(styling: &Styling, features: &Features, name: &str) -> Option<String> {
    let is_on_ground = !features.has_z() && styling.style.altitude.is_none();
    (styling.style.curtain == Some(true) && is_on_ground)
        .then(|| format!("`{name}` has no use for `curtain`, as it lies on the ground"))
}

/// How many features have a value in `field` that is no height.
fn count_unusable_heights(field: Field) -> usize {
    let is_height = |cell: &Value| Extrusion::height_from_value(cell).is_some_and(|metres| metres >= 0.0);
    let mut count = 0;
    field.for_each(|cell| count += usize::from(*cell != Value::Null && !is_height(cell)));
    count
}

fn extrusion_note(styling: &Styling, features: &Features, name: &str) -> Option<String> {
    match styling.style.extrude.as_ref()? {
        Extrusion::Metres(0.0) => None,
        _ if features.counts().polygons == 0 => {
            Some(format!("`{name}` has no use for `extrude`, as it has no polygons"))
        }
        Extrusion::Field(field) if features.streamed.is_none() => {
            let count = count_unusable_heights(Field::find(features, field)?);
            (count > 0)
                .then(|| format!("`{name}` has no height in `{field}` for {count} of its features, which stay flat"))
        }
        _ => None,
    }
}

fn altitude_note(styling: &Styling, features: &Features, name: &str) -> Option<String> {
    let is_wanted = styling.styles().any(|style| style.altitude.is_some_and(|altitude| altitude != Altitude::Ground));
    (is_wanted && !features.has_z()).then(|| format!("`{name}` stays on the ground, as it has no Z"))
}

/// What the notes on raising go by, in the style and in each rule.
fn raising_keys(entry: &LayerEntry) -> Vec<(Option<Extrusion>, Option<Altitude>, Option<bool>)> {
    let styles = entry.rules.iter().map(|rule| &rule.style).chain([&entry.style]);
    styles.map(|style| (style.extrude.clone(), style.altitude, style.curtain)).collect()
}

impl Item {
    /// Runs `change`, and renews the notes on raising if it has touched what they go by.
    pub fn restyle(&mut self, change: impl FnOnce(&mut Self)) {
        let before = raising_keys(&self.entry);
        change(self);
        if raising_keys(&self.entry) != before {
            self.check_raising();
        }
    }

    fn note_once(&mut self, note: String) {
        if !self.style_notes.contains(&note) {
            self.style_notes.push(note);
        }
    }

    /// Notes the keys that raise features and have nothing to go by. It may read a whole column.
    fn check_raising(&mut self) {
        let Some(features) = self.features() else { return };
        let (styling, name) = (self.entry.styling(), self.name());
        let notes = [
            curtain_note(&styling, features, &name),
            extrusion_note(&styling, features, &name),
            altitude_note(&styling, features, &name),
        ];
        self.raising_notes = notes.into_iter().flatten().collect();
    }

    /// Fails if a filter names a field that it lacks. A key of a style that does so gets a note.
    pub(crate) fn check_style(&mut self) -> Result<(), FileError> {
        self.check_raising();
        let Some(features) = self.features().cloned() else { return Ok(()) };
        let (styling, name) = (self.entry.styling(), self.name());
        let fields = FieldNames::new(&features);
        for (key, field) in styling.styles().flat_map(|style| style.attributes()) {
            if !fields.has(field) {
                self.note_once(format!("`{name}` has no use for `{key}`: {}", fields.describe_missing(field)));
            }
        }
        styling.check(&fields).map_err(|cause| FileError::new(&self.entry.source, format!("layer `{name}`: {cause}")))
    }
}
