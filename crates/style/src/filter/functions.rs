//! The functions that a filter can call, by their names in QGIS.

use std::ops::RangeInclusive;

use drape_data::Value;

use super::expression::text_of;

#[derive(Clone, Debug)]
pub struct Function {
    name: &'static str,
    arguments: RangeInclusive<usize>,
    body: fn(&[Value]) -> Option<Value>,
}

const fn of_one(name: &'static str, body: fn(&[Value]) -> Option<Value>) -> Function {
    Function { name, arguments: 1..=1, body }
}

fn round(arguments: &[Value]) -> Option<Value> {
    let scale = 10_f64.powf(arguments.get(1).map_or(Some(0.0), Value::number)?);
    Some(((arguments[0].number()? * scale).round() / scale).into())
}

const FUNCTIONS: [Function; 12] = [
    of_one("lower", |given| Some(text_of(&given[0])?.to_lowercase().as_str().into())),
    of_one("upper", |given| Some(text_of(&given[0])?.to_uppercase().as_str().into())),
    of_one("trim", |given| Some(text_of(&given[0])?.trim().into())),
    of_one("length", |given| Some((text_of(&given[0])?.chars().count() as i64).into())),
    of_one("abs", |given| Some(given[0].number()?.abs().into())),
    of_one("floor", |given| Some(given[0].number()?.floor().into())),
    of_one("ceil", |given| Some(given[0].number()?.ceil().into())),
    of_one("to_int", |given| Some((given[0].number()?.round() as i64).into())),
    of_one("to_real", |given| Some(given[0].number()?.into())),
    of_one("to_string", |given| Some((*text_of(&given[0])?).into())),
    Function { name: "round", arguments: 1..=2, body: round },
    Function {
        name: "coalesce",
        arguments: 1..=usize::MAX,
        body: |given| given.iter().find(|&value| *value != Value::Null).cloned(),
    },
];

impl Function {
    /// The one that takes so many arguments.
    pub fn named(name: &str, count: usize) -> Result<Self, String> {
        match FUNCTIONS.into_iter().find(|function| function.name.eq_ignore_ascii_case(name)) {
            Some(function) if function.arguments.contains(&count) => Ok(function),
            Some(function) => Err(format!("`{}` does not take {count} values", function.name)),
            None => {
                Err(format!("there is no function `{name}`; there are {}", FUNCTIONS.map(|own| own.name).join(", ")))
            }
        }
    }

    /// None is a missing value.
    pub fn apply(&self, arguments: &[Value]) -> Option<Value> {
        (self.body)(arguments)
    }
}
