//! Tells the kind of a source from the way that a user spells it.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use drape_data::source::WORLD;

use crate::http::is_address;
use crate::template::pattern_in;

/// The kinds of source.
#[derive(Clone, Debug, PartialEq)]
pub enum SourceKind {
    /// [`WORLD`].
    World,
    /// A path or an address with `{z}`, `{x}` and `{y}`.
    Template(String),
    /// A file or an address.
    PmTiles(String),
    /// A file. It takes SQLite to read.
    MbTiles(String),
    /// A file or an address, which may yet turn out to be other JSON.
    TileJson(String),
}

/// GeoJSON has the same extension, and may be too large to parse for this.
fn starts_like_tilejson(path: &Path) -> bool {
    let mut start = Vec::new();
    if File::open(path).and_then(|file| file.take(4096).read_to_end(&mut start)).is_err() {
        return false;
    }
    let start = String::from_utf8_lossy(&start);
    let has_its_keys = start.contains("\"tilejson\"") || (start.contains("\"tiles\"") && start.contains("{z}"));
    has_its_keys && !start.contains("\"Feature")
}

impl SourceKind {
    /// None for anything that is surely no source of tiles.
    pub fn of(source: &Path) -> Option<Self> {
        let text = source.to_str()?;
        let is_remote = is_address(text);
        let place = if is_remote { text.split(['?', '#']).next()? } else { text };
        let extension = Path::new(place).extension().map(|own| own.to_string_lossy().to_lowercase());
        match extension.as_deref() {
            _ if text == WORLD && !source.exists() => Some(Self::World),
            // A browser's address bar escapes the braces.
            _ if ["{z}", "{Z}", "%7Bz%7D"].iter().any(|zoom| text.contains(zoom)) => {
                Some(Self::Template(text.replace("%7B", "{").replace("%7D", "}")))
            }
            _ if source.is_dir() => pattern_in(source).map(Self::Template),
            Some("pmtiles") if is_remote || !text.starts_with("/vsi") => Some(Self::PmTiles(text.to_owned())),
            Some("mbtiles") if source.is_file() => Some(Self::MbTiles(text.to_owned())),
            Some("json" | "tilejson") | None if is_remote => Some(Self::TileJson(text.to_owned())),
            Some("json" | "tilejson") if starts_like_tilejson(source) => Some(Self::TileJson(text.to_owned())),
            _ => None,
        }
    }

    /// Whether it is an address.
    pub fn is_remote(&self) -> bool {
        match self {
            Self::World => true,
            Self::Template(text) | Self::PmTiles(text) | Self::MbTiles(text) | Self::TileJson(text) => is_address(text),
        }
    }
}
