//! What the user says of the inputs, beside naming them.

use std::path::PathBuf;

use drape_data::cache::Cache;
use drape_gdal::TileAccess;
use drape_web::Encoding as TileEncoding;

use crate::Scene;

/// What the user says of files that do not say it themselves.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct InputOptions {
    /// For files that have none.
    pub crs: Option<String>,
    /// Of their text.
    pub encoding: Option<String>,
    /// Of the DEM.
    pub height_unit: Option<String>,
    /// The terrain. With any, all other grids are draped over it.
    pub terrain: Vec<PathBuf>,
    /// How its tiles hold heights.
    pub terrain_encoding: Option<TileEncoding>,
    /// How much of those tiles is shown: degrees west, south, east and north.
    pub bounds: Option<[f64; 4]>,
    /// Pictures to drape under all else.
    pub imagery: Vec<PathBuf>,
    /// Whether the user has asked for `world` themselves. A scene file cannot.
    pub allows_world: bool,
    /// What becomes of layers that are too large to hold.
    pub large_layers: LargeLayers,
}

impl InputOptions {
    pub(crate) fn tile_access(&self) -> TileAccess {
        let cache = Cache::for_user().filter(|_| self.large_layers != LargeLayers::Uncached);
        TileAccess { allows_world: self.allows_world, cache }
    }

    /// Writes itself into the entries of a scene. Its CRS and its encoding of text go only where those have none.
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

/// How layers of a million vertices and more are opened.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum LargeLayers {
    /// Streamed from the user's cache.
    #[default]
    Cached,
    /// Streamed from a temporary file.
    Uncached,
    /// Read like any other.
    Whole,
}

impl LargeLayers {
    pub(crate) fn cache(self) -> Option<Cache> {
        Cache::for_user().filter(|_| self == Self::Cached)
    }
}
