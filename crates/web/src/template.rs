//! Tiles that each have a file or a URL of their own, which follows a template such as `{z}/{x}/{y}.png`.

use std::io::{self, ErrorKind, Read};
use std::path::Path;

use drape_data::{is_url, without_secrets};
use drape_geometry::plane::Bounds;

use crate::decode::is_image;
use crate::http::{Client, MAX_REPLY_BYTES, Request};
use crate::mercator::TileId;
use crate::metadata::{MAX_ZOOM, TileMetadata};
use crate::store::TileStore;

/// A [`TileStore`] that fills in a template for each tile.
pub struct TemplateStore {
    pub template: String,
    /// The client for a template of URLs. `None` for a template of files.
    pub client: Option<Client>,
}

impl TileStore for TemplateStore {
    fn tile(&self, tile: TileId) -> Result<Option<Vec<u8>>, String> {
        let numbers = [("{z}", tile.zoom.into()), ("{x}", tile.x), ("{y}", tile.y), ("{-y}", tile.row_from_south())];
        let mut address = self.template.clone();
        for (placeholder, number) in numbers {
            address = address.replace(placeholder, &number.to_string());
        }
        let result = match &self.client {
            Some(client) => {
                // Some servers answer with an empty body where they have no tile.
                let request = Request::whole(&address, |body| body.is_empty() || is_image(body));
                client.get(&request).map(|reply| reply.body)
            }
            None => read_file(&address).map_err(|error| error.to_string()),
        };
        result.map_err(|cause| format!("{cause}, for {}", without_secrets(&address)))
    }
}

/// Returns `None` if the file does not exist.
fn read_file(path: &str) -> io::Result<Option<Vec<u8>>> {
    let file = match std::fs::File::open(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
        result => result?,
    };
    let mut bytes = Vec::new();
    file.take(MAX_REPLY_BYTES).read_to_end(&mut bytes)?;
    Ok(Some(bytes))
}

/// Restores the braces of a template. Browsers and URL parsers percent-encode them in a path.
pub fn unescape_braces(url: &str) -> String {
    url.replace("%7B", "{").replace("%7D", "}")
}

/// Fails if a template lacks a placeholder, has an unknown one, or starts with a folder that does not exist.
pub fn check_template(template: &str) -> Result<(), String> {
    let has = |placeholder: &str| template.contains(placeholder);
    if !(has("{z}") && has("{x}") && (has("{y}") || has("{-y}"))) {
        return Err("a pattern of tiles needs {z}, {x}, and {y} or {-y}".into());
    }
    let mut pieces = template.split('{');
    let prefix = pieces.next().unwrap_or_default();
    let mut names = pieces.filter_map(|piece| Some(piece.split_once('}')?.0));
    if let Some(name) = names.find(|name| !["z", "x", "y", "-y"].contains(name)) {
        return Err(format!("drape does not fill in {{{name}}}; write a value in its place"));
    }
    if prefix.ends_with('/') && !is_url(template) && !Path::new(prefix).exists() {
        return Err("no such folder; an address starts with https://".into());
    }
    Ok(())
}

/// The template of a folder that holds tiles as `{z}/{x}/{y}`, or `None` if it holds no such tiles.
pub fn template_of_folder(folder: &Path) -> Option<String> {
    let zoom_folder = folder.join(zooms_in(folder).min()?.to_string());
    let files = numbered_entries(&zoom_folder).flat_map(|(x, _)| numbered_entries(&zoom_folder.join(x.to_string())));
    let is_image = |suffix: &String| [".png", ".webp", ".jpg", ".jpeg"].contains(&suffix.to_lowercase().as_str());
    let suffix = files.map(|(_, suffix)| suffix).find(is_image)?;
    // gdal2tiles counts rows from the south by default, and then writes this file.
    let row = if folder.join("tilemapresource.xml").exists() { "{-y}" } else { "{y}" };
    Some(format!("{}/{{z}}/{{x}}/{row}{suffix}", folder.to_str()?))
}

/// Finds the zooms and the area of a template of files by listing its folders. It must end in the usual `{z}/{x}/{y}`.
pub fn metadata_of_folder(template: &str) -> Option<TileMetadata> {
    let (root, file_name) = template.split_once("{z}/{x}/")?;
    let root = Path::new(if root.is_empty() { "." } else { root });
    let counts_from_south = file_name.starts_with("{-y}");
    let mut zooms: Vec<u8> = zooms_in(root).collect();
    zooms.sort_unstable();
    let areas = zooms.iter().filter_map(|&zoom| Some((zoom, area_of_zoom(root, zoom, counts_from_south)?)));
    Some(TileMetadata {
        min_zoom: *zooms.first()?,
        max_zoom: zooms.last().copied(),
        area: TileMetadata::area_of_zooms(areas),
        ..TileMetadata::default()
    })
}

/// The bounding box of the tiles that `root` has at `zoom`.
fn area_of_zoom(root: &Path, zoom: u8, counts_from_south: bool) -> Option<Bounds> {
    let zoom_folder = root.join(zoom.to_string());
    let mut area = Bounds::EMPTY;
    for (x, _) in numbered_entries(&zoom_folder) {
        for (y, _) in numbered_entries(&zoom_folder.join(x.to_string())) {
            if x.max(y) >= 1 << zoom {
                continue;
            }
            let mut tile = TileId { zoom, x, y };
            if counts_from_south {
                tile.y = tile.row_from_south();
            }
            area = area.union(tile.area());
        }
    }
    if area.is_empty() { None } else { Some(area) }
}

/// The zooms that `root` has a folder for.
fn zooms_in(root: &Path) -> impl Iterator<Item = u8> + use<> {
    let folders = numbered_entries(root).filter(|(zoom, suffix)| suffix.is_empty() && *zoom <= MAX_ZOOM.into());
    folders.map(|(zoom, _)| zoom as u8)
}

/// The entries of a folder that are named like `12` or `12.png`. Each is given as its number and the rest of its name.
fn numbered_entries(folder: &Path) -> impl Iterator<Item = (u32, String)> + use<> {
    folder.read_dir().into_iter().flatten().flatten().filter_map(|entry| {
        let name = entry.file_name().into_string().ok()?;
        let (number, suffix) = name.split_at(name.find('.').unwrap_or(name.len()));
        Some((number.parse().ok()?, suffix.to_owned()))
    })
}
