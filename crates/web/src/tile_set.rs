//! Opens a source of tiles, if the user allows it.

use std::fs::File;
use std::io::{BufReader, Read};
use std::path::Path;
use std::sync::Arc;

use drape_data::cache::Cache;
use drape_data::option_names::{ALLOW_NETWORK, TERRAIN};
use drape_data::source::{TileEncoding, WORLD};
use drape_data::{Grid, is_url, text_without_secrets_of};
use drape_geometry::plane::Bounds;
use glam::UVec2;
use serde_json::Value;
use url::Url;

use crate::archive::{Archive, Backend, RemoteFile};
use crate::decode::decode;
use crate::http::{Client, MAX_REPLY_BYTES, Redirects, Request, follow_link, parse_http_url};
use crate::mercator::TileId;
use crate::metadata::TileMetadata;
use crate::source_kind::SourceKind;
use crate::store::TileStore;
use crate::template::{TemplateStore, check_template, metadata_of_folder, unescape_braces};

const WORLD_TEMPLATE: &str = "https://s3.amazonaws.com/elevation-tiles-prod/terrarium/{z}/{x}/{y}.png";
const WORLD_MAX_ZOOM: u8 = 15;
const WORLD_CREDIT: &str = "Terrain: Mapzen, USGS, NOAA, Copernicus EU-DEM, ArcticDEM, Geoscience Australia, \
    data.gv.at, Natural Resources Canada, INEGI, LINZ, Kartverket, UK Environment Agency";

/// If a source does not give its zooms, a sample tile is looked for up to this one.
const DEFAULT_MAX_ZOOM: u8 = 19;

/// What may be fetched from the network, and where replies are kept.
#[derive(Clone, Debug, Default)]
pub struct Access {
    /// Allows requests to any server.
    pub allows_network: bool,
    /// Allows requests for the [`WORLD`] tiles, and nothing else.
    pub allows_world: bool,
    /// The cache for replies. Without one, every tile is fetched again in each run.
    pub cache: Option<Cache>,
}

impl Access {
    /// Returns a client if `source` is a URL, and `None` if it is a path. Fails if the URL may not or cannot be fetched.
    fn client_for(&self, source: &str) -> Result<Option<Client>, String> {
        if !is_url(source) {
            return Ok(None);
        }
        if parse_http_url(source).is_none() {
            return Err(match Url::parse(source) {
                Ok(_) => "only http and https addresses can be read".into(),
                Err(error) => format!("is not a valid address: {error}"),
            });
        }
        if !self.allows_network {
            return Err(format!("names a network address; pass {ALLOW_NETWORK} to let drape fetch it"));
        }
        Ok(Some(Client::new(source, self.cache.clone(), Redirects::Follow)))
    }
}

/// An open source of tiles.
#[derive(Clone)]
pub struct TileSet {
    /// Gives the encoded tiles.
    pub store: Arc<dyn TileStore>,
    /// What the source says about its tiles.
    pub metadata: TileMetadata,
    /// Whether reading a tile may need a request to a server.
    pub is_remote: bool,
}

/// One decoded tile of a source, which shows the size of its tiles and what they hold.
pub struct SampleTile {
    /// Which tile it is.
    pub id: TileId,
    /// The tile's pixels as RGBA with straight alpha.
    pub pixels: Grid<[u8; 4]>,
}

impl TileSet {
    /// Opens a source and reads its metadata, but no tile.
    ///
    /// This crate has no SQLite, so the caller passes `open_mbtiles` to open the file at a path as MBTiles.
    pub fn open(
        kind: &SourceKind,
        access: &Access,
        open_mbtiles: impl FnOnce(&Path) -> Result<Self, String>,
    ) -> Result<Self, String> {
        match kind {
            SourceKind::World => Self::open_world(access),
            SourceKind::Template(template) => Self::open_template(template.clone(), None, access),
            SourceKind::TileJson(source) => Self::open_tilejson(source, access),
            SourceKind::MbTiles(path) => open_mbtiles(Path::new(path)),
            SourceKind::PmTiles(source) => Self::open_pmtiles(source, access),
        }
    }

    fn open_world(access: &Access) -> Result<Self, String> {
        if !access.allows_world && !access.allows_network {
            let terrain_world = TERRAIN.with_value(WORLD);
            return Err(format!("is on the network; pass {terrain_world} or {ALLOW_NETWORK} to let drape fetch it"));
        }
        // The user may have allowed this server alone, so it must not lead anywhere else.
        let client = Client::new(WORLD_TEMPLATE, access.cache.clone(), Redirects::Refuse);
        let metadata = TileMetadata {
            max_zoom: Some(WORLD_MAX_ZOOM),
            encoding: Some(TileEncoding::Terrarium),
            credit: Some(WORLD_CREDIT.to_owned()),
            ..TileMetadata::default()
        };
        let store = TemplateStore { template: WORLD_TEMPLATE.to_owned(), client: Some(client) };
        Ok(Self { store: Arc::new(store), metadata, is_remote: true })
    }

    /// `metadata` is that of the TileJSON that lists the template, if one does.
    fn open_template(template: String, metadata: Option<TileMetadata>, access: &Access) -> Result<Self, String> {
        check_template(&template)?;
        let client = access.client_for(&template)?;
        let is_remote = client.is_some();
        let metadata = match metadata {
            Some(metadata) => metadata,
            None if is_remote => TileMetadata::default(),
            None => metadata_of_folder(&template).unwrap_or_default(),
        };
        Ok(Self { store: Arc::new(TemplateStore { template, client }), metadata, is_remote })
    }

    fn open_tilejson(source: &str, access: &Access) -> Result<Self, String> {
        let json = read_tilejson(source, access)?;
        let listed = json["tiles"][0].as_str().ok_or("is not TileJSON, as it lists no `tiles`")?;
        let mut template = resolve_template(listed, source)?;
        if json["scheme"] == "tms" {
            template = template.replace("{y}", "{-y}");
        }
        let mut metadata = TileMetadata::from_json(&json);
        hide_keys_in_credit(&mut metadata, source);
        hide_keys_in_credit(&mut metadata, &template);
        Self::open_template(template, Some(metadata), access)
    }

    fn open_pmtiles(source: &str, access: &Access) -> Result<Self, String> {
        let client = access.client_for(source)?;
        let is_remote = client.is_some();
        let backend = match client {
            Some(client) => Backend::Remote(Box::new(RemoteFile::new(client, source))),
            None if !Path::new(source).exists() => return Err("no such file".into()),
            None => Backend::File(File::open(source).map_err(|error| error.to_string())?.into()),
        };
        let (archive, mut metadata) = Archive::open(backend)?;
        hide_keys_in_credit(&mut metadata, source);
        Ok(Self { store: Arc::new(archive), metadata, is_remote })
    }

    /// Reads and decodes one tile. Returns `None` if the source lacks it.
    pub(crate) fn read_tile(&self, tile: TileId) -> Result<Option<Grid<[u8; 4]>>, String> {
        if !self.metadata.may_have(tile) {
            return Ok(None);
        }
        match self.store.tile(tile)? {
            Some(file) if !file.is_empty() => {
                decode(&file).map(Some).map_err(|cause| format!("tile {tile} cannot be read: {cause}"))
            }
            _ => Ok(None),
        }
    }

    /// Finds any one tile in `area`, which is in world coordinates.
    ///
    /// It prefers a tile of about the area's size, then coarser ones, then finer ones.
    pub fn sample(&self, area: Bounds) -> Result<SampleTile, String> {
        const PROBES_PER_SIDE: u32 = 5;
        if self.metadata.are_vectors {
            return Err("holds vector tiles, and tiles of heights or of pictures are needed".into());
        }
        let min_zoom = self.metadata.min_zoom;
        let max_zoom = self.metadata.max_zoom.unwrap_or(DEFAULT_MAX_ZOOM.max(min_zoom));
        let fitting_zoom = ((2.0 / area.size().max_element()).log2() as u8).clamp(min_zoom, max_zoom);
        let zooms = (min_zoom..=fitting_zoom).rev().chain(fitting_zoom + 1..=max_zoom);
        let at_centre = zooms.map(|zoom| TileId::at(area.centre(), zoom));
        // The middle of an archipelago may have no tiles.
        let across_area = (0..PROBES_PER_SIDE.pow(2)).map(|index| {
            let probe = UVec2::new(index % PROBES_PER_SIDE, index / PROBES_PER_SIDE);
            let fraction = (probe.as_dvec2() + 0.5) / f64::from(PROBES_PER_SIDE);
            TileId::at(area.min + fraction * area.size(), fitting_zoom)
        });

        let mut tried = Vec::new();
        for id in at_centre.chain(across_area) {
            if tried.contains(&id) {
                continue;
            }
            if let Some(pixels) = self.read_tile(id)? {
                return Ok(SampleTile { id, pixels });
            }
            tried.push(id);
        }
        let detail = if self.is_remote { "; the server answered 404" } else { "" };
        Err(format!("has no tile there, such as {}{detail}", TileId::at(area.centre(), fitting_zoom)))
    }
}

fn read_tilejson(source: &str, access: &Access) -> Result<Value, String> {
    let parsed = match access.client_for(source)? {
        Some(client) => {
            let request = Request::whole(source, |body| serde_json::from_slice::<Value>(body).is_ok());
            serde_json::from_slice(&client.get(&request)?.into_found_body()?)
        }
        None => {
            let file = File::open(source).map_err(|error| error.to_string())?;
            serde_json::from_reader(BufReader::new(file.take(MAX_REPLY_BYTES)))
        }
    };
    parsed.map_err(|error| format!("is not TileJSON: {error}"))
}

/// Makes the `template` of the TileJSON at `source` absolute. A remote TileJSON can only lead to a URL, never to a file.
fn resolve_template(template: &str, source: &str) -> Result<String, String> {
    if let Some(base) = parse_http_url(source) {
        Ok(unescape_braces(follow_link(template, &base, source)?.as_str()))
    } else if is_url(template) {
        Ok(template.to_owned())
    } else {
        Ok(Path::new(source).with_file_name(template).to_string_lossy().into_owned())
    }
}

/// An attribution may repeat a key of `source`, which would then end up in pictures and saved scenes.
fn hide_keys_in_credit(metadata: &mut TileMetadata, source: &str) {
    if let Some(credit) = &mut metadata.credit {
        *credit = text_without_secrets_of(source, credit);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Opening a template makes no request, so this test reaches no server.
    #[test]
    fn world_needs_permission_and_that_allows_no_other_source() {
        let open = |source: &str, allows_world| {
            let access = Access { allows_world, ..Access::default() };
            let kind = SourceKind::of(Path::new(source)).unwrap();
            TileSet::open(&kind, &access, |_| Err(String::new())).map(|set| set.metadata)
        };
        assert!(open(WORLD, false).unwrap_err().contains("`terrain = world`"));
        assert_eq!(open(WORLD, true).unwrap().max_zoom, Some(15));
        assert!(open("http://127.0.0.1/{z}/{x}/{y}.png", true).unwrap_err().contains("`allow-network`"));
    }

    #[test]
    fn a_remote_tilejson_leads_only_to_urls() {
        let source = "https://a.example/sets/t.json?key=1";
        for (listed, expected) in [
            ("{z}.png", "https://a.example/sets/{z}.png"),
            ("/etc/{z}", "https://a.example/etc/{z}"),
            ("../../a/./b?from=http://c", "https://a.example/a/b?from=http://c"),
            ("?page=2", "https://a.example/sets/t.json?page=2"),
            ("//b.example/{z}", "https://b.example/{z}"),
        ] {
            assert_eq!(resolve_template(listed, source).unwrap(), expected);
        }
        assert_eq!(resolve_template("{z}.png", "https://a.example").unwrap(), "https://a.example/{z}.png");
        for listed in ["file:///tiles/{z}.png", "C:/tiles/{z}.png"] {
            assert!(resolve_template(listed, source).is_err(), "{listed}");
        }
    }
}
