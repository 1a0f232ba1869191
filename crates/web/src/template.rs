//! Tiles that each have a file or an address of their own, by a pattern like `{z}/{x}/{y}.png`.

use std::io::{ErrorKind, Read};
use std::path::Path;

use drape_data::without_secrets;
use drape_geometry::plane::Bounds;

use crate::decode::decoder_for;
use crate::http::{Client, MOST_REPLY_BYTES, Request};
use crate::metadata::LAST_ZOOM;
use crate::{TileId, TileMetadata, TileStore};

pub struct Template {
    pub pattern: String,
    /// None for files.
    pub client: Option<Client>,
}

/// The entries of a folder whose names are numbers, each with its extension.
fn numbered(folder: &Path) -> impl Iterator<Item = (u32, String)> + use<> {
    folder.read_dir().into_iter().flatten().flatten().filter_map(|entry| {
        let name = entry.file_name().into_string().ok()?;
        let (number, ending) = name.split_at(name.find('.').unwrap_or(name.len()));
        Some((number.parse().ok()?, ending.to_owned()))
    })
}

fn zooms_in(folder: &Path) -> impl Iterator<Item = u8> + use<> {
    let bare = numbered(folder).filter(|(zoom, ending)| ending.is_empty() && *zoom <= LAST_ZOOM.into());
    bare.map(|(zoom, _)| zoom as u8)
}

/// The pattern of a folder that has tiles as `{z}/{x}/{y}`. gdal2tiles counts rows from the south, and says so in a file.
pub fn pattern_in(folder: &Path) -> Option<String> {
    let zoom = folder.join(zooms_in(folder).min()?.to_string());
    let is_picture = |ending: &String| [".png", ".webp", ".jpg", ".jpeg"].contains(&ending.to_lowercase().as_str());
    let mut endings = numbered(&zoom).flat_map(|(x, _)| numbered(&zoom.join(x.to_string()))).map(|(_, ending)| ending);
    let row = if folder.join("tilemapresource.xml").exists() { "{-y}" } else { "{y}" };
    Some(format!("{}/{{z}}/{{x}}/{row}{}", folder.to_str()?, endings.find(is_picture)?))
}

impl Template {
    /// What the folders tell, where the pattern ends in the usual way.
    pub fn metadata_of_folder(&self) -> Option<TileMetadata> {
        let (root, rest) = self.pattern.split_once("{z}/{x}/").filter(|_| self.client.is_none())?;
        let root = Path::new(if root.is_empty() { "." } else { root });
        let mut zooms: Vec<u8> = zooms_in(root).collect();
        zooms.sort_unstable();
        let from_north =
            |tile: TileId| if rest.starts_with("{-y}") { TileId { y: tile.row_from_south(), ..tile } } else { tile };
        let area_of = |&zoom: &u8| {
            let folder = root.join(zoom.to_string());
            let column =
                |(x, _): (u32, String)| numbered(&folder.join(x.to_string())).map(move |(y, _)| TileId { zoom, x, y });
            let tiles = numbered(&folder).flat_map(column).filter(|tile| tile.x.max(tile.y) < 1 << zoom);
            Some((zoom, tiles.map(|tile| from_north(tile).area()).reduce(Bounds::union)?))
        };
        let area = TileMetadata::area_of_zooms(zooms.iter().filter_map(area_of));
        Some(TileMetadata {
            min_zoom: *zooms.first()?,
            max_zoom: zooms.last().copied(),
            area,
            ..TileMetadata::default()
        })
    }
}

fn read_file(path: &str) -> std::io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    std::fs::File::open(path)?.take(MOST_REPLY_BYTES).read_to_end(&mut bytes)?;
    Ok(bytes)
}

impl TileStore for Template {
    fn tile(&self, tile: TileId) -> Result<Option<Vec<u8>>, String> {
        let numbers = [("{z}", tile.zoom.into()), ("{x}", tile.x), ("{y}", tile.y), ("{-y}", tile.row_from_south())];
        let address =
            numbers.iter().fold(self.pattern.clone(), |text, (name, number)| text.replace(name, &number.to_string()));
        let found = match &self.client {
            Some(client) => {
                let fits = |file: &[u8]| file.is_empty() || decoder_for(file).is_some();
                client.get(&Request { address: &address, range: None, version: "", fits }).map(|reply| reply.body)
            }
            None => match read_file(&address) {
                Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
                other => other.map(Some).map_err(|error| error.to_string()),
            },
        };
        found.map_err(|cause| format!("{cause}, for {}", without_secrets(&address)))
    }
}
