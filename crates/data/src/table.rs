//! The attributes of a layer.

use std::borrow::Cow;
use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::stored::StoredValues;

/// Columns are stored, and worked through, so many rows at a time.
pub const ROWS_PER_PAGE: usize = 2048;

/// One attribute of one feature.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// No value.
    #[default]
    Null,
    /// A whole number.
    Integer(i64),
    /// Any other number.
    Real(f64),
    /// Text, a date in ISO 8601, or a list as GDAL writes it.
    Text(Arc<str>),
}

impl Value {
    /// The number that it is, or that it spells.
    pub fn number(&self) -> Option<f64> {
        match self {
            Self::Null => None,
            Self::Integer(integer) => Some(*integer as f64),
            Self::Real(real) => Some(*real),
            Self::Text(text) => text.trim().parse().ok(),
        }
        .filter(|number| number.is_finite())
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Null => Ok(()),
            Self::Integer(integer) => integer.fmt(f),
            Self::Real(real) => real.fmt(f),
            Self::Text(text) => text.fmt(f),
        }
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        Self::Text(text.into())
    }
}

impl From<f64> for Value {
    fn from(real: f64) -> Self {
        Self::Real(real)
    }
}

impl From<i64> for Value {
    fn from(integer: i64) -> Self {
        Self::Integer(integer)
    }
}

/// One attribute of every feature.
#[derive(Clone, Debug)]
pub struct Column {
    /// The field's name.
    pub name: String,
    pub(crate) values: Values,
}

/// By feature.
#[derive(Clone, Debug)]
pub(crate) enum Values {
    Held(Vec<Value>),
    Stored(Arc<StoredValues>),
}

/// The types of value that a column has.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct ValueTypes {
    /// Whole numbers.
    pub has_integers: bool,
    /// Other numbers.
    pub has_reals: bool,
    /// Text.
    pub has_text: bool,
    /// Text beyond ASCII.
    pub has_other_letters: bool,
}

impl ValueTypes {
    pub(crate) fn with(mut self, value: &Value) -> Self {
        match value {
            Value::Null => {}
            Value::Integer(_) => self.has_integers = true,
            Value::Real(_) => self.has_reals = true,
            Value::Text(text) => {
                (self.has_text, self.has_other_letters) = (true, self.has_other_letters || !text.is_ascii())
            }
        }
        self
    }
}

impl Column {
    /// A column of `values`.
    pub fn new<T: Into<Value>>(name: &str, values: impl IntoIterator<Item = T>) -> Self {
        Self { name: name.to_owned(), values: Values::Held(values.into_iter().map(Into::into).collect()) }
    }

    /// The value of one feature. If it is on disk, its neighbours are read with it, and stay in memory.
    pub fn get(&self, feature: usize) -> &Value {
        let found = match &self.values {
            Values::Held(values) => values.get(feature),
            Values::Stored(stored) => stored.get(feature),
        };
        found.unwrap_or(&Value::Null)
    }

    /// Visits each feature's number and value, and keeps none that is on disk.
    pub fn for_each(&self, mut visit: impl FnMut(usize, &Value)) {
        match &self.values {
            Values::Held(values) => values.iter().enumerate().for_each(|(feature, value)| visit(feature, value)),
            Values::Stored(stored) => stored.for_each(visit),
        }
    }

    /// The values of one page of [`ROWS_PER_PAGE`] features, as far as it has them. None that is on disk is kept.
    pub fn page(&self, page: usize) -> Cow<'_, [Value]> {
        match &self.values {
            Values::Held(values) => values.chunks(ROWS_PER_PAGE).nth(page).unwrap_or_default().into(),
            Values::Stored(stored) => stored.read_page(page).into(),
        }
    }

    /// All its values.
    pub fn to_vec(&self) -> Vec<Value> {
        let mut values = Vec::new();
        self.for_each(|_, value| values.push(value.clone()));
        values
    }

    /// The types of value that it has.
    pub fn value_types(&self) -> ValueTypes {
        match &self.values {
            Values::Held(values) => values.iter().fold(ValueTypes::default(), ValueTypes::with),
            Values::Stored(stored) => stored.value_types(),
        }
    }

    /// Whether it holds numbers and nothing else.
    pub fn is_numeric(&self) -> bool {
        let value_types = self.value_types();
        (value_types.has_integers || value_types.has_reals) && !value_types.has_text
    }
}

/// Keeps a spreadsheet from running `text` as a formula, by a leading apostrophe.
pub fn inert_in_spreadsheets(text: &str) -> Cow<'_, str> {
    let is_formula =
        text.trim_start_matches(' ').starts_with(['=', '+', '-', '@', '\t', '\r']) && text.parse::<f64>().is_err();
    if is_formula { format!("'{text}").into() } else { text.into() }
}
