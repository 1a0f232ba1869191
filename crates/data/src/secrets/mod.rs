//! Keeps the keys in addresses out of all that is shown, logged or saved.

mod find;
mod keyring;

pub use self::find::{Secret, names_server, secrets_in};
use self::find::{in_connection, login_of, looks_like_a_key, replaced};
pub use self::keyring::{Keyring, MissingKey, origin_of};

const HIDDEN: &str = "…";
/// A shorter key may be in any text by chance.
const MIN_DISTINCTIVE_LENGTH: usize = 6;

/// A source as it may be shown. An address loses its user, its password, its query, and the steps of its path that look
/// like keys. A pattern of tiles loses its query even if its scheme was forgotten.
pub fn without_secrets(source: &str) -> String {
    let source = replaced(source, &secrets_in(source), |_| HIDDEN.to_owned());
    let (place, query) = source.split_once(['?', '#']).map_or((&*source, ""), |(place, _)| (place, "?…"));
    let Some((scheme, rest)) = place.split_once("://") else {
        let has_query = place.contains("{z}") || place.ends_with("/vsicurl");
        return if has_query { format!("{place}{query}") } else { source };
    };
    let from_host = &rest[login_of(rest).map_or(0, |login| login.len() + 1)..];
    let shown = |(index, step): (usize, _)| {
        if index > 0 && (looks_like_a_key(step) || str::contains(step, '=')) { HIDDEN } else { step }
    };
    let steps: Vec<&str> = from_host.split('/').enumerate().map(shown).collect();
    format!("{scheme}://{}{query}", steps.join("/"))
}

/// A message in which each address and connection string is as [`without_secrets`] shows it.
pub fn text_without_secrets(text: &str) -> String {
    let shown = |word: &str| {
        let source = word.trim_end_matches([' ', ':', ',', ';', '`', '\'', '"', ')']);
        without_secrets(source) + &word[source.len()..]
    };
    replaced(text, &in_connection(text), |_| HIDDEN.to_owned()).split_inclusive(' ').map(shown).collect()
}

/// The keys and passwords of a source that are long enough to be recognised in other text.
pub fn distinctive_secrets(source: &str) -> Vec<&str> {
    let mut values = Vec::new();
    for Secret { name, range } in secrets_in(source) {
        let value = &source[range];
        values.push(match value.split_once(':') {
            Some((_user, password)) if name == "login" && !password.is_empty() => password,
            _ => value,
        });
    }
    values.retain(|value| value.len() >= MIN_DISTINCTIVE_LENGTH && !value.starts_with("${"));
    values
}

/// As [`text_without_secrets`], for a text that came from `source` and may repeat its keys in any place.
pub fn text_without_secrets_of(source: &str, text: &str) -> String {
    let hide = |text: String, secret| text.replace(secret, HIDDEN);
    text_without_secrets(&distinctive_secrets(source).into_iter().fold(text.to_owned(), hide))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_go_and_the_rest_stays() {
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
