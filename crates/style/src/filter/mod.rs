//! Filters: conditions on attributes, in the SQL that QGIS and `ogr2ogr -where` accept. No database ever sees one.
//!
//! `tokens` and `parser` turn the text into an `expression` tree, and `bound` evaluates that over the pages of a layer.
//! The grammar is small, and every error must name its position, so it is parsed here and not by a full SQL parser.

mod bound;
mod dates;
mod error;
mod expression;
mod functions;
mod parser;
mod tokens;

use std::fmt;
use std::ops::Range;
use std::str::FromStr;
use std::sync::Arc;

#[cfg(feature = "bevy")]
use bevy_ecs::reflect::ReflectComponent;
#[cfg(feature = "bevy")]
use bevy_reflect::{ReflectDeserialize, ReflectSerialize};
use drape_data::{Features, ROWS_PER_PAGE};
use rayon::prelude::*;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

pub(crate) use self::bound::{BoundFilters, FilterPage};
pub use self::error::{FilterError, FilterErrorKind};
use self::parser::{ParsedFilter, is_plain_name, parse};
use crate::fields::{FieldNames, page_count};

/// A condition on a feature's attributes, in SQL. On a `Layer`, it leaves out the features that do not match.
///
/// It supports comparisons, `AND`, `OR`, `NOT`, `IN`, `LIKE`, `ILIKE`, `BETWEEN`, `IS NULL`, arithmetic and a few
/// functions. Text goes in single quotes, and the name of a field may go in double quotes.
///
/// ```
/// use drape_data::{Column, Features};
/// use drape_style::Filter;
///
/// let columns = vec![Column::new("land use", ["wood", "farm", "park"]), Column::new("area", [1.5, 9.0, 4.0])];
/// let parcels = Features { count: 3, columns, ..Features::default() };
///
/// let filter = Filter::new(r#""land use" IN ('wood', 'park') AND area > 2"#)?;
/// assert_eq!(filter.select(&parcels), [2]);
///
/// // An error tells where in the text it is.
/// assert_eq!(Filter::new("area > > 2").unwrap_err().position(), 8);
/// # Ok::<(), drape_style::FilterError>(())
/// ```
#[derive(Clone, Debug)]
#[cfg_attr(feature = "bevy", derive(bevy_ecs::component::Component, bevy_reflect::Reflect))]
#[cfg_attr(feature = "bevy", reflect(opaque, Component, Clone, Debug, PartialEq, Serialize, Deserialize))]
pub struct Filter(Arc<ParsedFilter>);

impl Filter {
    /// Parses `text`. The names of fields are not checked until the filter meets a layer.
    pub fn new(text: &str) -> Result<Self, FilterError> {
        Ok(Self(Arc::new(parse(text)?)))
    }

    /// Returns the text that the filter was parsed from.
    pub fn text(&self) -> &str {
        &self.0.text
    }

    pub(crate) fn parsed(&self) -> &ParsedFilter {
        &self.0
    }

    /// Checks that every field that the filter names is among `names`.
    pub fn check(&self, names: &FieldNames) -> Result<(), FilterError> {
        let Some(unknown) = self.0.field_refs.iter().find(|field| !names.has(&field.name)) else { return Ok(()) };
        let offset = unknown.span.start;
        let may_be_text = self.text()[..offset].trim_end().ends_with(['=', ',']);
        let kind = FilterErrorKind::UnknownField { field: names.describe_missing(&unknown.name), may_be_text };
        Err(FilterError::new(self.text(), offset, kind))
    }

    /// Returns the filter with each field's name replaced by what `rename` gives for it.
    ///
    /// Where `rename` gives `None`, the operand of the outermost `OR` that names the field is dropped. The result is
    /// `None` if no operand is left.
    ///
    /// ```
    /// let filter = drape_style::Filter::new("highway = 'path' OR railway = 'tram'")?;
    /// let renamed = filter.with_renamed_fields(|name| (name == "highway").then(|| "fclass".to_owned()));
    /// assert_eq!(renamed.unwrap().text(), "fclass = 'path'");
    /// # Ok::<(), drape_style::FilterError>(())
    /// ```
    pub fn with_renamed_fields(&self, rename: impl Fn(&str) -> Option<String>) -> Option<Self> {
        let rewrite = |operand: &Range<usize>| {
            let mut text = String::new();
            let mut copied_up_to = operand.start;
            for field in self.0.field_refs.iter().filter(|field| operand.contains(&field.span.start)) {
                text += &self.text()[copied_up_to..field.span.start];
                text += &quote_name(&rename(&field.name)?);
                copied_up_to = field.span.end;
            }
            Some(text + &self.text()[copied_up_to..operand.end])
        };
        let operands: Vec<String> = self.0.or_operands.iter().filter_map(rewrite).collect();
        Self::new(&operands.join(" OR ")).ok()
    }

    /// Returns the indices of the features that match, in order. A field that the layer lacks counts as null.
    pub fn select(&self, features: &Features) -> Vec<u32> {
        let bound = BoundFilters::new([Some(self.parsed())], features);
        let select_in_page = |page_index: usize| {
            let page = bound.page(page_index);
            let rows = (0..page.row_count).filter(move |&row| page.matches(0, row));
            rows.map(move |row| (page_index * ROWS_PER_PAGE + row) as u32)
        };
        (0..page_count(features)).into_par_iter().flat_map_iter(select_in_page).collect()
    }
}

/// Writes the name of a field for use in a filter. It is put in double quotes unless it is a plain word.
pub fn quote_name(name: &str) -> String {
    if is_plain_name(name) { name.to_owned() } else { format!("\"{}\"", name.replace('"', "\"\"")) }
}

/// Writes `text` as a string literal for use in a filter.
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
