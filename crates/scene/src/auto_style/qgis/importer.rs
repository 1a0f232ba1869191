//! The state that all the steps of one QGIS import share.

use std::collections::BTreeSet;

use drape_data::Features;
use drape_style::{FieldNames, Filter};

/// The length limit of one item in the note, in characters. Its text comes from the file.
const MAX_DESCRIPTION_LENGTH: usize = 200;

/// The layer that a style is imported for, and a record of what could not be converted.
pub(super) struct Importer<'a> {
    pub features: &'a Features,
    pub fields: FieldNames<'a>,
    unsupported: BTreeSet<String>,
}

impl<'a> Importer<'a> {
    pub fn new(features: &'a Features) -> Self {
        Self { features, fields: FieldNames::new(features), unsupported: BTreeSet::new() }
    }

    /// Records something that will not be drawn as QGIS draws it. `description` follows "except for" in the note.
    pub fn skip(&mut self, description: impl AsRef<str>) {
        let letters = description.as_ref().chars().take(MAX_DESCRIPTION_LENGTH);
        self.unsupported.insert(letters.filter(|letter| !letter.is_control()).collect());
    }

    /// Returns all that was skipped, sorted and without repeats.
    pub fn into_unsupported(self) -> Vec<String> {
        self.unsupported.into_iter().collect()
    }

    /// Parses a QGIS expression as a filter, and checks that the layer has the fields that it names.
    pub fn parse_filter(&self, expression: &str) -> Result<Filter, String> {
        let filter = Filter::new(expression).map_err(|error| error.to_string())?;
        filter.check(&self.fields).map_err(|error| error.to_string())?;
        Ok(filter)
    }
}
