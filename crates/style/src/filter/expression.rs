//! The syntax tree of a filter, and its evaluation.
//!
//! Conditions have SQL's three-valued logic, as `Option<bool>`: a test of a null value is neither true nor false, but
//! `None` for unknown. A feature matches a filter only if the result is `Some(true)`.

use std::borrow::Cow;
use std::cmp::Ordering;

use drape_data::Value;

use super::dates::compare_dates;
use super::functions::{Function, as_text};

#[derive(Clone, Copy, Debug)]
pub enum Operator {
    Concatenate,
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
}

#[derive(Debug)]
pub enum Expression {
    Literal(Value),
    /// The value of a field, by its index among the filter's references to fields.
    Field(usize),
    Or(Vec<Self>),
    And(Vec<Self>),
    Not(Box<Self>),
    /// A comparison of two operands, with the test that their order must pass.
    Compare(Box<[Self; 2]>, fn(Ordering) -> bool),
    /// An equality test in which null equals null, and is never unknown.
    Is(Box<[Self; 2]>),
    In(Box<Self>, Vec<Self>),
    /// A value, and the lower and upper bounds that it must lie within.
    Between(Box<[Self; 3]>),
    Like {
        /// The text and the pattern.
        operands: Box<[Self; 2]>,
        ignores_case: bool,
        escape: char,
    },
    /// A first operand, and the operations that are applied to it from left to right.
    Arithmetic(Box<Self>, Vec<(Operator, Self)>),
    Call(Function, Vec<Self>),
}

/// Returns one feature's value for the index in an [`Expression::Field`].
pub type Row<'r, 'a> = &'r dyn Fn(usize) -> &'a Value;

impl Expression {
    /// Evaluates the expression as a value. A condition gives 1, 0 or null.
    pub fn evaluate<'a: 's, 's>(&'s self, row: Row<'_, 'a>) -> Cow<'s, Value> {
        let result = match self {
            Self::Literal(value) => return Cow::Borrowed(value),
            Self::Field(index) => return Cow::Borrowed(row(*index)),
            Self::Arithmetic(first, operations) => {
                let first = first.evaluate(row).into_owned();
                operations.iter().try_fold(first, |left, (operator, right)| operator.apply(&left, &right.evaluate(row)))
            }
            Self::Call(function, arguments) => {
                let values: Vec<Value> = arguments.iter().map(|argument| argument.evaluate(row).into_owned()).collect();
                function.call(&values)
            }
            condition => condition.test(row).map(|is_true| Value::Integer(is_true.into())),
        };
        Cow::Owned(result.unwrap_or_default())
    }

    /// Evaluates the expression as a condition. A plain value is true unless it is zero or empty text.
    pub fn test(&self, row: Row) -> Option<bool> {
        match self {
            Self::Or(operands) => any(operands.iter().map(|operand| operand.test(row))),
            Self::And(operands) => all(operands.iter().map(|operand| operand.test(row))),
            Self::Not(operand) => operand.test(row).map(|is_true| !is_true),
            Self::Compare(operands, test) => compare(&operands[0].evaluate(row), &operands[1].evaluate(row), *test),
            Self::Is(operands) => {
                let [a, b] = operands.each_ref().map(|operand| operand.evaluate(row));
                Some(compare(&a, &b, Ordering::is_eq).unwrap_or(a == b))
            }
            Self::In(operand, list) => {
                let value = operand.evaluate(row);
                if *value == Value::Null {
                    return None;
                }
                any(list.iter().map(|item| compare(&value, &item.evaluate(row), Ordering::is_eq)))
            }
            Self::Between(operands) => {
                let [value, low, high] = operands.each_ref().map(|operand| operand.evaluate(row));
                all([compare(&value, &low, Ordering::is_ge), compare(&value, &high, Ordering::is_le)])
            }
            Self::Like { operands, ignores_case, escape } => {
                let [value, pattern] = operands.each_ref().map(|operand| operand.evaluate(row));
                let text = as_text(&value)?;
                let pattern = as_text(&pattern)?;
                if *ignores_case {
                    Some(is_like(&text.to_lowercase(), &pattern.to_lowercase(), escape.to_ascii_lowercase()))
                } else {
                    Some(is_like(&text, &pattern, *escape))
                }
            }
            Self::Literal(_) | Self::Field(_) | Self::Arithmetic(..) | Self::Call(..) => {
                let value = self.evaluate(row);
                match value.number() {
                    Some(number) => Some(number != 0.0),
                    None => Some(!as_text(&value)?.is_empty()),
                }
            }
        }
    }
}

impl Operator {
    /// Returns `None`, for null, if an operand is null or of the wrong type, or if the result is not finite.
    fn apply(self, a: &Value, b: &Value) -> Option<Value> {
        let (on_integers, on_reals): (fn(i64, i64) -> Option<i64>, fn(f64, f64) -> f64) = match self {
            Self::Concatenate => return Some(Value::from(&*(as_text(a)? + as_text(b)?))),
            Self::Add => (i64::checked_add, |a, b| a + b),
            Self::Subtract => (i64::checked_sub, |a, b| a - b),
            Self::Multiply => (i64::checked_mul, |a, b| a * b),
            // As in QGIS, dividing two integers gives a real number.
            Self::Divide => (|_, _| None, |a, b| a / b),
            Self::Remainder => (i64::checked_rem, |a, b| a % b),
        };
        if let (&Value::Integer(a), &Value::Integer(b)) = (a, b)
            && let Some(exact) = on_integers(a, b)
        {
            return Some(exact.into());
        }
        let result = on_reals(a.number()?, b.number()?);
        result.is_finite().then_some(Value::Real(result))
    }
}

/// Returns whether the order of `a` and `b` passes `test`.
///
/// Two texts are compared as dates if both spell one. Text is compared with a number as the number that it spells.
fn compare(a: &Value, b: &Value, test: fn(Ordering) -> bool) -> Option<bool> {
    match (a, b) {
        (Value::Null, _) | (_, Value::Null) => None,
        (Value::Text(a), Value::Text(b)) => Some(test(compare_dates(a, b).unwrap_or_else(|| a.cmp(b)))),
        (Value::Integer(a), Value::Integer(b)) => Some(test(a.cmp(b))),
        _ => match a.number().zip(b.number()) {
            Some((a, b)) => a.partial_cmp(&b).map(test),
            None => {
                // Other text differs from every number, but is neither less nor greater. So only `=` and `<>` are known.
                let if_less = test(Ordering::Less);
                (if_less == test(Ordering::Greater)).then_some(if_less)
            }
        },
    }
}

/// The three-valued `OR` of `results`.
fn any(results: impl IntoIterator<Item = Option<bool>>) -> Option<bool> {
    let mut outcome = Some(false);
    for result in results {
        match result {
            Some(true) => return Some(true),
            Some(false) => {}
            None => outcome = None,
        }
    }
    outcome
}

/// The three-valued `AND` of `results`, by De Morgan's law.
fn all(results: impl IntoIterator<Item = Option<bool>>) -> Option<bool> {
    let not = |result: Option<bool>| result.map(|is_true| !is_true);
    not(any(results.into_iter().map(not)))
}

/// Returns whether `text` matches a `LIKE` pattern, in which `%` is any text and `_` is any one character.
///
/// Only the latest `%` is ever backtracked to, so the time is at most the product of the two lengths.
fn is_like(mut text: &str, mut pattern: &str, escape: char) -> bool {
    // The text that the latest `%` has not consumed yet, and the pattern after that `%`.
    let mut backtrack: Option<(&str, &str)> = None;
    loop {
        let mut pattern_chars = pattern.chars();
        let mut text_chars = text.chars();
        let is_match = match pattern_chars.next() {
            None if text.is_empty() => return true,
            None => false,
            Some(wanted) if wanted == escape => text_chars.next() == pattern_chars.next().or(Some(escape)),
            Some('%') => {
                pattern = pattern_chars.as_str();
                backtrack = Some((text, pattern));
                continue;
            }
            Some(wanted) => text_chars.next().is_some_and(|found| wanted == '_' || wanted == found),
        };
        if is_match {
            text = text_chars.as_str();
            pattern = pattern_chars.as_str();
            continue;
        }

        // Let the latest `%` consume one more character, and try the rest of the pattern again.
        let Some((unconsumed, rest_of_pattern)) = backtrack else { return false };
        let mut unconsumed = unconsumed.chars();
        if unconsumed.next().is_none() {
            return false;
        }
        text = unconsumed.as_str();
        pattern = rest_of_pattern;
        backtrack = Some((text, pattern));
    }
}
