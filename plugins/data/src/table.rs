//! The attributes of a layer.

use std::fmt;
use std::sync::Arc;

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
    /// Text, or a date or list as GDAL writes it.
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
    /// By feature.
    pub values: Vec<Value>,
}

impl Column {
    /// A column of `values`.
    pub fn new<T: Into<Value>>(name: &str, values: impl IntoIterator<Item = T>) -> Self {
        Self { name: name.to_owned(), values: values.into_iter().map(Into::into).collect() }
    }

    /// The value of one feature.
    pub fn get(&self, feature: usize) -> &Value {
        self.values.get(feature).unwrap_or(&Value::Null)
    }

    /// Whether it holds numbers and nothing else.
    pub fn is_numeric(&self) -> bool {
        let mut values = self.values.iter().filter(|value| **value != Value::Null).peekable();
        values.peek().is_some() && values.all(|value| !matches!(value, Value::Text(_)))
    }
}

/// Keeps a spreadsheet from running `text` as a formula, by a leading apostrophe.
pub fn inert_in_spreadsheets(text: &str) -> std::borrow::Cow<'_, str> {
    let is_formula =
        text.trim_start_matches(' ').starts_with(['=', '+', '-', '@', '\t', '\r']) && text.parse::<f64>().is_err();
    if is_formula { format!("'{text}").into() } else { text.into() }
}
