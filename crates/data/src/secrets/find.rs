//! Finds the keys and passwords in the address of a server or a database.
//!
//! Servers call their keys anything at all. So a parameter of a query is secret unless it is known to be harmless. In a
//! path there is no name to go by, and a key is told by its looks.

use std::ops::Range;

/// How GDAL's connection strings start. Those that always hold a URL are not listed.
const CONNECTION_PREFIXES: &str = "pg: mysql: mssql: odbc: oci: hana: idb: georaster: geor: mongodbv3: gltp: carto: \
    amigocloud: plscenes: plmosaic: eeda: eedai:";
/// Parameters that say what is wanted of a server, and never who wants it.
const HARMLESS_PARAMETERS: &str = "bbox collection count crs dl download dpi encoding f format height lang language layer \
    layers level limit lyrs maxfeatures outfields outputformat outsr ppi raw request returngeometry scale service size srs \
    srsname style styles tilecol tilematrix tilematrixset tilerow tilesize time transparent type typename typenames v \
    version where width x y z zoom";
/// A name that holds one of these words is that of a secret.
const SECRET_WORDS: [&str; 6] = ["key", "token", "pass", "pwd", "secret", "auth"];
/// A word this long, of letters and digits mixed, is taken for a key.
const MIN_KEY_LENGTH: usize = 12;

/// A key or a password within a source.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Secret {
    /// The name of its parameter, or else `login`, `password` or `key`.
    pub name: String,
    /// The bytes of the source that it takes up.
    pub range: Range<usize>,
}

impl Secret {
    /// `value` must be a slice of `source`.
    fn new(name: &str, value: &str, source: &str) -> Self {
        let start = value.as_ptr().addr() - source.as_ptr().addr();
        Self { name: name.to_owned(), range: start..start + value.len() }
    }
}

/// The text that follows the first of GDAL's connection prefixes, such as `PG:`, at the start of a word.
pub(super) fn connection_in(text: &str) -> Option<&str> {
    let lower_case = text.to_ascii_lowercase();
    let matches = CONNECTION_PREFIXES.split_whitespace().flat_map(|prefix| lower_case.match_indices(prefix));
    let starts_word = |at: usize| at == 0 || text[..at].ends_with([' ', '`', '\'', '"']);
    let (at, prefix) = matches.filter(|&(at, _)| starts_word(at)).min()?;
    Some(&text[at + prefix.len()..])
}

/// Whether a source or a message holds a URL or a connection string.
pub fn names_server(text: &str) -> bool {
    text.contains("://") || text.contains("/vsicurl?") || connection_in(text).is_some()
}

fn is_secret_name(name: &str) -> bool {
    let name = name.to_ascii_lowercase();
    SECRET_WORDS.iter().any(|word| name.contains(word))
}

/// Whether a step of a path could be a key.
pub(super) fn looks_like_a_key(step: &str) -> bool {
    let has_digit = |word: &str| word.contains(|c: char| c.is_ascii_digit());
    // A time such as 20240601T103000Z is no key.
    let is_mixed = |word: &str| has_digit(word) && word.contains(|c: char| c.is_alphabetic() && c != 'T' && c != 'Z');
    let is_opaque = |word: &str| word.len() >= MIN_KEY_LENGTH && (is_mixed(word) || word.len() >= 2 * MIN_KEY_LENGTH);
    let is_scrambled =
        |word: &str| has_digit(word) && word.contains(char::is_uppercase) && word.contains(char::is_lowercase);
    let mut words = step.split(|c: char| !c.is_alphanumeric());
    let is_uuid = step.len() >= 32 && step.chars().all(|c| c.is_ascii_hexdigit() || c == '-');
    let is_base64 = step.len() >= 20 && !step.contains('.') && words.clone().any(is_scrambled);
    is_uuid || is_base64 || words.any(is_opaque)
}

/// Whether the name of a file is random, unlike `terrain20240601.pmtiles`.
fn is_random_name(name: &str) -> bool {
    const MIN_ALTERNATIONS: usize = 4;
    let alternates = |pair: &&[u8]| {
        pair.iter().all(u8::is_ascii_alphanumeric) && pair[0].is_ascii_digit() != pair[1].is_ascii_digit()
    };
    looks_like_a_key(name) && name.as_bytes().windows(2).filter(alternates).count() >= MIN_ALTERNATIONS
}

/// The `user:password` with which the part of a URL after `://` starts. A password may hold a slash, and a path an `@`.
pub(super) fn login_of(place: &str) -> Option<&str> {
    let authority = place.split(['/', '?', '#']).next()?;
    let is_host = authority.rsplit_once(':').is_none_or(|(_, port)| port.parse::<u16>().is_ok() || port.ends_with(']'));
    let end = match authority.rfind('@') {
        Some(end) => end,
        None if is_host => return None,
        None => place.find('@')?,
    };
    Some(&place[..end])
}

/// The secret of a parameter, which may have no name.
fn in_parameter(parameter: &str, source: &str) -> Option<Secret> {
    let (name, value) = parameter.split_once('=').unwrap_or(("key", parameter));
    let is_known = HARMLESS_PARAMETERS.split_whitespace().any(|harmless| harmless.eq_ignore_ascii_case(name));
    let names_tile = value.contains('{') || value.contains("%7B");
    let is_harmless = !is_secret_name(name) && (is_known || names_tile) && !is_random_name(value);
    (!is_harmless).then(|| Secret::new(name, value, source))
}

fn in_path(path: &str, source: &str) -> Vec<Secret> {
    const NAMES_BEFORE_KEYS: [&str; 6] = ["key", "apikey", "api_key", "api-key", "token", "access_token"];
    let steps: Vec<&str> = path.split('/').collect();
    let mut secrets = Vec::new();
    for (index, &step) in steps.iter().enumerate() {
        let is_file_name = index + 1 == steps.len() && step.contains('.');
        let is_announced = index > 0 && NAMES_BEFORE_KEYS.contains(&steps[index - 1].to_ascii_lowercase().as_str());
        let is_key = if is_file_name { is_random_name(step) } else { is_announced || looks_like_a_key(step) };
        match step.split_once('=') {
            Some((name, value)) if is_secret_name(name) => secrets.push(Secret::new(name, value, source)),
            _ if is_key && !step.starts_with('{') => secrets.push(Secret::new("key", step, source)),
            _ => {}
        }
    }
    secrets
}

fn in_url(source: &str) -> Vec<Secret> {
    let mut secrets = Vec::new();
    let mut rest = source;
    // GDAL puts one address within another, as in `vrt:///vsicurl/https://`.
    while let Some((_, place)) = rest.split_once("://").filter(|(scheme, _)| !scheme.contains('?')) {
        let login = login_of(place);
        secrets.extend(login.map(|login| Secret::new("login", login, source)));
        rest = &place[login.map_or(0, str::len)..];
    }
    // GDAL's subdatasets have their address in quotes.
    let address = if source.contains(":\"") { rest.rsplit_once('"').map_or(rest, |(quoted, _)| quoted) } else { rest };
    let (place, query) = address.split_at(address.find(['?', '#']).unwrap_or(address.len()));
    if let Some((_host, path)) = place.split_once('/') {
        secrets.extend(in_path(path, source));
    }
    let parameters = query.get(1..).into_iter().flat_map(|query| query.split(['&', '#']));
    secrets.extend(parameters.filter_map(|parameter| in_parameter(parameter, source)));
    secrets
}

/// The value with which `text` starts, with its quotes or braces. A bare one ends at `separator`.
fn leading_value(text: &str, separator: char) -> &str {
    let closing = match text.chars().next() {
        Some('{') => '}',
        Some(quote @ ('\'' | '"')) => quote,
        _ => return text.split(separator).next().unwrap_or(text),
    };
    let end = text.match_indices(closing).find(|&(at, _)| at > 0 && !text[..at].ends_with('\\'));
    end.map_or(text, |(at, _)| &text[..=at])
}

/// The passwords of the connection string in `text`: `password=…` and the like, or `user/password@database`.
pub(super) fn in_connection(text: &str) -> Vec<Secret> {
    let Some(connection) = connection_in(text) else { return Vec::new() };
    let mut secrets = Vec::new();
    if let Some((login, _database)) = connection.rsplit_once('@')
        && let Some((user, password)) = login.split_once(['/', ','])
        && !user.contains(['=', ':', ' '])
        && !password.contains('=')
    {
        secrets.push(Secret::new("password", password, text));
    }
    let separator = match text[..text.len() - connection.len()].to_ascii_lowercase() {
        prefix if prefix.ends_with("pg:") => ' ',
        _ if connection.contains(';') => ';',
        _ if connection.contains(',') => ',',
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

/// The keys and passwords in a source, in order and with no overlap. The path of a file has none.
pub fn secrets_in(source: &str) -> Vec<Secret> {
    let mut found = in_connection(source);
    if source.contains("://") || source.contains("/vsicurl?") {
        found.extend(in_url(source));
    }
    found.sort_by_key(|secret| secret.range.start);
    let mut secrets: Vec<Secret> = Vec::new();
    for secret in found.into_iter().filter(|secret| !secret.range.is_empty()) {
        match secrets.last_mut() {
            Some(last) if secret.range.start < last.range.end => last.range.end = last.range.end.max(secret.range.end),
            _ => secrets.push(secret),
        }
    }
    secrets
}

/// `source`, with something else in place of each of its `secrets`, which must be in order.
pub(super) fn replaced(source: &str, secrets: &[Secret], mut replacement: impl FnMut(&Secret) -> String) -> String {
    let mut result = String::new();
    let mut copied = 0;
    for secret in secrets {
        result += &source[copied.min(secret.range.start)..secret.range.start];
        result += &replacement(secret);
        copied = copied.max(secret.range.end);
    }
    result + &source[copied..]
}
