//! Parses a filter by recursive descent. Runs of one operator become lists, so only brackets make a tree deep.

use std::cmp::Ordering;
use std::ops::Range;

use drape_data::Value;

use super::Mistake;
use super::expression::{Expression, Operator};
use super::functions::Function;
use super::tokens::{Spanned, Token, tokens};

const MOST_DEPTH: usize = 64;
const KEYWORDS: [&str; 9] = ["AND", "OR", "NOT", "IN", "IS", "LIKE", "ILIKE", "BETWEEN", "ESCAPE"];
const CONSTANTS: [(&str, Value); 3] =
    [("NULL", Value::Null), ("TRUE", Value::Integer(1)), ("FALSE", Value::Integer(0))];

/// Each sign, with the orders of its two sides that make it true.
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
/// From the loosest to the tightest.
const ARITHMETIC: [&[(&str, Operator)]; 3] = [
    &[("||", Operator::Join)],
    &[("+", Operator::Add), ("-", Operator::Subtract)],
    &[("*", Operator::Multiply), ("/", Operator::Divide), ("%", Operator::Remainder)],
];

/// One place where a filter names a field.
#[derive(Debug)]
pub struct Mention {
    pub name: String,
    pub span: Range<usize>,
}

#[derive(Debug)]
pub struct Parsed {
    pub text: String,
    pub root: Expression,
    /// [`Expression::Field`] counts in these.
    pub mentions: Vec<Mention>,
    /// The parts that the outermost `OR` joins.
    pub alternatives: Vec<Range<usize>>,
}

struct Parser<'a> {
    text: &'a str,
    tokens: Vec<Spanned>,
    next: usize,
    depth: usize,
    mentions: Vec<Mention>,
    alternatives: Vec<Range<usize>>,
}

type Parse = Result<Expression, Mistake>;

fn is_keyword(word: &str) -> bool {
    KEYWORDS.iter().any(|keyword| keyword.eq_ignore_ascii_case(word))
}

pub fn is_plain_name(name: &str) -> bool {
    let is_reserved = is_keyword(name) || CONSTANTS.iter().any(|(word, _)| word.eq_ignore_ascii_case(name));
    let is_one_word = name.chars().all(|letter| letter.is_ascii_alphanumeric() || letter == '_');
    is_one_word && name.starts_with(|first: char| first.is_ascii_alphabetic()) && !is_reserved
}

pub fn parse(text: &str) -> Result<Parsed, Mistake> {
    let mut parser =
        Parser { text, tokens: tokens(text)?, next: 0, depth: 0, mentions: Vec::new(), alternatives: Vec::new() };
    let root = parser.any()?;
    if parser.peek().token != Token::End {
        return Err(parser.expected("AND, OR or the end"));
    }
    Ok(Parsed { text: text.to_owned(), root, mentions: parser.mentions, alternatives: parser.alternatives })
}

fn negated_if(is_negated: bool, test: Expression) -> Expression {
    if is_negated { Expression::Not(test.into()) } else { test }
}

fn joined(mut parts: Vec<Expression>, join: fn(Vec<Expression>) -> Expression) -> Expression {
    if parts.len() == 1 { parts.swap_remove(0) } else { join(parts) }
}

impl Parser<'_> {
    fn peek(&self) -> &Spanned {
        &self.tokens[self.next]
    }

    /// Takes a keyword or a sign, if that comes next.
    fn takes(&mut self, wanted: &str) -> bool {
        let is_next = match &self.peek().token {
            Token::Word(word) => word.eq_ignore_ascii_case(wanted),
            Token::Sign(sign) => *sign == wanted,
            _ => false,
        };
        self.next += usize::from(is_next);
        is_next
    }

    fn expected(&self, what: &str) -> Mistake {
        let span = self.peek().span.clone();
        let found: String = self.text[span.clone()].chars().take(30).collect();
        let cause = match found.as_str() {
            "" => format!("it ends where {what} should come"),
            found => format!("`{found}` stands where {what} should come"),
        };
        Mistake { at: span.start, cause }
    }

    fn require(&mut self, wanted: &str) -> Result<(), Mistake> {
        if self.takes(wanted) { Ok(()) } else { Err(self.expected(&format!("`{wanted}`"))) }
    }

    fn nested(&mut self, parse: fn(&mut Self) -> Parse) -> Parse {
        if self.depth == MOST_DEPTH {
            let cause = format!("it is nested deeper than the limit of {MOST_DEPTH}");
            return Err(Mistake { at: self.peek().span.start, cause });
        }
        self.depth += 1;
        let inner = parse(self);
        self.depth -= 1;
        inner
    }

    fn any(&mut self) -> Parse {
        let mut parts = Vec::new();
        while parts.is_empty() || self.takes("OR") {
            let start = self.peek().span.start;
            parts.push(self.all()?);
            if self.depth == 0 {
                self.alternatives.push(start..self.tokens[self.next - 1].span.end);
            }
        }
        Ok(joined(parts, Expression::Any))
    }

    fn all(&mut self) -> Parse {
        let mut parts = Vec::new();
        while parts.is_empty() || self.takes("AND") {
            parts.push(self.negation()?);
        }
        Ok(joined(parts, Expression::All))
    }

    fn negation(&mut self) -> Parse {
        if self.takes("NOT") { Ok(Expression::Not(self.nested(Self::negation)?.into())) } else { self.test() }
    }

    fn test(&mut self) -> Parse {
        let left = self.arithmetic(0)?;
        if let Some((_, holds)) = COMPARISONS.into_iter().find(|(sign, _)| self.takes(sign)) {
            return Ok(Expression::Compare([left, self.arithmetic(0)?].into(), holds));
        }
        if self.takes("IS") {
            let is_negated = self.takes("NOT");
            return Ok(negated_if(is_negated, Expression::Is([left, self.arithmetic(0)?].into())));
        }
        let is_negated = self.takes("NOT");
        let test = if self.takes("IN") {
            self.require("(")?;
            Expression::In(left.into(), self.list()?)
        } else if self.takes("BETWEEN") {
            let low = self.arithmetic(0)?;
            self.require("AND")?;
            Expression::Between([left, low, self.arithmetic(0)?].into())
        } else if let Some(word) = ["LIKE", "ILIKE"].into_iter().find(|word| self.takes(word)) {
            let sides = [left, self.arithmetic(0)?].into();
            Expression::Like { sides, ignores_case: word == "ILIKE", escape: self.escape()? }
        } else if is_negated {
            return Err(self.expected("IN, BETWEEN or LIKE"));
        } else {
            left
        };
        Ok(negated_if(is_negated, test))
    }

    fn escape(&mut self) -> Result<char, Mistake> {
        if !self.takes("ESCAPE") {
            return Ok('\\');
        }
        let letter = if let Token::Literal(Value::Text(text)) = &self.peek().token { text.parse().ok() } else { None };
        let letter = letter.ok_or_else(|| self.expected("one letter in single quotes"))?;
        self.next += 1;
        Ok(letter)
    }

    /// What follows an opening bracket, with the closing one.
    fn list(&mut self) -> Result<Vec<Expression>, Mistake> {
        let mut items = Vec::new();
        while items.is_empty() || self.takes(",") {
            items.push(self.nested(Self::any)?);
        }
        self.require(")").map(|()| items)
    }

    fn arithmetic(&mut self, tightness: usize) -> Parse {
        let Some(operators) = ARITHMETIC.get(tightness) else { return self.operand() };
        let (first, mut steps) = (self.arithmetic(tightness + 1)?, Vec::new());
        while let Some(&(_, operator)) = operators.iter().find(|(sign, _)| self.takes(sign)) {
            steps.push((operator, self.arithmetic(tightness + 1)?));
        }
        Ok(if steps.is_empty() { first } else { Expression::Arithmetic(first.into(), steps) })
    }

    fn operand(&mut self) -> Parse {
        if let Some(&(_, operator)) = ARITHMETIC[1].iter().find(|(sign, _)| self.takes(sign)) {
            let zero = Expression::Literal(Value::Integer(0));
            return Ok(Expression::Arithmetic(zero.into(), vec![(operator, self.nested(Self::operand)?)]));
        }
        if self.takes("(") {
            let inner = self.nested(Self::any)?;
            return self.require(")").map(|()| inner);
        }
        if let Some((_, value)) = CONSTANTS.into_iter().find(|(word, _)| self.takes(word)) {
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
                if self.takes("(") {
                    return self.call(&name, span.start);
                }
                name
            }
            Token::Quoted(name) => {
                self.next += 1;
                name
            }
            Token::Word(_) | Token::Sign(_) | Token::End => return Err(self.expected("a field or a value")),
        };
        self.mentions.push(Mention { name, span });
        Ok(Expression::Field(self.mentions.len() - 1))
    }

    /// What follows the opening bracket of a function whose name is at byte `at`.
    fn call(&mut self, name: &str, at: usize) -> Parse {
        let arguments = self.list()?;
        let function = Function::named(name, arguments.len()).map_err(|cause| Mistake { at, cause })?;
        Ok(Expression::Call(function, arguments))
    }
}
