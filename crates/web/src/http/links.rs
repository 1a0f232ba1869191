//! Follows a server's lead to another address, in a redirect or a TileJSON, and takes no key along to another server.

use drape_data::{distinctive_secrets, origin_of, secrets_in, without_secrets};
use percent_encoding::percent_decode_str;

/// The address that `reference` stands for in a reply from `base`.
fn resolved(reference: &str, base: &str) -> String {
    let (path, query) = reference.split_at(reference.find(['?', '#']).unwrap_or(reference.len()));
    if path.contains("://") {
        return reference.to_owned();
    }
    // The scheme, an empty step and the host come first.
    const ROOT_STEPS: usize = 3;
    let mut steps: Vec<&str> = base.split(['?', '#']).next().unwrap_or_default().split('/').collect();
    match path.strip_prefix('/') {
        None if path.is_empty() => return steps.join("/") + query,
        Some(rest) if rest.starts_with('/') => return format!("{}{reference}", steps[0]),
        Some(_) => steps.truncate(ROOT_STEPS),
        None => steps.truncate(ROOT_STEPS.max(steps.len() - 1)),
    }
    for step in path.strip_prefix('/').unwrap_or(path).split('/') {
        match step {
            "." => {}
            ".." => steps.truncate(ROOT_STEPS.max(steps.len() - 1)),
            _ => steps.push(step),
        }
    }
    steps.join("/") + query
}

/// Whether the keys of `source` may go to `target`: it is the same server, or the same host over HTTPS at last.
fn is_same_server(source: &str, target: &str) -> bool {
    let Some((from, to)) = origin_of(source).zip(origin_of(target)) else { return false };
    from == to || from.replacen("http://", "https://", 1) == to
}

/// Where `reference` leads, in a reply from `base` that was reached from the user's `source`. If that is another server,
/// the parameters that hold a key of `source` are left out. Fails if a key would still go there.
pub fn onward(reference: &str, base: &str, source: &str) -> Result<String, String> {
    let target = resolved(reference, base);
    if is_same_server(source, &target) {
        return Ok(target);
    }
    let decoded = |text: &str| percent_decode_str(text).decode_utf8_lossy().into_owned();
    let keys: Vec<String> = distinctive_secrets(source).into_iter().map(decoded).collect();
    let holds_key = |text: &str| keys.iter().any(|key| decoded(text).contains(key));
    // A short key is recognised only together with its name.
    let parameters: Vec<String> = secrets_in(source)
        .into_iter()
        .map(|secret| decoded(&format!("{}={}", secret.name, &source[secret.range])))
        .collect();

    let (place, query) = target.split_once('?').unwrap_or((&target, ""));
    if holds_key(place) {
        return Err(format!(
            "it leads on to {}, which would get its key; name that address yourself if you trust it",
            without_secrets(&origin_of(&target).unwrap_or_else(|| "another server".into()))
        ));
    }
    let kept: Vec<&str> = query
        .split('&')
        .filter(|parameter| !holds_key(parameter) && !parameters.contains(&decoded(parameter)))
        .collect();
    let query = kept.join("&");
    Ok(if query.is_empty() { place.to_owned() } else { format!("{place}?{query}") })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_reply_leads_only_to_addresses() {
        let base = "https://a.example/sets/t.json?key=1";
        for (reference, right) in [
            ("{z}.png", "https://a.example/sets/{z}.png"),
            ("/etc/{z}", "https://a.example/etc/{z}"),
            ("../../a/./b?from=http://c", "https://a.example/a/b?from=http://c"),
            ("?page=2", "https://a.example/sets/t.json?page=2"),
            ("//b.example/{z}", "https://b.example/{z}"),
        ] {
            assert_eq!(resolved(reference, base), right);
        }
        assert_eq!(resolved("{z}.png", "https://a.example"), "https://a.example/{z}.png");
    }

    #[test]
    fn keys_go_to_no_other_server() {
        let source = "http://me:opensesame@a.example/t.json?key=abc/def&id=7";
        for (reference, right) in [
            ("/u?key=abc/def", Some("http://me:opensesame@a.example/u?key=abc/def")),
            ("https://a.example/u?key=abc/def", Some("https://a.example/u?key=abc/def")),
            ("http://a.example:81/u?key=abc/def", Some("http://a.example:81/u")),
            ("http://b.example/u?id=7&sig=theirs&k=abc%2Fdef", Some("http://b.example/u?sig=theirs")),
            ("http://b.example/abc%2Fdef/u", None),
            ("http://me:opensesame@b.example/u", None),
        ] {
            assert_eq!(onward(reference, source, source).ok().as_deref(), right);
        }
    }
}
