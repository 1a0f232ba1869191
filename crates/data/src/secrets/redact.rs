//! Hides keys and passwords in the sources and messages that users see.

use super::find::{Secret, connection_secrets, login_of, looks_like_a_key, replace_secrets, secrets_in, split_scheme};

/// What is shown in place of a secret.
pub(super) const HIDDEN: &str = "…";

/// A secret that is shorter than this could appear in any text by chance.
const MIN_DISTINCTIVE_LENGTH: usize = 6;

/// Returns `source` in a form that is safe to show.
///
/// A URL loses its login, its query, and the segments of its path that look like keys. A tile template loses its query
/// even if the user forgot its scheme. The path of a file is returned unchanged.
///
/// ```
/// let shown = drape_data::without_secrets("https://me:word@example.org/tiles.json?key=abc");
/// assert_eq!(shown, "https://example.org/tiles.json?…");
/// ```
pub fn without_secrets(source: &str) -> String {
    let source = replace_secrets(source, &secrets_in(source), |_| HIDDEN.to_owned());
    let (before_query, hidden_query) = match source.split_once(['?', '#']) {
        Some((before_query, _)) => (before_query, "?…"),
        None => (source.as_str(), ""),
    };
    let Some((scheme, after_scheme)) = split_scheme(before_query) else {
        // In the name of a file, a question mark is an ordinary character.
        let is_address = before_query.contains("{z}") || before_query.ends_with("/vsicurl");
        return if is_address { format!("{before_query}{hidden_query}") } else { source };
    };

    let login_length = login_of(after_scheme).map_or(0, |login| login.len() + "@".len());
    let mut segments: Vec<&str> = after_scheme[login_length..].split('/').collect();
    // The first segment is the host.
    for segment in segments.iter_mut().skip(1) {
        if looks_like_a_key(segment) || segment.contains('=') {
            *segment = HIDDEN;
        }
    }
    format!("{scheme}://{}{hidden_query}", segments.join("/"))
}

/// Applies [`without_secrets`] to every address and connection string in a message.
pub fn text_without_secrets(text: &str) -> String {
    let text = replace_secrets(text, &connection_secrets(text), |_| HIDDEN.to_owned());
    let redact_word = |word: &str| {
        let source = word.trim_end_matches([' ', ':', ',', ';', '`', '\'', '"', ')']);
        let punctuation = &word[source.len()..];
        without_secrets(source) + punctuation
    };
    text.split_inclusive(' ').map(redact_word).collect()
}

/// The keys and passwords of `source` that are long enough to be recognised in other text.
pub fn distinctive_secrets(source: &str) -> Vec<&str> {
    let mut values = Vec::new();
    for Secret { name, range } in secrets_in(source) {
        let value = &source[range];
        let value = match value.split_once(':') {
            Some((_user, password)) if name == "login" && !password.is_empty() => password,
            _ => value,
        };
        let is_placeholder = value.starts_with("${");
        if value.len() >= MIN_DISTINCTIVE_LENGTH && !is_placeholder {
            values.push(value);
        }
    }
    values
}

/// Like [`text_without_secrets`], but also hides the secrets of `source` wherever `text` repeats them. Use it for text
/// that came from a server.
pub fn text_without_secrets_of(source: &str, text: &str) -> String {
    let mut text = text.to_owned();
    for secret in distinctive_secrets(source) {
        text = text.replace(secret, HIDDEN);
    }
    text_without_secrets(&text)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn secrets_are_hidden_and_everything_else_is_kept() {
        for (text, shown) in [
            ("https://a.example/v4/{z}/{x}/{y}.png?access_token=pk.abc", "https://a.example/v4/{z}/{x}/{y}.png?…"),
            ("from http://me:word@a.example:80/t.json: 500", "from http://a.example:80/t.json: 500"),
            (
                "https://a.example/9f8e7d6c5b4a3f2e/terrain-rgb-v2/1/2/3.webp",
                "https://a.example/…/terrain-rgb-v2/1/2/3.webp",
            ),
            ("https://a.example/123e4567-e89b-12d3-a456-426614174000/key=a/b", "https://a.example/…/…/b"),
            ("cannot open `PG:host=a password='b c' user=me'", "cannot open `PG:host=a password=… user=me'"),
            ("/vsicurl?url=http%3A%2F%2Fa.example%3Fkey%3Dabc: 404", "/vsicurl?…: 404"),
            ("maps/what?.gpkg is 3:4", "maps/what?.gpkg is 3:4"),
        ] {
            assert_eq!(text_without_secrets(text), shown);
        }
        for (source, shown) in [
            ("a.example/{z}/{x}/{y}.png?key=abc", "a.example/{z}/{x}/{y}.png?…"),
            ("http://a.example/t.json?style=a b&key=abc", "http://a.example/t.json?…"),
            ("http://a.example/aB3dE-f9Gh_1jK2-LmN0pQ/{y}@2x.png", "http://a.example/…/{y}@2x.png"),
            ("http://me:wo#rd@a.example/token/abc/t.json", "http://a.example/token/…/t.json"),
            ("ODBC:me/abc@roads", "ODBC:me/…@roads"),
            ("http://me:wo/rd@a.example/t.json", "http://a.example/t.json"),
        ] {
            assert_eq!(without_secrets(source), shown);
        }
    }

    #[test]
    fn a_key_that_a_server_repeats_is_hidden() {
        let source = "https://me:opensesame@a.example/t.json?key=abc123&n=1";
        assert_eq!(text_without_secrets_of(source, "1 key abc123, opensesame"), "1 key …, …");
    }
}
