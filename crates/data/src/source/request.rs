//! What the loader asks a source to read.

use std::path::{Path, PathBuf};

use super::projector::{DegreeBounds, Projector};
use super::tile_encoding::TileEncoding;
use crate::cache::Cache;
use crate::crs::Crs;

/// What a source may use beyond the address that it is given.
#[derive(Clone, Debug, Default)]
pub struct SourceAccess {
    /// Whether the user has asked for the [`WORLD`](super::WORLD) terrain. A scene file cannot ask for it.
    pub allows_world: bool,
    /// The cache for fetched tiles and prepared layers. Without one, nothing is kept after the process ends.
    pub cache: Option<Cache>,
}

/// How vector layers are read.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum ReadMode {
    /// For drawing. A layer of a million vertices or more is prepared on disk, and streamed from there.
    #[default]
    Streamed,
    /// For drawing, with every layer in memory.
    InMemory,
    /// With every layer in memory, and exactly one feature for each row of the dataset.
    ///
    /// The other modes may split a row, such as a KML placemark whose parts have different altitude modes.
    Rows,
}

/// A request for a terrain.
#[derive(Clone, Debug)]
pub struct TerrainRequest<'a> {
    /// One address, or several datasets to merge into one DEM.
    pub addresses: &'a [PathBuf],
    /// The CRS of a dataset that declares none.
    pub crs: Option<Crs>,
    /// The unit of the heights, such as `ft`. It overrides the dataset's.
    pub height_unit: Option<&'a str>,
    /// How tiles encode heights. It overrides their metadata.
    pub tile_encoding: Option<TileEncoding>,
    /// The area to take from tiles. `None` takes all that they cover.
    pub bounds: Option<DegreeBounds>,
    /// What the source may use.
    pub access: &'a SourceAccess,
}

/// A request for the layers of a dataset.
#[derive(Clone)]
pub struct LayerRequest<'a> {
    /// The dataset.
    pub address: &'a Path,
    /// The name of the one layer or image to read. `None` reads them all.
    pub layer: Option<&'a str>,
    /// The CRS of a layer that declares none.
    pub crs: Option<Crs>,
    /// The text encoding of a dataset that declares none, such as `windows-1251`.
    pub encoding: Option<&'a str>,
    /// The addresses of the scene's terrain. A raster that already serves as the terrain is not draped as well.
    pub terrain: &'a [PathBuf],
    /// How vector layers are read.
    pub mode: ReadMode,
    /// What the source may use.
    pub access: &'a SourceAccess,
    /// The scene's projector, for a source that has no means of its own to place features.
    pub projector: &'a dyn Projector,
}
