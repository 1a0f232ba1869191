//! Recognises and opens sources of tiles.

use std::path::Path;

use drape_data::FileError;
use drape_data::option_names::{IMAGERY, TERRAIN};
use drape_data::source::{SourceAccess, TileKind};
use drape_web::{Access, HALF_WORLD_M, SampleTile, SourceKind, TileSet, looks_like_heights};

use super::area::WHOLE_WORLD;
use super::mbtiles;
use crate::error::{Cause, in_file};
use crate::network::rule;

/// Whether a path or a URL is spelt like a source of tiles.
pub fn is_tile_source(source: &Path) -> bool {
    SourceKind::of(source).is_some()
}

/// Whether `source` is the name of the open heights for the whole Earth.
pub fn is_world(source: &Path) -> bool {
    SourceKind::of(source) == Some(SourceKind::World)
}

/// Opens a source of tiles under the process's network rule.
pub(super) fn open_tiles(source: &Path, access: &SourceAccess) -> Result<TileSet, Cause> {
    let kind = SourceKind::of(source).ok_or("is not a source of tiles")?;
    let access =
        Access { allows_network: rule::is_allowed(), allows_world: access.allows_world, cache: access.cache.clone() };
    Ok(TileSet::open(&kind, &access, |path| mbtiles::open(path).map_err(|cause| cause.to_string()))?)
}

/// Finds out what an input holds, if it is a source of tiles and the user has not said so.
///
/// Returns `None` for anything that is better left to GDAL, which includes vector tiles and MBTiles of pictures.
pub fn kind_of_tiles(source: &Path, access: &SourceAccess) -> Result<Option<TileKind>, FileError> {
    in_file(source, || {
        let Some(kind) = SourceKind::of(source) else { return Ok(None) };
        match kind {
            SourceKind::World => Ok(None),
            // JSON at a URL is far more likely to be a map.
            SourceKind::TileJson(_) if kind.is_remote() => Ok(None),
            SourceKind::Template(_) if kind.is_remote() => {
                Err(format!("say what its tiles hold, with {TERRAIN} or {IMAGERY}").into())
            }
            // GDAL reads MBTiles too, and gets its turn even if the file fails here. But it would spoil heights.
            SourceKind::MbTiles(_) => {
                Ok(inspect(source, access).ok().flatten().filter(|&kind| kind == TileKind::Heights))
            }
            _ => inspect(source, access),
        }
    })
}

/// Tells heights from pictures by the metadata of a source, or else by one of its tiles. Vector tiles give `None`.
fn inspect(source: &Path, access: &SourceAccess) -> Result<Option<TileKind>, Cause> {
    let set = open_tiles(source, access)?;
    if set.metadata.are_vectors {
        return Ok(None);
    }
    if set.metadata.encoding.is_some() || set.metadata.has_custom_encoding {
        return Ok(Some(TileKind::Heights));
    }
    let SampleTile { id, pixels } = set.sample(set.metadata.area.unwrap_or(WHOLE_WORLD))?;
    let pixel_m = 2.0 * HALF_WORLD_M * id.area().size().x / f64::from(pixels.size.x);
    Ok(Some(if looks_like_heights(&pixels, pixel_m) { TileKind::Heights } else { TileKind::Imagery }))
}
