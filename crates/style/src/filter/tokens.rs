//! Splits the text of a filter into tokens.

use std::ops::Range;

use drape_data::Value;

use super::error::{FilterError, FilterErrorKind};

/// Operators and punctuation. The longer come first, so that `<=` is not read as `<`.
const SYMBOLS: [&str; 17] = ["<=", ">=", "<>", "!=", "==", "||", "=", "<", ">", "+", "-", "*", "/", "%", "(", ")", ","];

#[derive(Clone, Debug, PartialEq)]
pub enum Token {
    /// A keyword, or the name of a function or a field.
    Word(String),
    /// The name of a field that was written in double quotes.
    QuotedName(String),
    /// A number, or text that was written in single quotes.
    Literal(Value),
    /// One of [`SYMBOLS`].
    Symbol(&'static str),
    End,
}

pub struct SpannedToken {
    pub token: Token,
    /// The bytes of the filter's text that the token was read from.
    pub span: Range<usize>,
}

/// Returns the tokens of `text`. The last is always [`Token::End`].
pub fn tokenise(text: &str) -> Result<Vec<SpannedToken>, FilterError> {
    let mut tokens = Vec::new();
    let mut rest = text.trim_start();
    while let Some(first) = rest.chars().next() {
        let offset = text.len() - rest.len();
        let (token, length) = read_token(rest, first).map_err(|kind| FilterError::new(text, offset, kind))?;
        tokens.push(SpannedToken { token, span: offset..offset + length });
        rest = rest[length..].trim_start();
    }
    tokens.push(SpannedToken { token: Token::End, span: text.len()..text.len() });
    Ok(tokens)
}

/// Reads the token at the start of `text`, whose first character is `first`. Also returns its length in bytes.
fn read_token(text: &str, first: char) -> Result<(Token, usize), FilterErrorKind> {
    match first {
        '\'' | '"' => {
            let (inside, length) = read_quoted(text, first).ok_or(FilterErrorKind::UnclosedQuote(first))?;
            let token = if first == '"' { Token::QuotedName(inside) } else { Token::Literal(inside.as_str().into()) };
            Ok((token, length))
        }
        '0'..='9' | '.' => {
            let (number, length) = read_number(text).ok_or(FilterErrorKind::InvalidNumber)?;
            Ok((Token::Literal(number), length))
        }
        '‘' | '’' | '“' | '”' => Err(FilterErrorKind::CurlyQuote(first)),
        _ if is_word_char(first) => {
            let length = text.find(|character| !is_word_char(character)).unwrap_or(text.len());
            Ok((Token::Word(text[..length].to_owned()), length))
        }
        _ => match SYMBOLS.into_iter().find(|symbol| text.starts_with(symbol)) {
            Some(symbol) => Ok((Token::Symbol(symbol), symbol.len())),
            None if ['&', '|', '!'].contains(&first) => Err(FilterErrorKind::CStyleOperator(first)),
            None => Err(FilterErrorKind::UnexpectedCharacter(first)),
        },
    }
}

/// Besides letters and digits, a word may have the signs in names such as `name:fr`, `$height` and `@id`.
fn is_word_char(character: char) -> bool {
    character.is_alphanumeric() || ['_', ':', '$', '@'].contains(&character)
}

/// Reads the quoted text at the start of `text`, in which a doubled `quote` stands for itself.
///
/// Returns what is inside the quotes, and the length in bytes including them. `None` if the quote is not closed.
fn read_quoted(text: &str, quote: char) -> Option<(String, usize)> {
    let mut inside = String::new();
    let mut rest = &text[1..];
    loop {
        let (part, after_quote) = rest.split_once(quote)?;
        inside += part;
        let Some(after_second_quote) = after_quote.strip_prefix(quote) else {
            return Some((inside, text.len() - after_quote.len()));
        };
        inside.push(quote);
        rest = after_second_quote;
    }
}

/// Reads the number at the start of `text`, and returns it with its length in bytes.
///
/// Letters that follow count as part of it, so that `5km` is an error and not a number followed by a field.
fn read_number(text: &str) -> Option<(Value, usize)> {
    let mut previous = ' ';
    let is_part = |character: char| {
        let is_exponent_sign = ['e', 'E'].contains(&previous) && ['+', '-'].contains(&character);
        previous = character;
        is_word_char(character) || character == '.' || is_exponent_sign
    };
    let length = text.len() - text.trim_start_matches(is_part).len();
    let digits = &text[..length];
    let number = digits.parse().map(Value::Integer).or_else(|_| digits.parse().map(Value::Real)).ok()?;
    Some((number, length))
}
