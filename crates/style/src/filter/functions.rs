//! The functions that a filter can call. They have the same names as in QGIS.

use std::borrow::Cow;
use std::ops::RangeInclusive;

use drape_data::Value;

/// Computes a function's result from its arguments. `None` means null.
type Body = fn(&[Value]) -> Option<Value>;

#[derive(Clone, Debug)]
pub struct Function {
    pub name: &'static str,
    argument_counts: RangeInclusive<usize>,
    body: Body,
}

const FUNCTIONS: [Function; 12] = [
    unary("lower", |arguments| Some(as_text(&arguments[0])?.to_lowercase().as_str().into())),
    unary("upper", |arguments| Some(as_text(&arguments[0])?.to_uppercase().as_str().into())),
    unary("trim", |arguments| Some(as_text(&arguments[0])?.trim().into())),
    unary("length", |arguments| Some((as_text(&arguments[0])?.chars().count() as i64).into())),
    unary("abs", |arguments| Some(arguments[0].number()?.abs().into())),
    unary("floor", |arguments| Some(arguments[0].number()?.floor().into())),
    unary("ceil", |arguments| Some(arguments[0].number()?.ceil().into())),
    unary("to_int", |arguments| Some((arguments[0].number()?.round() as i64).into())),
    unary("to_real", |arguments| Some(arguments[0].number()?.into())),
    unary("to_string", |arguments| Some((*as_text(&arguments[0])?).into())),
    Function { name: "round", argument_counts: 1..=2, body: round },
    Function { name: "coalesce", argument_counts: 1..=usize::MAX, body: coalesce },
];

const fn unary(name: &'static str, body: Body) -> Function {
    Function { name, argument_counts: 1..=1, body }
}

/// Rounds the first argument to as many decimal places as the second says, or to a whole number.
fn round(arguments: &[Value]) -> Option<Value> {
    let places = arguments.get(1).map_or(Some(0.0), Value::number)?;
    let scale = 10_f64.powf(places);
    Some(((arguments[0].number()? * scale).round() / scale).into())
}

/// Returns the first argument that is not null.
fn coalesce(arguments: &[Value]) -> Option<Value> {
    arguments.iter().find(|&value| *value != Value::Null).cloned()
}

/// Returns `value` as text, with a number written out. `None` if it is null.
pub fn as_text(value: &Value) -> Option<Cow<'_, str>> {
    match value {
        Value::Null => None,
        Value::Text(text) => Some(Cow::Borrowed(text)),
        number => Some(number.to_string().into()),
    }
}

impl Function {
    /// Finds the function called `name`, ignoring case.
    pub fn find(name: &str) -> Option<Self> {
        FUNCTIONS.into_iter().find(|function| function.name.eq_ignore_ascii_case(name))
    }

    /// Returns the names of all functions.
    pub fn names() -> Vec<&'static str> {
        FUNCTIONS.map(|function| function.name).into()
    }

    pub fn accepts(&self, argument_count: usize) -> bool {
        self.argument_counts.contains(&argument_count)
    }

    /// Calls the function with as many arguments as it accepts. `None` means null.
    pub fn call(&self, arguments: &[Value]) -> Option<Value> {
        (self.body)(arguments)
    }
}
