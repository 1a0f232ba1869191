//! Opens a source of tiles, if the user allows it.

use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use drape_data::cache::Cache;
use drape_data::source::TileEncoding;
use drape_data::text_without_secrets_of;
use serde_json::Value;

use crate::archive::{Archive, Backing};
use crate::http::{Client, MOST_REPLY_BYTES, Request, is_address, onward};
use crate::template::Template;
use crate::{SourceKind, TileId, TileMetadata};

const WORLD_ADDRESS: &str = "https://s3.amazonaws.com/elevation-tiles-prod/terrarium/{z}/{x}/{y}.png";
const WORLD_MAX_ZOOM: u8 = 15;
const WORLD_CREDIT: &str = "Terrain: Mapzen, USGS, NOAA, Copernicus EU-DEM, ArcticDEM, Geoscience Australia, \
    data.gv.at, Natural Resources Canada, INEGI, LINZ, Kartverket, UK Environment Agency";

/// The files of tiles.
pub trait TileStore: Send + Sync {
    /// None if there is no such tile.
    fn tile(&self, tile: TileId) -> Result<Option<Vec<u8>>, String>;
}

/// What may be fetched, and where it is kept.
#[derive(Clone, Debug, Default)]
pub struct Access {
    /// Any address.
    pub allows_network: bool,
    /// [`WORLD`](drape_data::source::WORLD), and nothing else.
    pub allows_world: bool,
    /// For replies.
    pub cache: Option<Cache>,
}

/// An open source.
#[derive(Clone)]
pub struct TileSet {
    /// Its tiles.
    pub store: Arc<dyn TileStore>,
    /// What it says of them.
    pub metadata: TileMetadata,
    /// Whether each costs a request.
    pub is_remote: bool,
}

fn read_json(path: &str) -> Result<Value, String> {
    let file = File::open(path).map_err(|error| error.to_string())?;
    serde_json::from_reader(std::io::BufReader::new(file.take(MOST_REPLY_BYTES)))
        .map_err(|error| format!("is no TileJSON: {error}"))
}

impl Access {
    /// None for a file.
    fn client_for(&self, text: &str) -> Result<Option<Client>, String> {
        match is_address(text) {
            false if text.contains("://") => Err("only http and https addresses can be read".into()),
            false => Ok(None),
            true if self.allows_network => Ok(Some(Client::new(text, self.cache.clone(), false))),
            true => Err("names a network address; pass --allow-network to let drape fetch it".into()),
        }
    }
}

/// Where the tiles of a TileJSON at `base` are. One from the network can lead to no file.
fn resolved(pattern: &str, base: &str) -> Result<String, String> {
    if is_address(base) {
        onward(pattern, base, base)
    } else if pattern.contains("://") {
        Ok(pattern.to_owned())
    } else {
        Ok(Path::new(base).with_file_name(pattern).to_string_lossy().into_owned())
    }
}

/// An attribution may repeat a key of `source`, and would carry it into pictures and scenes.
fn with_safe_credit(metadata: TileMetadata, source: &str) -> TileMetadata {
    TileMetadata { credit: metadata.credit.map(|credit| text_without_secrets_of(source, &credit)), ..metadata }
}

impl TileSet {
    fn of_template(pattern: String, metadata: Option<TileMetadata>, access: &Access) -> Result<Self, String> {
        if !pattern.contains("{z}")
            || !pattern.contains("{x}")
            || !(pattern.contains("{y}") || pattern.contains("{-y}"))
        {
            return Err("a pattern of tiles needs {z}, {x}, and {y} or {-y}".into());
        }
        let mut names = pattern.split('{').skip(1).filter_map(|rest| Some(rest.split_once('}')?.0));
        if let Some(name) = names.find(|name| !["z", "x", "y", "-y"].contains(name)) {
            return Err(format!("drape does not fill in {{{name}}}; write a value in its place"));
        }
        let start = pattern.split('{').next().unwrap_or_default();
        if start.ends_with('/') && !start.contains("://") && !Path::new(start).exists() {
            return Err("no such folder; an address starts with https://".into());
        }
        let template = Template { client: access.client_for(&pattern)?, pattern };
        let metadata = metadata.or_else(|| template.metadata_of_folder()).unwrap_or_default();
        Ok(Self { metadata, is_remote: template.client.is_some(), store: Arc::new(template) })
    }

    fn of_tilejson(source: &str, access: &Access) -> Result<Self, String> {
        let json = match access.client_for(source)? {
            Some(client) => {
                let fits = |body: &[u8]| serde_json::from_slice::<Value>(body).is_ok();
                let reply = client.get(&Request { address: source, range: None, version: "", fits })?;
                let body = reply.body.ok_or("the server answered 404 Not Found")?;
                serde_json::from_slice(&body).map_err(|error| format!("is no TileJSON: {error}"))?
            }
            None => read_json(source)?,
        };
        let pattern = resolved(json["tiles"][0].as_str().ok_or("is no TileJSON, as it lists no `tiles`")?, source)?;
        let pattern = if json["scheme"] == "tms" { pattern.replace("{y}", "{-y}") } else { pattern };
        let metadata = with_safe_credit(with_safe_credit(TileMetadata::of_json(&json), source), &pattern);
        Self::of_template(pattern, Some(metadata), access)
    }

    /// `open_mbtiles` is given the path of such a file.
    pub fn open(
        kind: &SourceKind,
        access: &Access,
        open_mbtiles: impl FnOnce(&Path) -> Result<Self, String>,
    ) -> Result<Self, String> {
        match kind {
            SourceKind::World if access.allows_world || access.allows_network => {
                let client = Some(Client::new(WORLD_ADDRESS, access.cache.clone(), true));
                let encoding = Some(TileEncoding::Terrarium);
                let credit = Some(WORLD_CREDIT.to_owned());
                let metadata =
                    TileMetadata { max_zoom: Some(WORLD_MAX_ZOOM), encoding, credit, ..TileMetadata::default() };
                Ok(Self {
                    store: Arc::new(Template { pattern: WORLD_ADDRESS.to_owned(), client }),
                    metadata,
                    is_remote: true,
                })
            }
            SourceKind::World => {
                Err("is on the network; pass --terrain world or --allow-network to let drape fetch it".into())
            }
            SourceKind::Template(pattern) => Self::of_template(pattern.clone(), None, access),
            SourceKind::TileJson(source) => Self::of_tilejson(source, access),
            SourceKind::MbTiles(path) => open_mbtiles(Path::new(path)),
            SourceKind::PmTiles(source) => {
                let backing = match access.client_for(source)? {
                    Some(client) => {
                        Backing::Remote { client: client.into(), address: source.clone(), version: Default::default() }
                    }
                    None if !Path::new(source).exists() => return Err("no such file".into()),
                    None => Backing::File(File::open(source).map_err(|error| error.to_string())?.into()),
                };
                let (archive, metadata) = Archive::open(backing)?;
                let metadata = with_safe_credit(metadata, source);
                Ok(Self { store: Arc::new(archive), metadata, is_remote: kind.is_remote() })
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use drape_data::source::WORLD;

    /// Opening it asks for nothing yet.
    #[test]
    fn world_needs_its_own_leave_and_that_is_for_nothing_else() {
        let open = |source: &str, allows_world| {
            let access = Access { allows_world, ..Access::default() };
            TileSet::open(&SourceKind::of(Path::new(source)).unwrap(), &access, |_| Err(String::new()))
                .map(|set| set.metadata)
        };
        assert!(open(WORLD, false).unwrap_err().contains("--terrain world"));
        assert_eq!(open(WORLD, true).unwrap().max_zoom, Some(15));
        assert!(open("http://127.0.0.1/{z}/{x}/{y}.png", true).unwrap_err().contains("--allow-network"));
    }
}
