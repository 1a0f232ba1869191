//! The errors of parsing a filter, and of checking it against a layer.

use std::fmt;

use super::functions::Function;
use crate::fields::UnknownField;

/// How many characters a message quotes on each side of the error.
const EXCERPT_RADIUS: usize = 40;

/// An error in a [`Filter`](crate::Filter), with its position in the filter's text.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub struct FilterError {
    kind: Box<FilterErrorKind>,
    /// The text around the error.
    excerpt: String,
    position: usize,
    rule: Option<usize>,
}

/// What is wrong with a filter.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum FilterErrorKind {
    /// The grammar does not allow this word or symbol here.
    #[error("expected {expected}, but found `{found}`")]
    UnexpectedToken {
        /// A description of what would be allowed.
        expected: String,
        /// The start of the offending text.
        found: String,
    },
    /// The text ends before the condition is complete.
    #[error("expected {expected}, but the filter ends")]
    UnexpectedEnd {
        /// A description of what should come next.
        expected: String,
    },
    /// A character is not part of the filter language.
    #[error("`{}` is not allowed here", .0.escape_debug())]
    UnexpectedCharacter(char),
    /// A logical operator is written as in C, with `&`, `|` or `!`.
    #[error("`{0}` is not an operator; write AND, OR or NOT")]
    CStyleOperator(char),
    /// An opening quote has no closing one.
    #[error("this {0} is never closed")]
    UnclosedQuote(char),
    /// A typographic quote is used, as a word processor would insert.
    #[error("{0} is a curly quote; write a straight one")]
    CurlyQuote(char),
    /// A word starts with a digit, but is not a number.
    #[error("this is not a number; text goes in 'single quotes'")]
    InvalidNumber,
    /// Brackets, signs or `NOT`s are nested too deeply.
    #[error("the filter is nested deeper than the limit of {limit}")]
    TooDeep {
        /// The greatest depth that is allowed.
        limit: usize,
    },
    /// There is no function with this name.
    #[error("there is no function `{0}`; the functions are {names}", names = Function::names().join(", "))]
    UnknownFunction(String),
    /// A function is called with too many arguments.
    #[error("`{function}` does not take {count} arguments")]
    WrongArgumentCount {
        /// The name of the function.
        function: &'static str,
        /// How many arguments it was given.
        count: usize,
    },
    /// The filter names a field that the layer does not have.
    #[error("{field}{}", if *.may_be_text { "; text goes in 'single quotes'" } else { "" })]
    UnknownField {
        /// The name, and the most similar one that exists.
        field: UnknownField,
        /// Whether the name stands where a value usually does, and so may be text that lacks its quotes.
        may_be_text: bool,
    },
}

impl FilterError {
    /// Creates the error at the byte `offset` of the filter `text`.
    pub(super) fn new(text: &str, offset: usize, kind: FilterErrorKind) -> Self {
        let char_index = text[..offset].chars().count();
        let skipped = char_index.saturating_sub(EXCERPT_RADIUS);
        let mut chars =
            text.chars().skip(skipped).map(|character| if character.is_control() { ' ' } else { character });
        let mut excerpt = String::from(if skipped > 0 { "…" } else { "" });
        excerpt.extend(chars.by_ref().take(2 * EXCERPT_RADIUS));
        if chars.next().is_some() {
            excerpt.push('…');
        }
        Self { kind: Box::new(kind), excerpt, position: char_index + 1, rule: None }
    }

    /// Records that the filter belongs to the rule with this index.
    pub(crate) fn in_rule(self, index: usize) -> Self {
        Self { rule: Some(index), ..self }
    }

    /// Returns what is wrong with the filter.
    pub fn kind(&self) -> &FilterErrorKind {
        &self.kind
    }

    /// Returns the position of the error in the filter's text, in characters counted from 1.
    pub fn position(&self) -> usize {
        self.position
    }

    /// Returns the index in a layer's [`Rules`](crate::Rules) of the rule that the filter belongs to, if any.
    pub fn rule(&self) -> Option<usize> {
        self.rule
    }
}

impl fmt::Display for FilterError {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if let Some(index) = self.rule {
            write!(f, "rule {}: ", index + 1)?;
        }
        write!(f, "in the filter `{}`, at character {}: {}", self.excerpt, self.position, self.kind)
    }
}
