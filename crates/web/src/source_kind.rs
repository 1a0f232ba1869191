//! Tells what kind of tile source a path or a URL is.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use drape_data::source::WORLD;

use crate::http::parse_http_url;
use crate::template::{template_of_folder, unescape_braces};

/// A source of tiles, as the user has named it.
#[derive(Clone, Debug, PartialEq)]
pub enum SourceKind {
    /// The open heights for the whole Earth that are called [`WORLD`].
    World,
    /// A path or a URL that contains `{z}`, `{x}` and `{y}`. A folder of tiles becomes one of these.
    Template(String),
    /// The path or URL of a PMTiles archive.
    PmTiles(String),
    /// The path of an MBTiles database.
    MbTiles(String),
    /// The path or URL of a TileJSON. One at a URL has not been seen yet, and may turn out to be other JSON.
    TileJson(String),
}

impl SourceKind {
    /// Returns `None` if `source` is certainly not a source of tiles. It may look at local files, but makes no request.
    pub fn of(source: &Path) -> Option<Self> {
        let text = source.to_str()?;
        if text == WORLD && !source.exists() {
            return Some(Self::World);
        }
        let unescaped = unescape_braces(text);
        if unescaped.contains("{z}") || unescaped.contains("{Z}") {
            return Some(Self::Template(unescaped));
        }
        if source.is_dir() {
            return template_of_folder(source).map(Self::Template);
        }

        let url = parse_http_url(text);
        let is_remote = url.is_some();
        let path = url.as_ref().map_or(source, |url| Path::new(url.path()));
        let extension = path.extension().map(|extension| extension.to_string_lossy().to_lowercase());
        match extension.as_deref() {
            // A path that starts with `/vsi` is meant for GDAL.
            Some("pmtiles") if !text.starts_with("/vsi") => Some(Self::PmTiles(text.to_owned())),
            Some("mbtiles") if source.is_file() => Some(Self::MbTiles(text.to_owned())),
            Some("json" | "tilejson") | None if is_remote => Some(Self::TileJson(text.to_owned())),
            Some("json" | "tilejson") if starts_like_tilejson(source) => Some(Self::TileJson(text.to_owned())),
            _ => None,
        }
    }

    /// Whether opening the source itself needs the network. A local TileJSON may still list remote tiles.
    pub fn is_remote(&self) -> bool {
        match self {
            Self::World => true,
            Self::Template(text) | Self::PmTiles(text) | Self::MbTiles(text) | Self::TileJson(text) => {
                parse_http_url(text).is_some()
            }
        }
    }
}

/// Only the start of the file is searched. GeoJSON has the same extension, and may be too large to parse for this.
fn starts_like_tilejson(path: &Path) -> bool {
    let mut head = Vec::new();
    if File::open(path).and_then(|file| file.take(4096).read_to_end(&mut head)).is_err() {
        return false;
    }
    let head = String::from_utf8_lossy(&head);
    let has_tilejson_keys = head.contains("\"tilejson\"") || (head.contains("\"tiles\"") && head.contains("{z}"));
    has_tilejson_keys && !head.contains("\"Feature")
}
