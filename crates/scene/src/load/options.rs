//! The options that apply to all the inputs of a scene.

use std::path::PathBuf;

use drape_data::cache::Cache;
use drape_data::source::{DegreeBounds, ReadMode, SourceAccess, TileEncoding};

use crate::format::Scene;

/// What the user can say about the inputs, besides naming them.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct InputOptions {
    /// The CRS of any data that declares none, such as `EPSG:2056`.
    pub crs: Option<String>,
    /// The text encoding of any file that declares none, such as `windows-1251`.
    pub encoding: Option<String>,
    /// The unit of the terrain's heights, such as `ft`. It overrides the DEM's own.
    pub height_unit: Option<String>,
    /// The addresses of the terrain. If there are any, every other grid is draped over it.
    pub terrain: Vec<PathBuf>,
    /// How the terrain's tiles encode heights. It overrides their metadata.
    pub terrain_encoding: Option<TileEncoding>,
    /// The area to take from tiles, in degrees west, south, east and north.
    pub bounds: Option<DegreeBounds>,
    /// The addresses of images or tiles to drape under all other layers.
    pub imagery: Vec<PathBuf>,
    /// Whether the `world` terrain may be fetched. Only the user can allow that, and a scene file cannot.
    pub allows_world: bool,
    /// Whether to leave the user's cache alone. Large layers are then prepared into a temporary file each time.
    pub no_cache: bool,
    /// Whether large layers are streamed, or are read into memory like any other.
    pub read_mode: ReadMode,
}

impl InputOptions {
    pub(crate) fn access(&self) -> SourceAccess {
        let cache = if self.no_cache { None } else { Cache::for_user() };
        SourceAccess { allows_world: self.allows_world, cache }
    }

    /// Writes these options into the entries of `scene`. The CRS and the text encoding only fill in what is not set.
    pub(crate) fn apply_to(&self, scene: &mut Scene) {
        let terrain = &mut scene.terrain;
        terrain.height_unit = self.height_unit.clone().or(terrain.height_unit.take());
        terrain.encoding = self.terrain_encoding.or(terrain.encoding);
        terrain.bounds = self.bounds.or(terrain.bounds);
        terrain.crs = terrain.crs.take().or(self.crs.clone());
        for layer in &mut scene.layers {
            layer.crs = layer.crs.take().or(self.crs.clone());
            layer.encoding = layer.encoding.take().or(self.encoding.clone());
        }
    }
}
