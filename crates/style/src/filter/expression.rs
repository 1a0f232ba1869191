//! What a filter means. As in SQL, a test of a missing value is neither true nor false.

use std::borrow::Cow;
use std::cmp::Ordering;

use drape_data::Value;

use super::dates::compare_dates;
use super::functions::Function;

#[derive(Clone, Copy, Debug)]
pub enum Operator {
    Join,
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
}

#[derive(Debug)]
pub enum Expression {
    Literal(Value),
    Field(usize),
    Any(Vec<Self>),
    All(Vec<Self>),
    Not(Box<Self>),
    Compare(Box<[Self; 2]>, fn(Ordering) -> bool),
    /// Equality, for which a missing value is one like any other.
    Is(Box<[Self; 2]>),
    In(Box<Self>, Vec<Self>),
    Between(Box<[Self; 3]>),
    Like {
        sides: Box<[Self; 2]>,
        ignores_case: bool,
        escape: char,
    },
    Arithmetic(Box<Self>, Vec<(Operator, Self)>),
    Call(Function, Vec<Self>),
}

/// Gives one feature's value of each field that is mentioned.
pub type Row<'r, 'a> = &'r dyn Fn(usize) -> &'a Value;

pub fn text_of(value: &Value) -> Option<Cow<'_, str>> {
    match value {
        Value::Null => None,
        Value::Text(text) => Some(Cow::Borrowed(text)),
        number => Some(number.to_string().into()),
    }
}

/// Text that spells a number is one, beside a number. Other text has no order there, and equals none.
/// Two texts that spell dates are compared as dates.
fn compare(a: &Value, b: &Value, holds: fn(Ordering) -> bool) -> Option<bool> {
    match (a, b) {
        (Value::Null, _) | (_, Value::Null) => None,
        (Value::Text(a), Value::Text(b)) => Some(holds(compare_dates(a, b).unwrap_or_else(|| a.cmp(b)))),
        (Value::Integer(a), Value::Integer(b)) => Some(holds(a.cmp(b))),
        _ => match a.number().zip(b.number()) {
            Some((a, b)) => a.partial_cmp(&b).map(holds),
            None => Some(holds(Ordering::Less)).filter(|&if_less| if_less == holds(Ordering::Greater)),
        },
    }
}

/// `decisive` if any of `tests` is, and otherwise its opposite if all are known.
fn decide(decisive: bool, tests: impl IntoIterator<Item = Option<bool>>) -> Option<bool> {
    let mut verdict = Some(!decisive);
    for test in tests {
        match test {
            Some(found) if found == decisive => return test,
            Some(_) => {}
            None => verdict = None,
        }
    }
    verdict
}

/// `%` is any text, and `_` any letter. Only the last `%` is ever tried again, so no pattern takes long.
fn is_like(mut text: &str, mut pattern: &str, escape: char) -> bool {
    let mut retry: Option<(&str, &str)> = None;
    loop {
        let (mut wanted, mut found) = (pattern.chars(), text.chars());
        let fits = match wanted.next() {
            None if text.is_empty() => return true,
            None => false,
            Some(letter) if letter == escape => found.next() == wanted.next().or(Some(escape)),
            Some('%') => {
                pattern = wanted.as_str();
                retry = Some((text, pattern));
                continue;
            }
            Some(letter) => found.next().is_some_and(|own| letter == '_' || letter == own),
        };
        if fits {
            (text, pattern) = (found.as_str(), wanted.as_str());
            continue;
        }
        let Some((earlier_text, earlier_pattern)) = retry.filter(|(text, _)| !text.is_empty()) else { return false };
        let mut letters = earlier_text.chars();
        letters.next();
        (text, pattern) = (letters.as_str(), earlier_pattern);
        retry = Some((text, pattern));
    }
}

impl Operator {
    fn apply(self, a: &Value, b: &Value) -> Option<Value> {
        let (whole, real): (fn(i64, i64) -> Option<i64>, fn(f64, f64) -> f64) = match self {
            Self::Join => return Some(Value::from(&*(text_of(a)? + text_of(b)?))),
            Self::Add => (i64::checked_add, |a, b| a + b),
            Self::Subtract => (i64::checked_sub, |a, b| a - b),
            Self::Multiply => (i64::checked_mul, |a, b| a * b),
            Self::Divide => (|_, _| None, |a, b| a / b),
            Self::Remainder => (i64::checked_rem, |a, b| a % b),
        };
        if let (&Value::Integer(a), &Value::Integer(b)) = (a, b)
            && let Some(exact) = whole(a, b)
        {
            return Some(exact.into());
        }
        Some(real(a.number()?, b.number()?)).filter(|result| result.is_finite()).map(Value::Real)
    }
}

impl Expression {
    pub fn value<'a: 's, 's>(&'s self, row: Row<'_, 'a>) -> Cow<'s, Value> {
        let computed = match self {
            Self::Literal(value) => return Cow::Borrowed(value),
            Self::Field(mention) => return Cow::Borrowed(row(*mention)),
            Self::Arithmetic(first, steps) => {
                steps.iter().try_fold(first.value(row).into_owned(), |left, (operator, right)| {
                    operator.apply(&left, &right.value(row))
                })
            }
            Self::Call(function, arguments) => {
                function.apply(&arguments.iter().map(|own| own.value(row).into_owned()).collect::<Vec<_>>())
            }
            test => test.holds(row).map(|truth| Value::Integer(truth.into())),
        };
        Cow::Owned(computed.unwrap_or_default())
    }

    pub fn holds(&self, row: Row) -> Option<bool> {
        match self {
            Self::Any(parts) => decide(true, parts.iter().map(|part| part.holds(row))),
            Self::All(parts) => decide(false, parts.iter().map(|part| part.holds(row))),
            Self::Not(inner) => inner.holds(row).map(|truth| !truth),
            Self::Compare(sides, holds) => compare(&sides[0].value(row), &sides[1].value(row), *holds),
            Self::Is(sides) => {
                let [a, b] = sides.each_ref().map(|side| side.value(row));
                Some(compare(&a, &b, Ordering::is_eq).unwrap_or(a == b))
            }
            Self::In(left, list) => {
                let left = Some(left.value(row)).filter(|left| **left != Value::Null)?;
                decide(true, list.iter().map(|item| compare(&left, &item.value(row), Ordering::is_eq)))
            }
            Self::Between(parts) => {
                let [own, low, high] = parts.each_ref().map(|part| part.value(row));
                decide(false, [compare(&own, &low, Ordering::is_ge), compare(&own, &high, Ordering::is_le)])
            }
            Self::Like { sides, ignores_case, escape } => {
                let [own, pattern] = sides.each_ref().map(|side| side.value(row));
                let (text, pattern) = (text_of(&own)?, text_of(&pattern)?);
                Some(match ignores_case {
                    true => is_like(&text.to_lowercase(), &pattern.to_lowercase(), escape.to_ascii_lowercase()),
                    false => is_like(&text, &pattern, *escape),
                })
            }
            Self::Literal(_) | Self::Field(_) | Self::Arithmetic(..) | Self::Call(..) => {
                let value = self.value(row);
                value.number().map(|number| number != 0.0).or_else(|| Some(!text_of(&value)?.is_empty()))
            }
        }
    }
}
