//! Parses a filter by recursive descent, with one method for each rule of this grammar:
//!
//! ```text
//! or         = and {OR and}
//! and        = not {AND not}
//! not        = NOT not | predicate
//! predicate  = arithmetic [comparison arithmetic | IS [NOT] arithmetic | [NOT] (in | between | like)]
//! arithmetic = operand {operator operand}
//! operand    = (+ | -) operand | ( or ) | literal | function ( or {, or} ) | field
//! ```
//!
//! A chain of operators of equal precedence becomes one list. So only real nesting makes the tree deep, and a limit on
//! that keeps parsing, evaluating and dropping it from overflowing the stack.

use std::cmp::Ordering;
use std::ops::Range;

use drape_data::Value;

use super::error::{FilterError, FilterErrorKind};
use super::expression::{Expression, Operator};
use super::functions::Function;
use super::tokens::{SpannedToken, Token, tokenise};

const MAX_DEPTH: usize = 64;
/// An error quotes at most this much of an unexpected token.
const MAX_QUOTED_CHARS: usize = 30;
const KEYWORDS: [&str; 9] = ["AND", "OR", "NOT", "IN", "IS", "LIKE", "ILIKE", "BETWEEN", "ESCAPE"];
const CONSTANTS: [(&str, Value); 3] =
    [("NULL", Value::Null), ("TRUE", Value::Integer(1)), ("FALSE", Value::Integer(0))];

/// Each comparison operator, with the test that the order of its operands must pass.
const COMPARISONS: [(&str, fn(Ordering) -> bool); 8] = [
    ("=", Ordering::is_eq),
    ("==", Ordering::is_eq),
    ("<>", Ordering::is_ne),
    ("!=", Ordering::is_ne),
    ("<", Ordering::is_lt),
    ("<=", Ordering::is_le),
    (">", Ordering::is_gt),
    (">=", Ordering::is_ge),
];
const SIGNS: &[(&str, Operator)] = &[("+", Operator::Add), ("-", Operator::Subtract)];
/// The binary operators, from the lowest precedence to the highest.
const OPERATORS_BY_PRECEDENCE: [&[(&str, Operator)]; 3] = [
    &[("||", Operator::Concatenate)],
    SIGNS,
    &[("*", Operator::Multiply), ("/", Operator::Divide), ("%", Operator::Remainder)],
];

/// One place in a filter's text that names a field.
#[derive(Debug)]
pub struct FieldRef {
    pub name: String,
    /// The bytes of the name in the text, including any quotes.
    pub span: Range<usize>,
}

#[derive(Debug)]
pub struct ParsedFilter {
    pub text: String,
    pub root: Expression,
    /// In the order of the text. [`Expression::Field`] has an index into these.
    pub field_refs: Vec<FieldRef>,
    /// The bytes of each operand of the outermost `OR`. Without an `OR`, the whole condition is the one operand.
    pub or_operands: Vec<Range<usize>>,
}

pub fn parse(text: &str) -> Result<ParsedFilter, FilterError> {
    let tokens = tokenise(text)?;
    let mut parser = Parser { text, tokens, next: 0, depth: 0, field_refs: Vec::new(), or_operands: Vec::new() };
    let root = parser.parse_or()?;
    if parser.peek().token != Token::End {
        return Err(parser.expected("AND, OR or the end"));
    }
    Ok(ParsedFilter { text: text.to_owned(), root, field_refs: parser.field_refs, or_operands: parser.or_operands })
}

fn is_keyword(word: &str) -> bool {
    KEYWORDS.iter().any(|keyword| keyword.eq_ignore_ascii_case(word))
}

/// Returns whether the name of a field is safe to write without quotes.
pub fn is_plain_name(name: &str) -> bool {
    let is_reserved = is_keyword(name) || CONSTANTS.iter().any(|(word, _)| word.eq_ignore_ascii_case(name));
    let is_one_word = name.chars().all(|character| character.is_ascii_alphanumeric() || character == '_');
    is_one_word && name.starts_with(|first: char| first.is_ascii_alphabetic()) && !is_reserved
}

fn negate_if(is_negated: bool, expression: Expression) -> Expression {
    if is_negated { Expression::Not(expression.into()) } else { expression }
}

/// Combines `operands` into one expression. A single operand is returned as it is.
fn combine(mut operands: Vec<Expression>, operator: fn(Vec<Expression>) -> Expression) -> Expression {
    if operands.len() == 1 { operands.swap_remove(0) } else { operator(operands) }
}

type ParseResult = Result<Expression, FilterError>;

struct Parser<'a> {
    text: &'a str,
    tokens: Vec<SpannedToken>,
    /// Index of the next token to read.
    next: usize,
    /// How deeply the next token is nested.
    depth: usize,
    field_refs: Vec<FieldRef>,
    or_operands: Vec<Range<usize>>,
}

impl Parser<'_> {
    fn peek(&self) -> &SpannedToken {
        &self.tokens[self.next]
    }

    /// Consumes the next token if it is the keyword or symbol `wanted`, and returns whether it did.
    fn accept(&mut self, wanted: &str) -> bool {
        let is_next = match &self.peek().token {
            Token::Word(word) => word.eq_ignore_ascii_case(wanted),
            Token::Symbol(symbol) => *symbol == wanted,
            _ => false,
        };
        if is_next {
            self.next += 1;
        }
        is_next
    }

    /// Consumes the next token if it is in `table`, and returns the value that goes with it.
    fn accept_any<T: Clone>(&mut self, table: &[(&str, T)]) -> Option<T> {
        table.iter().find(|(token, _)| self.accept(token)).map(|(_, value)| value.clone())
    }

    /// Consumes the keyword or symbol `wanted`, or fails.
    fn require(&mut self, wanted: &str) -> Result<(), FilterError> {
        if self.accept(wanted) { Ok(()) } else { Err(self.expected(&format!("`{wanted}`"))) }
    }

    /// Returns the error for finding the next token in place of what `description` says.
    fn expected(&self, description: &str) -> FilterError {
        let SpannedToken { token, span } = self.peek();
        let expected = description.to_owned();
        let kind = if *token == Token::End {
            FilterErrorKind::UnexpectedEnd { expected }
        } else {
            let found = self.text[span.clone()].chars().take(MAX_QUOTED_CHARS).collect();
            FilterErrorKind::UnexpectedToken { expected, found }
        };
        FilterError::new(self.text, span.start, kind)
    }

    /// Calls `parse` one level deeper, or fails if that is too deep.
    fn nested(&mut self, parse: fn(&mut Self) -> ParseResult) -> ParseResult {
        if self.depth == MAX_DEPTH {
            let kind = FilterErrorKind::TooDeep { limit: MAX_DEPTH };
            return Err(FilterError::new(self.text, self.peek().span.start, kind));
        }
        self.depth += 1;
        let inner = parse(self);
        self.depth -= 1;
        inner
    }

    fn parse_or(&mut self) -> ParseResult {
        let mut operands = Vec::new();
        while operands.is_empty() || self.accept("OR") {
            let start = self.peek().span.start;
            operands.push(self.parse_and()?);
            if self.depth == 0 {
                self.or_operands.push(start..self.tokens[self.next - 1].span.end);
            }
        }
        Ok(combine(operands, Expression::Or))
    }

    fn parse_and(&mut self) -> ParseResult {
        let mut operands = Vec::new();
        while operands.is_empty() || self.accept("AND") {
            operands.push(self.parse_not()?);
        }
        Ok(combine(operands, Expression::And))
    }

    fn parse_not(&mut self) -> ParseResult {
        if self.accept("NOT") {
            return Ok(Expression::Not(self.nested(Self::parse_not)?.into()));
        }
        self.parse_predicate()
    }

    fn parse_predicate(&mut self) -> ParseResult {
        let left = self.parse_arithmetic()?;
        if let Some(test) = self.accept_any(&COMPARISONS) {
            return Ok(Expression::Compare([left, self.parse_arithmetic()?].into(), test));
        }
        if self.accept("IS") {
            let is_negated = self.accept("NOT");
            return Ok(negate_if(is_negated, Expression::Is([left, self.parse_arithmetic()?].into())));
        }
        let is_negated = self.accept("NOT");
        let predicate = if self.accept("IN") {
            self.require("(")?;
            Expression::In(left.into(), self.parse_list()?)
        } else if self.accept("BETWEEN") {
            let low = self.parse_arithmetic()?;
            self.require("AND")?;
            Expression::Between([left, low, self.parse_arithmetic()?].into())
        } else if let Some(ignores_case) = self.accept_any(&[("LIKE", false), ("ILIKE", true)]) {
            let operands = [left, self.parse_arithmetic()?].into();
            Expression::Like { operands, ignores_case, escape: self.parse_escape()? }
        } else if is_negated {
            return Err(self.expected("IN, BETWEEN or LIKE"));
        } else {
            left
        };
        Ok(negate_if(is_negated, predicate))
    }

    /// Parses the optional `ESCAPE` clause of `LIKE`. The default escape character is a backslash.
    fn parse_escape(&mut self) -> Result<char, FilterError> {
        if !self.accept("ESCAPE") {
            return Ok('\\');
        }
        if let Token::Literal(Value::Text(text)) = &self.peek().token
            && let Ok(escape) = text.parse()
        {
            self.next += 1;
            return Ok(escape);
        }
        Err(self.expected("one character in single quotes"))
    }

    /// Parses the comma-separated items that follow an opening bracket, and the closing bracket.
    fn parse_list(&mut self) -> Result<Vec<Expression>, FilterError> {
        let mut items = Vec::new();
        while items.is_empty() || self.accept(",") {
            items.push(self.nested(Self::parse_or)?);
        }
        self.require(")")?;
        Ok(items)
    }

    fn parse_arithmetic(&mut self) -> ParseResult {
        self.parse_operators(0)
    }

    /// Parses a chain of operators that have this index in [`OPERATORS_BY_PRECEDENCE`], or a higher one.
    fn parse_operators(&mut self, precedence: usize) -> ParseResult {
        let Some(operators) = OPERATORS_BY_PRECEDENCE.get(precedence) else { return self.parse_operand() };
        let first = self.parse_operators(precedence + 1)?;
        let mut rest = Vec::new();
        while let Some(operator) = self.accept_any(operators) {
            rest.push((operator, self.parse_operators(precedence + 1)?));
        }
        Ok(if rest.is_empty() { first } else { Expression::Arithmetic(first.into(), rest) })
    }

    fn parse_operand(&mut self) -> ParseResult {
        // `-x` is read as `0 - x`.
        if let Some(sign) = self.accept_any(SIGNS) {
            let zero = Expression::Literal(Value::Integer(0));
            return Ok(Expression::Arithmetic(zero.into(), vec![(sign, self.nested(Self::parse_operand)?)]));
        }
        if self.accept("(") {
            let inner = self.nested(Self::parse_or)?;
            self.require(")")?;
            return Ok(inner);
        }
        if let Some(value) = self.accept_any(&CONSTANTS) {
            return Ok(Expression::Literal(value));
        }
        let span = self.peek().span.clone();
        let name = match self.peek().token.clone() {
            Token::Literal(value) => {
                self.next += 1;
                return Ok(Expression::Literal(value));
            }
            Token::Word(name) if !is_keyword(&name) => {
                self.next += 1;
                if self.accept("(") {
                    return self.parse_call(name, span.start);
                }
                name
            }
            Token::QuotedName(name) => {
                self.next += 1;
                name
            }
            Token::Word(_) | Token::Symbol(_) | Token::End => return Err(self.expected("a field or a value")),
        };
        self.field_refs.push(FieldRef { name, span });
        Ok(Expression::Field(self.field_refs.len() - 1))
    }

    /// Parses the arguments of a function whose `name`, at the byte `offset`, and opening bracket have been read.
    fn parse_call(&mut self, name: String, offset: usize) -> ParseResult {
        let arguments = self.parse_list()?;
        let kind = match Function::find(&name) {
            Some(function) if function.accepts(arguments.len()) => return Ok(Expression::Call(function, arguments)),
            Some(function) => FilterErrorKind::WrongArgumentCount { function: function.name, count: arguments.len() },
            None => FilterErrorKind::UnknownFunction(name),
        };
        Err(FilterError::new(self.text, offset, kind))
    }
}
