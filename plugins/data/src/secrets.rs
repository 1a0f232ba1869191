//! Keeps the keys in addresses out of all that is shown or logged.

/// A step of a path this long, of letters and digits mixed, is taken for a key.
const LEAST_KEY_LETTERS: usize = 12;
const HIDDEN: &str = "…";

fn looks_like_a_key(step: &str) -> bool {
    let is_mixed = |word: &str| word.contains(|own: char| own.is_ascii_digit()) && word.contains(char::is_alphabetic);
    let is_opaque =
        |word: &str| word.len() >= LEAST_KEY_LETTERS && (is_mixed(word) || word.len() >= 2 * LEAST_KEY_LETTERS);
    let is_uuid = step.len() >= 32 && step.chars().all(|own| own.is_ascii_hexdigit() || own == '-');
    is_uuid || step.contains('=') || step.split(['.', '-', '_']).any(is_opaque)
}

fn address_without_secrets(scheme: &str, rest: &str) -> String {
    let (place, query) = rest.split_once(['?', '#']).map_or((rest, ""), |(place, _)| (place, "?…"));
    let (authority, path) = place.split_at(place.find('/').unwrap_or(place.len()));
    let host = authority.rsplit('@').next().unwrap_or_default();
    let steps: Vec<&str> = path.split('/').map(|step| if looks_like_a_key(step) { HIDDEN } else { step }).collect();
    format!("{scheme}://{host}{}{query}", steps.join("/"))
}

/// `text`, in which each address has lost its user, its password, its query, and the steps of its path that look like keys.
pub fn without_secrets(text: &str) -> String {
    let shown = |word: &str| {
        let address = word.trim_end_matches([' ', ':', ',', ';', '`', '\'', '"', ')']);
        let hidden = address.split_once("://").map(|(scheme, rest)| address_without_secrets(scheme, rest));
        hidden.map_or(word.to_owned(), |hidden| hidden + &word[address.len()..])
    };
    text.split_inclusive(' ').map(shown).collect()
}

#[cfg(test)]
mod tests {
    use super::without_secrets;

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
            assert_eq!(without_secrets(text), shown);
        }
    }
}
