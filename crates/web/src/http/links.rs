//! Follows a server's link to another URL, in a redirect or a TileJSON, without taking the user's keys to another server.

use drape_data::{distinctive_secrets, secrets_in, without_secrets};
use percent_encoding::percent_decode_str;
use url::Url;

/// Parses `text` if it is a valid HTTP or HTTPS URL.
pub fn parse_http_url(text: &str) -> Option<Url> {
    Url::parse(text).ok().filter(is_http)
}

fn is_http(url: &Url) -> bool {
    matches!(url.scheme(), "http" | "https")
}

/// Resolves a `link` in a reply from `base`. `source` is the address that the user gave, with its keys.
///
/// If the link leads to another server than `source` does, the query parameters that hold one of those keys are removed.
/// Fails if a key is in another part of the link, or if the link is not to an HTTP or HTTPS URL.
pub fn follow_link(link: &str, base: &Url, source: &str) -> Result<Url, String> {
    let mut target =
        base.join(link).ok().filter(is_http).ok_or("it leads on to an address that is not http or https")?;
    target.set_fragment(None);
    if Url::parse(source).is_ok_and(|source| is_same_server(&source, &target)) {
        return Ok(target);
    }

    let decode = |text: &str| percent_decode_str(text).decode_utf8_lossy().into_owned();
    let keys: Vec<String> = distinctive_secrets(source).into_iter().map(decode).collect();
    let contains_key = |text: &str| keys.iter().any(|key| decode(text).contains(key));
    // A short key can be recognised only together with the name of its parameter.
    let secret_parameters: Vec<String> = secrets_in(source)
        .into_iter()
        .map(|secret| decode(&format!("{}={}", secret.name, &source[secret.range])))
        .collect();

    let is_safe = |parameter: &&str| !contains_key(parameter) && !secret_parameters.contains(&decode(parameter));
    let query = target.query().unwrap_or_default().split('&').filter(is_safe).collect::<Vec<_>>().join("&");
    target.set_query(if query.is_empty() { None } else { Some(&query) });

    // The parser has put the host into lower case.
    let host = target.host_str().unwrap_or_default();
    if contains_key(target.as_str()) || keys.iter().any(|key| host.contains(&key.to_lowercase())) {
        let server = without_secrets(&target.origin().ascii_serialization());
        return Err(format!(
            "it leads on to {server}, which would get its key; name that address yourself if you trust it"
        ));
    }
    Ok(target)
}

/// Whether the keys of `source` may be sent to `target`. It must have the same origin, or only upgrade it to HTTPS.
fn is_same_server(source: &Url, target: &Url) -> bool {
    let is_upgrade = target.scheme() == "https" && source.host() == target.host() && source.port() == target.port();
    source.origin() == target.origin() || is_upgrade
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_go_to_no_other_server() {
        let source = "http://me:opensesame@a.example/t.json?key=abc/def&id=7";
        for (link, expected) in [
            ("/u?key=abc/def", Some("http://me:opensesame@a.example/u?key=abc/def")),
            ("https://a.example/u?key=abc/def", Some("https://a.example/u?key=abc/def")),
            ("http://a.example:81/u?key=abc/def", Some("http://a.example:81/u")),
            ("http://b.example/u?id=7&sig=theirs&k=abc%2Fdef", Some("http://b.example/u?sig=theirs")),
            ("http://b.example/abc%2Fdef/u", None),
            ("http://me:opensesame@b.example/u", None),
        ] {
            let target = follow_link(link, &Url::parse(source).unwrap(), source).ok();
            assert_eq!(target.as_ref().map(Url::as_str), expected);
        }
    }
}
