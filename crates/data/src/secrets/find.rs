//! Locates the keys and passwords in the address of a server or a database.
//!
//! Servers give their keys all kinds of names. So every query parameter counts as secret unless it is known to be
//! harmless. A path segment has no name, so there a key is recognised by its appearance.
//!
//! This module scans the text itself instead of using a URL parser, for two reasons. It must report byte ranges of the
//! original text, which a parser normalises. And it must also cope with what is not a valid URL: GDAL's nested
//! addresses, connection strings, error messages, and passwords that the user did not escape.

use std::ops::Range;

/// How GDAL's connection strings start. Those that always contain a URL are not listed.
const CONNECTION_PREFIXES: &str = "pg: mysql: mssql: odbc: oci: hana: idb: georaster: geor: mongodbv3: gltp: carto: \
    amigocloud: plscenes: plmosaic: eeda: eedai:";

/// Query parameters that say what is requested, and never who requests it.
const HARMLESS_PARAMETERS: &str = "bbox collection count crs dl download dpi encoding f format height lang language layer \
    layers level limit lyrs maxfeatures outfields outputformat outsr ppi raw request returngeometry scale service size srs \
    srsname style styles tilecol tilematrix tilematrixset tilerow tilesize time transparent type typename typenames v \
    version where width x y z zoom";

/// A parameter is a secret if its name contains one of these words.
const SECRET_WORDS: [&str; 6] = ["key", "token", "pass", "pwd", "secret", "auth"];

/// The path segment after one of these is a key.
const SEGMENTS_BEFORE_KEYS: [&str; 6] = ["key", "apikey", "api_key", "api-key", "token", "access_token"];

/// A word of mixed letters and digits counts as a key from this length on. Any word does from twice this length.
const MIN_KEY_LENGTH: usize = 12;

/// The position of a key or a password within a source.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Secret {
    /// The name of the parameter that holds the secret. If there is none, it is `login`, `password` or `key`.
    pub name: String,
    /// The bytes of the source that the secret's value takes up.
    pub range: Range<usize>,
}

impl Secret {
    /// Locates `value`, which must be a slice of `source`.
    fn new(name: &str, value: &str, source: &str) -> Self {
        let start = value.as_ptr().addr() - source.as_ptr().addr();
        Self { name: name.to_owned(), range: start..start + value.len() }
    }
}

/// Whether a source or a message contains a URL or a connection string.
pub fn names_server(text: &str) -> bool {
    contains_url(text) || connection_string_in(text).is_some()
}

/// The keys and passwords in a source, in order and without overlaps. The path of a file has none.
pub fn secrets_in(source: &str) -> Vec<Secret> {
    let mut found = connection_secrets(source);
    if contains_url(source) {
        found.extend(url_secrets(source));
    }
    found.retain(|secret| !secret.range.is_empty());
    found.sort_by_key(|secret| secret.range.start);

    let mut merged: Vec<Secret> = Vec::new();
    for secret in found {
        match merged.last_mut() {
            Some(last) if secret.range.start < last.range.end => last.range.end = last.range.end.max(secret.range.end),
            _ => merged.push(secret),
        }
    }
    merged
}

/// Returns `source` with each of `secrets` replaced. They must be in the order of their positions.
pub(super) fn replace_secrets(
    source: &str,
    secrets: &[Secret],
    mut replacement: impl FnMut(&Secret) -> String,
) -> String {
    let mut result = String::new();
    let mut copied_up_to = 0;
    for secret in secrets {
        if copied_up_to < secret.range.start {
            result += &source[copied_up_to..secret.range.start];
        }
        result += &replacement(secret);
        copied_up_to = copied_up_to.max(secret.range.end);
    }
    result + &source[copied_up_to..]
}

/// Splits `text` at the end of the first URL scheme in it, into what comes before and after the separator.
pub(super) fn split_scheme(text: &str) -> Option<(&str, &str)> {
    text.split_once("://")
}

fn contains_url(text: &str) -> bool {
    // In GDAL's `/vsicurl?url=...` form, the URL may be percent-encoded.
    split_scheme(text).is_some() || text.contains("/vsicurl?")
}

fn is_secret_name(name: &str) -> bool {
    let name = name.to_ascii_lowercase();
    SECRET_WORDS.iter().any(|word| name.contains(word))
}

/// Whether a path segment could be a key: a UUID, Base64, or a long word that is not made for people to read.
pub(super) fn looks_like_a_key(segment: &str) -> bool {
    let has_digit = |word: &str| word.contains(|c: char| c.is_ascii_digit());
    // The letters of a timestamp such as 20240601T103000Z do not count.
    let has_letter = |word: &str| word.contains(|c: char| c.is_alphabetic() && c != 'T' && c != 'Z');
    let is_opaque = |word: &str| {
        word.len() >= 2 * MIN_KEY_LENGTH || (word.len() >= MIN_KEY_LENGTH && has_digit(word) && has_letter(word))
    };
    let mixes_digits_and_cases =
        |word: &str| has_digit(word) && word.contains(char::is_uppercase) && word.contains(char::is_lowercase);
    let words = || segment.split(|c: char| !c.is_alphanumeric());

    let is_uuid = segment.len() >= 32 && segment.chars().all(|c| c.is_ascii_hexdigit() || c == '-');
    let is_base64 = segment.len() >= 20 && !segment.contains('.') && words().any(mixes_digits_and_cases);
    is_uuid || is_base64 || words().any(is_opaque)
}

/// A stricter [`looks_like_a_key`], for text that is usually readable, such as `terrain20240601.pmtiles`. Letters and
/// digits must also alternate several times.
fn looks_random(name: &str) -> bool {
    const MIN_ALTERNATIONS: usize = 4;
    let alternates = |pair: &&[u8]| {
        pair.iter().all(u8::is_ascii_alphanumeric) && pair[0].is_ascii_digit() != pair[1].is_ascii_digit()
    };
    looks_like_a_key(name) && name.as_bytes().windows(2).filter(alternates).count() >= MIN_ALTERNATIONS
}

/// The `user:password` at the start of `after_scheme`, which is the part of a URL that follows its scheme.
///
/// An unescaped password may contain a slash, and a path may contain an `@`. The two are told apart by whether the text
/// before the first slash is a valid host and port.
pub(super) fn login_of(after_scheme: &str) -> Option<&str> {
    let authority = after_scheme.split(['/', '?', '#']).next()?;
    let is_host = authority.rsplit_once(':').is_none_or(|(_, port)| port.parse::<u16>().is_ok() || port.ends_with(']'));
    let end = match authority.rfind('@') {
        Some(end) => end,
        None if is_host => return None,
        None => after_scheme.find('@')?,
    };
    Some(&after_scheme[..end])
}

/// The secret in a query parameter of `source`. The parameter is `name=value`, or a bare value.
fn parameter_secret(parameter: &str, source: &str) -> Option<Secret> {
    let (name, value) = parameter.split_once('=').unwrap_or(("key", parameter));
    let has_harmless_name = HARMLESS_PARAMETERS.split_whitespace().any(|harmless| harmless.eq_ignore_ascii_case(name));
    let is_tile_coordinate = value.contains('{') || value.contains("%7B");
    if (has_harmless_name || is_tile_coordinate) && !is_secret_name(name) && !looks_random(value) {
        return None;
    }
    Some(Secret::new(name, value, source))
}

/// The secrets in `path`, which is the path of the URL in `source`.
fn path_secrets(path: &str, source: &str) -> Vec<Secret> {
    let segments: Vec<&str> = path.split('/').collect();
    let mut secrets = Vec::new();
    for (index, &segment) in segments.iter().enumerate() {
        let is_file_name = index + 1 == segments.len() && segment.contains('.');
        let is_announced =
            index > 0 && SEGMENTS_BEFORE_KEYS.contains(&segments[index - 1].to_ascii_lowercase().as_str());
        let is_key = if is_file_name { looks_random(segment) } else { is_announced || looks_like_a_key(segment) };
        match segment.split_once('=') {
            Some((name, value)) if is_secret_name(name) => secrets.push(Secret::new(name, value, source)),
            _ if is_key && !segment.starts_with('{') => secrets.push(Secret::new("key", segment, source)),
            _ => {}
        }
    }
    secrets
}

/// The secrets in the login, the path and the query of the URL in `source`.
fn url_secrets(source: &str) -> Vec<Secret> {
    let mut secrets = Vec::new();

    // GDAL nests addresses, as in `vrt:///vsicurl/https://`. A URL within a query is just the value of a parameter.
    let mut rest = source;
    while let Some((before, after_scheme)) = split_scheme(rest)
        && !before.contains('?')
    {
        rest = after_scheme;
        if let Some(login) = login_of(after_scheme) {
            secrets.push(Secret::new("login", login, source));
            rest = &after_scheme[login.len()..];
        }
    }

    // GDAL's subdatasets have their address in quotes, as in `NETCDF:"https://...":height`.
    if source.contains(":\"")
        && let Some((quoted, _)) = rest.rsplit_once('"')
    {
        rest = quoted;
    }

    let mut parts = rest.splitn(2, ['?', '#']);
    if let Some((_host, path)) = parts.next().and_then(|before_query| before_query.split_once('/')) {
        secrets.extend(path_secrets(path, source));
    }
    if let Some(query) = parts.next() {
        secrets.extend(query.split(['&', '#']).filter_map(|parameter| parameter_secret(parameter, source)));
    }
    secrets
}

/// The text after the first connection prefix, such as `PG:`, that starts a word.
fn connection_string_in(text: &str) -> Option<&str> {
    let lower_case = text.to_ascii_lowercase();
    let matches = CONNECTION_PREFIXES.split_whitespace().flat_map(|prefix| lower_case.match_indices(prefix));
    let starts_word = |start: usize| start == 0 || text[..start].ends_with([' ', '`', '\'', '"']);
    let (start, prefix) = matches.filter(|&(start, _)| starts_word(start)).min()?;
    Some(&text[start + prefix.len()..])
}

/// The value at the start of `text`, including its quotes or braces. An unquoted value ends at `separator`.
fn leading_value(text: &str, separator: char) -> &str {
    let closing = match text.chars().next() {
        Some('{') => '}',
        Some(quote @ ('\'' | '"')) => quote,
        _ => return text.split(separator).next().unwrap_or(text),
    };
    let end = text.match_indices(closing).find(|&(index, _)| index > 0 && !text[..index].ends_with('\\'));
    end.map_or(text, |(index, _)| &text[..=index])
}

/// The passwords of the connection string in `text`, given as `password=...` or as `user/password@database`.
pub(super) fn connection_secrets(text: &str) -> Vec<Secret> {
    let Some(connection) = connection_string_in(text) else { return Vec::new() };
    let mut secrets = Vec::new();
    if let Some((login, _database)) = connection.rsplit_once('@')
        && let Some((user, password)) = login.split_once(['/', ','])
        && !user.contains(['=', ':', ' '])
        && !password.contains('=')
    {
        secrets.push(Secret::new("password", password, text));
    }

    // PostgreSQL always separates its settings with spaces. The other drivers differ.
    let is_postgres = text[..text.len() - connection.len()].to_ascii_lowercase().ends_with("pg:");
    let separator = match [';', ','].into_iter().find(|&separator| connection.contains(separator)) {
        Some(separator) if !is_postgres => separator,
        _ => ' ',
    };
    let mut rest = connection;
    while let Some((before, after)) = rest.split_once('=') {
        let name = before.trim_end().rsplit([' ', ',', ';']).next().unwrap_or_default();
        rest = after.trim_start();
        if is_secret_name(name) {
            let value = leading_value(rest, separator);
            secrets.push(Secret::new(name, value, text));
            rest = &rest[value.len()..];
        }
    }
    secrets
}
