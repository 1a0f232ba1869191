//! The value of one attribute of one feature.

use std::borrow::Cow;
use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

/// The value of one attribute of one feature.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// No value.
    #[default]
    Null,
    /// A whole number.
    Integer(i64),
    /// A floating-point number.
    Real(f64),
    /// Text, a date in ISO 8601, or a list as GDAL writes it.
    Text(Arc<str>),
}

impl Value {
    /// Returns the value as a finite number. Text is parsed.
    pub fn number(&self) -> Option<f64> {
        let number = match self {
            Self::Null => return None,
            Self::Integer(integer) => *integer as f64,
            Self::Real(real) => *real,
            Self::Text(text) => text.trim().parse().ok()?,
        };
        number.is_finite().then_some(number)
    }
}

impl fmt::Display for Value {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Null => Ok(()),
            Self::Integer(integer) => integer.fmt(formatter),
            Self::Real(real) => real.fmt(formatter),
            Self::Text(text) => text.fmt(formatter),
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

/// The types of [`Value`] that occur in a column.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct ValueTypes {
    /// Whether any value is a whole number.
    pub has_integers: bool,
    /// Whether any value is a floating-point number.
    pub has_reals: bool,
    /// Whether any value is text.
    pub has_text: bool,
    /// Whether any text has letters outside ASCII, and so may need another font.
    pub has_other_letters: bool,
}

impl ValueTypes {
    /// Adds the type of `value`.
    pub(crate) fn including(mut self, value: &Value) -> Self {
        match value {
            Value::Null => {}
            Value::Integer(_) => self.has_integers = true,
            Value::Real(_) => self.has_reals = true,
            Value::Text(text) => {
                self.has_text = true;
                self.has_other_letters = self.has_other_letters || !text.is_ascii();
            }
        }
        self
    }
}

/// Puts an apostrophe before `text` if a spreadsheet would otherwise run it as a formula. Numbers are left as they are.
pub fn inert_in_spreadsheets(text: &str) -> Cow<'_, str> {
    let starts_like_formula = text.trim_start_matches(' ').starts_with(['=', '+', '-', '@', '\t', '\r']);
    if starts_like_formula && text.parse::<f64>().is_err() { format!("'{text}").into() } else { text.into() }
}
