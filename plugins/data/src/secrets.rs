//! Keeps the keys in addresses out of all that is shown or logged.

/// A step of a path this long, of letters and digits mixed, is taken for a key.
const LEAST_KEY_LETTERS: usize = 12;
const HIDDEN: &str = "…";

fn looks_like_a_key(step: &str) -> bool {
    let is_mixed = |word: &str| word.contains(|own: char| own.is_ascii_digit()) && word.contains(char::is_alphabetic);
    let is_opaque =
        |word: &str| word.len() >= LEAST_KEY_LETTERS && (is_mixed(word) || word.len() >= 2 * LEAST_KEY_LETTERS);
    let is_uuid = step.len() >= 32 && step.chars().all(|own| own.is_ascii_hexdigit() || own == '-');
    let is_base64 = step.len() >= 20 && is_mixed(step) && step.contains(char::is_uppercase) && !step.contains('.');
    is_uuid || is_base64 || step.contains('=') || step.split(['.', '-', '_']).any(is_opaque)
}

/// An address from its host on. A password may hold a slash, and a path an `@`.
fn without_user(place: &str) -> &str {
    let authority = place.split('/').next().unwrap_or_default();
    let is_host = authority.rsplit_once(':').is_none_or(|(_, port)| port.parse::<u16>().is_ok() || port.ends_with(']'));
    let user_end = authority.rfind('@').or_else(|| place.find('@').filter(|_| !is_host));
    &place[user_end.map_or(0, |at| at + 1)..]
}

/// A source as it may be shown. An address loses its user, its password, its query, and the steps of its path that look
/// like keys. A pattern of tiles loses its query even if its scheme was forgotten.
pub fn without_secrets(source: &str) -> String {
    let (place, query) = source.split_once(['?', '#']).map_or((source, ""), |(place, _)| (place, "?…"));
    let Some((scheme, rest)) = place.split_once("://") else {
        return if place.contains("{z}") { format!("{place}{query}") } else { source.to_owned() };
    };
    let shown = |(index, step)| if index > 0 && looks_like_a_key(step) { HIDDEN } else { step };
    let steps: Vec<&str> = without_user(rest).split('/').enumerate().map(shown).collect();
    format!("{scheme}://{}{query}", steps.join("/"))
}

/// The same for each word of a message.
pub fn text_without_secrets(text: &str) -> String {
    let shown = |word: &str| {
        let source = word.trim_end_matches([' ', ':', ',', ';', '`', '\'', '"', ')']);
        without_secrets(source) + &word[source.len()..]
    };
    text.split_inclusive(' ').map(shown).collect()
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
            ("maps/what?.gpkg is 3:4", "maps/what?.gpkg is 3:4"),
        ] {
            assert_eq!(text_without_secrets(text), shown);
        }
        for (source, shown) in [
            ("a.example/{z}/{x}/{y}.png?key=abc", "a.example/{z}/{x}/{y}.png?…"),
            ("http://a.example/t.json?style=a b&key=abc", "http://a.example/t.json?…"),
            ("http://a.example/aB3dE-f9Gh_1jK2-LmN0pQ/{y}@2x.png", "http://a.example/…/{y}@2x.png"),
            ("http://me:wo/rd@a.example/t.json", "http://a.example/t.json"),
        ] {
            assert_eq!(without_secrets(source), shown);
        }
    }
}
