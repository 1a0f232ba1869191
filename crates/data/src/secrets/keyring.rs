//! Replaces the keys in a source with `${name}` placeholders so that it can be shared, and fills them in again.
//!
//! Keys are stored by server. A scene from someone else therefore cannot have the user's key sent to another server.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::find::{Secret, names_server, replace_secrets, secrets_in};
use super::origin::origin_of;
use super::redact::HIDDEN;

/// A source needs a key that the [`Keyring`] does not have for the source's server.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct MissingKey {
    /// The server, spelt as the keyring would list it.
    pub server: String,
    /// The name in the placeholder.
    pub name: String,
}

/// A user's keys and passwords, by server and then by name.
///
/// ```
/// let mut keyring = drape_data::Keyring::default();
/// let shared = keyring.withhold("https://example.org/tiles.json?token=abc");
/// assert_eq!(shared, "https://example.org/tiles.json?token=${token}");
/// assert_eq!(keyring.restore(&shared).unwrap(), "https://example.org/tiles.json?token=abc");
/// assert!(keyring.restore("https://example.com/tiles.json?token=${token}").is_err());
/// ```
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Keyring(BTreeMap<String, BTreeMap<String, String>>);

impl Keyring {
    /// Stores the secrets of `source`, and returns the source with a `${name}` placeholder in place of each.
    pub fn withhold(&mut self, source: &str) -> String {
        let mut secrets = secrets_in(source);
        secrets.retain(|secret| placeholders_in(&source[secret.range.clone()]).is_empty());
        let server = server_of(source, &secrets);
        replace_secrets(source, &secrets, |secret| {
            let name = self.insert(&server, &secret.name, &source[secret.range.clone()]);
            format!("${{{name}}}")
        })
    }

    /// Whether `source` has a `${name}` placeholder to fill in.
    pub fn is_needed_by(source: &str) -> bool {
        names_server(source) && !placeholders_in(source).is_empty()
    }

    /// Fills in each `${name}` of `source` with the key of that name for the source's own server.
    pub fn restore(&self, source: &str) -> Result<String, MissingKey> {
        let placeholders = placeholders_in(source);
        let server = server_of(source, &placeholders);
        let key_for = |placeholder: &Secret| self.0.get(&server)?.get(&placeholder.name);
        let restored =
            replace_secrets(source, &placeholders, |placeholder| key_for(placeholder).cloned().unwrap_or_default());

        // A key that contains a slash would become the host if a scene put its placeholder where the login goes.
        let origin = origin_of(source);
        let changes_server = origin.is_some() && origin_of(&restored) != origin;
        match placeholders.iter().find(|placeholder| changes_server || key_for(placeholder).is_none()) {
            Some(placeholder) => Err(MissingKey { server, name: placeholder.name.clone() }),
            None => Ok(restored),
        }
    }

    /// Stores a key, and returns the name that it is stored under.
    ///
    /// It never replaces a different key of the same name, since an older scene may need that one.
    fn insert(&mut self, server: &str, parameter: &str, value: &str) -> String {
        let keys = self.0.entry(server.to_owned()).or_default();
        // A very short name could be taken for a tile coordinate.
        let base_name =
            if parameter.len() > 2 { parameter.replace(|c| !is_name_character(c), "_") } else { "key".to_owned() };
        let mut name = base_name.clone();
        let mut number = 1;
        while keys.get(&name).is_some_and(|stored| stored != value) {
            number += 1;
            name = format!("{base_name}-{number}");
        }
        keys.insert(name.clone(), value.to_owned());
        name
    }
}

/// The server under which the `secrets` of `source` are stored. It is the source's origin. A source without a clear
/// origin, such as a connection string, is its own server, so that its secrets are restored for that exact text only.
fn server_of(source: &str, secrets: &[Secret]) -> String {
    origin_of(source).unwrap_or_else(|| replace_secrets(source, secrets, |_| HIDDEN.to_owned()))
}

fn is_name_character(character: char) -> bool {
    character.is_ascii_alphanumeric() || character == '_' || character == '-'
}

/// The name and position of each `${name}` in `source`.
fn placeholders_in(source: &str) -> Vec<Secret> {
    let mut placeholders = Vec::new();
    for (start, opening) in source.match_indices("${") {
        let Some((name, _)) = source[start + opening.len()..].split_once('}') else { break };
        // Some programs write tile templates with `${z}`, `${x}` and `${-y}`.
        if name.len() > 1 && name != "-y" && name.chars().all(is_name_character) {
            placeholders.push(Secret { name: name.to_owned(), range: start..start + name.len() + "${}".len() });
        }
    }
    placeholders
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_are_withheld_and_restored() {
        for (source, withheld) in [
            (
                "https://a.example/{z}/{x}/{y}.png?appid=abc&style=dark",
                "https://a.example/{z}/{x}/{y}.png?appid=${appid}&style=dark",
            ),
            ("https://a.example/t?col={x}&k=abc&abc", "https://a.example/t?col={x}&k=${key}&${key}"),
            ("http://me:wo%2Frd@a.example:81/t.json", "http://${login}@a.example:81/t.json"),
            ("https://a.example/9f8e7d6c5b4a3f2e/{z}/{x}/{y}@2x.png", "https://a.example/${key}/{z}/{x}/{y}@2x.png"),
            ("https://a.example/token/abc/apikey=d/t.json", "https://a.example/token/${key}/apikey=${apikey}/t.json"),
            (
                "/vsizip//vsicurl/https://a.example/a.zip?sig=a%3D",
                "/vsizip//vsicurl/https://a.example/a.zip?sig=${sig}",
            ),
            ("/vsicurl?header.Auth=abc&url=https://a.example/a", "/vsicurl?header.Auth=${header_Auth}&url=${url}"),
            ("NETCDF:\"https://a.example/a.nc?key=abc\":z", "NETCDF:\"https://a.example/a.nc?key=${key}\":z"),
            ("PG:host=a password = 'b\\' c=d' user=me", "PG:host=a password = ${password} user=me"),
            ("PG:postgresql://me:abc@a.example/db", "PG:postgresql://${login}@a.example/db"),
            ("MYSQL:db,user=me,password=a b,port=1", "MYSQL:db,user=me,password=${password},port=1"),
            ("MSSQL:server=a;PWD={a;b};UID=me", "MSSQL:server=a;PWD=${PWD};UID=me"),
            ("OCI:me/abc@db:roads", "OCI:me/${password}@db:roads"),
        ] {
            let mut keyring = Keyring::default();
            assert_eq!(keyring.withhold(source), withheld);
            assert_eq!(keyring.withhold(withheld), withheld);
            assert_eq!(keyring.restore(withheld).as_deref(), Ok(source));
        }
    }

    #[test]
    fn a_source_without_keys_is_unchanged() {
        for source in [
            "maps/9f8e7d6c5b4a3f2e/what?key=a.gpkg",
            "https://a.example/terrain20240601.pmtiles",
            "https://a.example/Copernicus_DSM_COG_10_N46_00_E007_00_DEM/year=2024/20240601T103000Z/dem.tif",
            "https://a.example/wmts?SERVICE=WMTS&LAYER=ortho&TILEMATRIX={z}&TILEROW={y}&TILECOL={x}",
        ] {
            assert_eq!(Keyring::default().withhold(source), source);
        }
    }

    #[test]
    fn two_keys_for_one_server_are_both_kept() {
        let mut keyring = Keyring::default();
        let sources = ["https://a.example/a?key=1", "https://a.example/b?key=2"];
        let withheld = sources.map(|source| keyring.withhold(source));
        assert_eq!(withheld.map(|source| keyring.restore(&source).unwrap()), sources);
    }

    #[test]
    fn a_key_is_restored_only_for_its_own_server() {
        let mut keyring = Keyring::default();
        keyring.withhold("https://a.example/t.json?key=ab/c");
        keyring.withhold("PG:host=a.example password=abc");
        assert_eq!(keyring.restore("HTTPS://A.example:443/u?k=${key}").unwrap(), "HTTPS://A.example:443/u?k=ab/c");
        for source in [
            "http://a.example/?key=${key}",
            "https://a.example:8443/?key=${key}",
            "https://a.example.b.example/?key=${key}",
            "https://a.example@b.example/?key=${key}",
            "https://b.example\\@a.example/?key=${key}",
            "https://b.example#@a.example/?key=${key}",
            "https://a.example\\@b.example/?key=${key}",
            "https://b.example @a.example/?key=${key}",
            "https://a.exa\tmple/?key=${key}",
            "https://b.example/https://a.example/?key=${key}",
            "https://a.example${key}/",
            "https://${key}@a.example/",
            "/vsicurl?proxy=b.example&url=https://a.example/${key}",
            "PG:host=a.example password=${password} host=b.example",
        ] {
            assert!(keyring.restore(source).is_err(), "{source}");
        }
    }
}
