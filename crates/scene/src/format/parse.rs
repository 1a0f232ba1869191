//! Parses the TOML of scenes and flights, and explains what is wrong with it.

use std::path::Path;

use drape_style::nearest_name;
use serde::Deserialize;
use serde::de::DeserializeOwned;

/// The format version that is written, which is also the highest that can be read.
pub(super) const VERSION: u32 = 1;

/// The text of a scene or a flight is not valid.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ParseError {
    /// The TOML is malformed, or has a wrong key or value.
    #[error("line {line}: {message}")]
    Invalid {
        /// The line of the error, counted from 1.
        line: usize,
        /// What is wrong, and for a misspelling the nearest valid name.
        message: String,
    },
    /// There is no `version` key.
    #[error("needs `version = {VERSION}` at its top")]
    MissingVersion,
    /// The file has this version, and was written by a newer release.
    #[error("has version {0}, and this drape reads up to {VERSION}; it needs a newer drape")]
    NewerVersion(i64),
    /// A flight has no views.
    #[error("has no [[view]] to fly through")]
    NoViews,
}

/// Returns whether `path` has the extension of a scene or a flight.
pub fn is_toml(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml"))
}

/// Parses a file that must have a supported `version`.
pub(super) fn parse_versioned<T: DeserializeOwned>(text: &str) -> Result<T, ParseError> {
    #[derive(Deserialize)]
    struct Header {
        version: Option<i64>,
    }
    // The version is checked first, because a newer file is likely to have keys that are unknown here.
    let header: Header = toml::from_str(text).map_err(|error| explain(&error, text))?;
    let version = header.version.unwrap_or(0);
    if version > i64::from(VERSION) {
        return Err(ParseError::NewerVersion(version));
    }
    let parsed = toml::from_str(text).map_err(|error| explain(&error, text))?;
    if version < 1 {
        return Err(ParseError::MissingVersion);
    }
    Ok(parsed)
}

/// Returns the line of `text` that an error points to, counted from 1.
pub(crate) fn line_of_error(error: &toml::de::Error, text: &str) -> usize {
    let offset = error.span().map_or(0, |span| span.start);
    1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count()
}

fn explain(error: &toml::de::Error, text: &str) -> ParseError {
    let line = line_of_error(error, text);
    let line_text = text.lines().nth(line - 1).unwrap_or_default();
    let message = error.message().trim();
    let is_about_filter = message.starts_with("in the filter");
    let message = if let Some(explanation) = explain_misspelling(message) {
        explanation
    } else if line_text.contains('\u{a0}') && !is_about_filter {
        format!(
            "{message}; the line has a no-break space, as text from a web page may, so type an ordinary space there"
        )
    } else if line_text.contains('\\') && !is_about_filter {
        format!("{message}; write a Windows path with / or in single quotes")
    } else {
        message.to_owned()
    };
    ParseError::Invalid { line, message }
}

/// Rewords serde's message for an unknown key or value, so that it suggests the nearest valid name.
///
/// Returns `None` unless `message` reads like ``unknown field `colr`, expected one of `colour`, `fill` ``.
pub(crate) fn explain_misspelling(message: &str) -> Option<String> {
    if !message.starts_with("unknown ") {
        return None;
    }
    let mut quoted_words = message.split('`').skip(1).step_by(2);
    let wrong = quoted_words.next()?;
    let valid_names: Vec<&str> = quoted_words.collect();
    let nearest = nearest_name(wrong, valid_names.iter().copied())?;
    Some(if message.starts_with("unknown field") {
        format!("unknown key `{wrong}`; did you mean `{nearest}`?")
    } else {
        format!("unknown value `{wrong}`; did you mean `{nearest}`? The choices are {}", valid_names.join(", "))
    })
}
