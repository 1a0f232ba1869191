//! Conditions on attributes, in the SQL that QGIS and `ogr2ogr -where` take. No database ever sees one.
//!
//! The grammar is small, and each mistake needs its place. So it is parsed here, and not by a crate for all of SQL.

mod bound;
mod dates;
mod expression;
mod functions;
mod parser;
mod tokens;

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

#[cfg(feature = "bevy")]
use bevy_ecs::reflect::ReflectComponent;
#[cfg(feature = "bevy")]
use bevy_reflect::{ReflectDeserialize, ReflectSerialize};
use drape_data::{Features, ROWS_PER_PAGE};
use rayon::prelude::*;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

pub(crate) use self::bound::{BoundFilters, Rows};
use self::parser::{Parsed, is_plain_name, parse};
use crate::fields::{FieldNames, page_count};

/// What is wrong, and at which byte.
struct Mistake {
    at: usize,
    cause: String,
}

/// Why some text is not a [`Filter`]. It names the place.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("in the filter `{excerpt}`, at character {place}: {cause}")]
pub struct FilterError {
    excerpt: String,
    place: usize,
    cause: String,
}

impl FilterError {
    fn new(text: &str, Mistake { at, cause }: Mistake) -> Self {
        const LETTERS_EACH_WAY: usize = 40;
        let place = text[..at].chars().count();
        let first = place.saturating_sub(LETTERS_EACH_WAY);
        let mut letters = text.chars().skip(first).map(|letter| if letter.is_control() { ' ' } else { letter });
        let shown: String = letters.by_ref().take(2 * LETTERS_EACH_WAY).collect();
        let [before, after] = [first > 0, letters.next().is_some()].map(|is_cut| if is_cut { "…" } else { "" });
        Self { excerpt: format!("{before}{shown}{after}"), place: place + 1, cause }
    }
}

/// A condition on a feature's attributes, in SQL. On a `Layer`, it leaves out the features that do not fit.
///
/// It has comparisons, `AND`, `OR`, `NOT`, `IN`, `LIKE`, `ILIKE`, `BETWEEN`, `IS NULL` and arithmetic. Text goes in
/// single quotes, and the name of a field may go in double ones: `"land use" IN ('wood', 'park') AND area > 2`.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "bevy", derive(bevy_ecs::component::Component, bevy_reflect::Reflect))]
#[cfg_attr(feature = "bevy", reflect(opaque, Component, Clone, Debug, PartialEq, Serialize, Deserialize))]
pub struct Filter(Arc<Parsed>);

impl Filter {
    /// Parses `text`.
    pub fn new(text: &str) -> Result<Self, FilterError> {
        parse(text).map(|parsed| Self(Arc::new(parsed))).map_err(|mistake| FilterError::new(text, mistake))
    }

    /// As it was written.
    pub fn text(&self) -> &str {
        &self.0.text
    }

    /// Fails if it names a field that a layer lacks.
    #[doc(hidden)]
    pub fn check(&self, names: &FieldNames) -> Result<(), FilterError> {
        let Some(wrong) = self.0.mentions.iter().find(|mention| !names.has(&mention.name)) else { return Ok(()) };
        let is_compared = self.text()[..wrong.span.start].trim_end().ends_with(['=', ',']);
        let hint = if is_compared { "; text goes in 'single quotes'" } else { "" };
        Err(FilterError::new(
            self.text(),
            Mistake { at: wrong.span.start, cause: names.describe_missing(&wrong.name) + hint },
        ))
    }

    /// The same for a layer that calls its fields as `rename` says. The parts of the outermost `OR` that name a field
    /// which it lacks are dropped.
    #[doc(hidden)]
    pub fn with_renamed_fields(&self, rename: impl Fn(&str) -> Option<String>) -> Option<Self> {
        let rewritten = |part: &std::ops::Range<usize>| {
            let (mut text, mut done) = (String::new(), part.start);
            for mention in self.0.mentions.iter().filter(|mention| part.contains(&mention.span.start)) {
                text.extend([&self.text()[done..mention.span.start], &quote_name(&rename(&mention.name)?)]);
                done = mention.span.end;
            }
            Some(text + &self.text()[done..part.end])
        };
        Self::new(&self.0.alternatives.iter().filter_map(rewritten).collect::<Vec<_>>().join(" OR ")).ok()
    }

    /// The features that fit, in order.
    #[doc(hidden)]
    pub fn select(&self, features: &Features) -> Vec<u32> {
        let bound = BoundFilters::new([Some(self)], features);
        let of_page = |page: usize| {
            let rows = bound.page(page);
            let fitting = (0..rows.count).filter(move |&row| rows.fits(0, row));
            fitting.map(move |row| (page * ROWS_PER_PAGE + row) as u32)
        };
        (0..page_count(features)).into_par_iter().flat_map_iter(of_page).collect()
    }
}

/// The name of a field, as a filter has it.
pub fn quote_name(name: &str) -> String {
    if is_plain_name(name) { name.to_owned() } else { format!("\"{}\"", name.replace('"', "\"\"")) }
}

/// Text, as a filter has it.
pub fn quote_text(text: &str) -> String {
    format!("'{}'", text.replace('\'', "''"))
}

impl PartialEq for Filter {
    fn eq(&self, other: &Self) -> bool {
        self.text() == other.text()
    }
}

impl FromStr for Filter {
    type Err = FilterError;

    fn from_str(text: &str) -> Result<Self, FilterError> {
        Self::new(text)
    }
}

impl fmt::Display for Filter {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.text().fmt(f)
    }
}

impl Serialize for Filter {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.text())
    }
}

impl<'de> Deserialize<'de> for Filter {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::new(&String::deserialize(deserializer)?).map_err(serde::de::Error::custom)
    }
}
