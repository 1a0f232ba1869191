//! Cuts a filter's text into words, numbers and signs.

use std::ops::Range;

use drape_data::Value;

use super::Mistake;

/// The longer come first.
const SIGNS: [&str; 17] = ["<=", ">=", "<>", "!=", "==", "||", "=", "<", ">", "+", "-", "*", "/", "%", "(", ")", ","];

#[derive(Clone, Debug, PartialEq)]
pub enum Token {
    /// A keyword, a function or a field.
    Word(String),
    /// A field in double quotes.
    Quoted(String),
    Literal(Value),
    Sign(&'static str),
    End,
}

pub struct Spanned {
    pub token: Token,
    /// In bytes.
    pub span: Range<usize>,
}

fn is_word_letter(letter: char) -> bool {
    letter.is_alphanumeric() || ['_', ':', '$', '@'].contains(&letter)
}

/// What is inside the quote that `text` starts with, and the length of it all. A quote is doubled to stand for itself.
fn quoted(text: &str, quote: char) -> Option<(String, usize)> {
    let (mut inside, mut rest) = (String::new(), &text[1..]);
    loop {
        let (part, after) = rest.split_once(quote)?;
        inside += part;
        let Some(more) = after.strip_prefix(quote) else { return Some((inside, text.len() - after.len())) };
        inside.push(quote);
        rest = more;
    }
}

/// The number that `text` starts with, and its length.
fn number(text: &str) -> Option<(Value, usize)> {
    let mut last = ' ';
    let is_part = |letter: char| {
        let follows_exponent = ['e', 'E'].contains(&std::mem::replace(&mut last, letter));
        is_word_letter(letter) || letter == '.' || (follows_exponent && ['+', '-'].contains(&letter))
    };
    let digits = &text[..text.len() - text.trim_start_matches(is_part).len()];
    let value = digits.parse().map(Value::Integer).or_else(|_| digits.parse().map(Value::Real)).ok()?;
    Some((value, digits.len()))
}

/// The token that `text` starts with, and its length.
fn first_token(text: &str, first: char) -> Result<(Token, usize), String> {
    let unclosed = || format!("this {first} is never closed");
    match first {
        '\'' => {
            quoted(text, first).map(|(text, length)| (Token::Literal((&*text).into()), length)).ok_or_else(unclosed)
        }
        '"' => quoted(text, first).map(|(name, length)| (Token::Quoted(name), length)).ok_or_else(unclosed),
        '0'..='9' | '.' => {
            let (value, length) = number(text).ok_or("this is not a number; text goes in 'single quotes'")?;
            Ok((Token::Literal(value), length))
        }
        '‘' | '’' | '“' | '”' => Err(format!("{first} is a curly quote; write a straight one")),
        _ if is_word_letter(first) => {
            let length = text.find(|letter| !is_word_letter(letter)).unwrap_or(text.len());
            Ok((Token::Word(text[..length].to_owned()), length))
        }
        _ => match SIGNS.into_iter().find(|sign| text.starts_with(sign)) {
            Some(sign) => Ok((Token::Sign(sign), sign.len())),
            None if ['&', '|', '!'].contains(&first) => {
                Err(format!("`{first}` means nothing here; write AND, OR or NOT"))
            }
            None => Err(format!("`{}` means nothing here", first.escape_debug())),
        },
    }
}

/// They end in [`Token::End`].
pub fn tokens(text: &str) -> Result<Vec<Spanned>, Mistake> {
    let (mut all, mut rest) = (Vec::new(), text.trim_start());
    while let Some(first) = rest.chars().next() {
        let at = text.len() - rest.len();
        let (token, length) = first_token(rest, first).map_err(|cause| Mistake { at, cause })?;
        all.push(Spanned { token, span: at..at + length });
        rest = rest[length..].trim_start();
    }
    all.push(Spanned { token: Token::End, span: text.len()..text.len() });
    Ok(all)
}
