//! Takes the keys out of sources that are to be passed on, and puts them back for the servers that they belong to.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::HIDDEN;
use super::find::{Secret, names_server, replaced, secrets_in};

/// What GDAL allows before a URL without asking any other server than the URL's own.
const WRAPPERS: &str = "/vsicurl/ /vsicurl_streaming/ /vsizip/ /vsigzip/ /vsitar/ { \" netcdf: wfs: wms: wmts: wcs: oapif: \
    geojson: esrijson:";

/// The scheme, host and port that a source leads to, such as `https://example.org:8443`. `None` if that is in any doubt.
pub fn origin_of(source: &str) -> Option<String> {
    let lower_case = source.to_ascii_lowercase();
    let mut url = lower_case.as_str();
    while let Some(inner) = WRAPPERS.split_whitespace().find_map(|wrapper| url.strip_prefix(wrapper)) {
        url = inner;
    }
    let (scheme, place) = url.split_once("://")?;
    let default_port = match scheme {
        "http" => ":80",
        "https" => ":443",
        "ftp" => ":21",
        _ => return None,
    };
    let authority = place.split(['/', '?', '#']).next()?;
    let host = authority.rsplit('@').next()?;
    let is_plain = host.chars().all(|c| c.is_ascii_alphanumeric() || ".-_:[]".contains(c));
    // Clients disagree on where the host starts after a backslash or a space.
    if host.is_empty() || !is_plain || authority.contains(['\\', ' ']) {
        return None;
    }
    Some(format!("{scheme}://{}", host.strip_suffix(default_port).unwrap_or(host)))
}

/// Whom the `secrets` of a source are for: its origin, or else exactly this source.
fn server_of(source: &str, secrets: &[Secret]) -> String {
    origin_of(source).unwrap_or_else(|| replaced(source, secrets, |_| HIDDEN.to_owned()))
}

fn is_name_letter(letter: char) -> bool {
    letter.is_ascii_alphanumeric() || letter == '_' || letter == '-'
}

/// Each `${name}` in a source.
fn placeholders_in(source: &str) -> Vec<Secret> {
    let placeholder = |(start, _)| {
        let (name, _) = source[start + "${".len()..].split_once('}')?;
        // Some programs write patterns of tiles with `${z}`.
        let is_name = name.len() > 1 && name != "-y" && name.chars().all(is_name_letter);
        is_name.then(|| Secret { name: name.to_owned(), range: start..start + name.len() + "${}".len() })
    };
    source.match_indices("${").filter_map(placeholder).collect()
}

/// A source needs a key that the [`Keyring`] does not have for its server.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct MissingKey {
    /// The server, as the keyring would list it.
    pub server: String,
    /// The name of the key.
    pub name: String,
}

/// A user's keys and passwords, by server and by name.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Keyring(BTreeMap<String, BTreeMap<String, String>>);

impl Keyring {
    /// Takes the secrets of `source` in, and returns it with `${name}` in place of each.
    pub fn withhold(&mut self, source: &str) -> String {
        let mut secrets = secrets_in(source);
        secrets.retain(|secret| placeholders_in(&source[secret.range.clone()]).is_empty());
        let server = server_of(source, &secrets);
        replaced(source, &secrets, |secret| {
            format!("${{{}}}", self.add(&server, &secret.name, &source[secret.range.clone()]))
        })
    }

    /// Returns the name under which the key is kept. It never replaces another, which an older scene may need.
    fn add(&mut self, server: &str, parameter: &str, value: &str) -> String {
        let keys = self.0.entry(server.to_owned()).or_default();
        let stem = if parameter.len() > 2 { parameter.replace(|c| !is_name_letter(c), "_") } else { "key".to_owned() };
        let mut name = stem.clone();
        let mut number = 1;
        while keys.get(&name).is_some_and(|known| known != value) {
            number += 1;
            name = format!("{stem}-{number}");
        }
        keys.insert(name.clone(), value.to_owned());
        name
    }

    /// Whether `source` has a `${name}` to fill in.
    pub fn is_needed_by(source: &str) -> bool {
        names_server(source) && !placeholders_in(source).is_empty()
    }

    /// Fills in each `${name}` of `source` with the key of that name for the source's own server.
    pub fn restore(&self, source: &str) -> Result<String, MissingKey> {
        let placeholders = placeholders_in(source);
        let server = server_of(source, &placeholders);
        let key = |name: &str| self.0.get(&server).and_then(|keys| keys.get(name));
        let restored =
            replaced(source, &placeholders, |placeholder| key(&placeholder.name).cloned().unwrap_or_default());
        // A key with a slash in it would become the host, if a scene put it where the login goes.
        let is_diverted = origin_of(source).is_some() && origin_of(&restored) != origin_of(source);
        match placeholders.into_iter().find(|placeholder| is_diverted || key(&placeholder.name).is_none()) {
            Some(Secret { name, .. }) => Err(MissingKey { server, name }),
            None => Ok(restored),
        }
    }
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
    fn a_source_without_keys_stays_whole() {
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
