//! What a source can tell about an address before it reads the data.

use std::path::PathBuf;

use crate::error::FileError;

/// How the data at an address is organised, which decides when the loader reads it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AddressKind {
    /// Rasters or vector layers with an extent of their own, such as a file.
    Dataset,
    /// A pyramid of web tiles. A scene takes only the area that it needs.
    Tiles,
    /// A terrain together with layers that are already in its frame, such as a demo.
    Landscape,
}

/// What the tiles at an address hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TileKind {
    /// Heights that are encoded as colours.
    Heights,
    /// Pictures.
    Imagery,
}

/// What one part of a dataset holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PartKind {
    /// A raster that may hold heights.
    Dem,
    /// A raster that is only ever draped.
    Image,
    /// One band of bytes. It is an image if the scene has a DEM, and is the DEM otherwise.
    Grey,
    /// Layers of lines, polygons or points.
    Vector,
}

/// One raster of a dataset, or all of its vector layers.
#[derive(Clone, Debug)]
pub struct PartInfo {
    /// The address that names this part alone.
    pub address: PathBuf,
    /// What the part holds.
    pub kind: PartKind,
    /// A name that is unique among the rasters of the dataset.
    pub name: String,
}

/// The parts of a dataset. A GeoPackage or a zip file can hold a DEM, images and vector layers at once.
#[derive(Clone, Debug, Default)]
pub struct Inventory {
    /// The usable parts, in the dataset's order.
    pub parts: Vec<PartInfo>,
    /// The parts that cannot be used, each with the reason.
    pub skipped: Vec<FileError>,
}

impl Inventory {
    /// Returns the parts of one kind.
    pub fn parts_of_kind(&self, kind: PartKind) -> impl Iterator<Item = &PartInfo> {
        self.parts.iter().filter(move |part| part.kind == kind)
    }
}

/// Divides several grids into those that form the terrain and those that measure something else, such as snow depth.
#[derive(Clone, Debug, Default)]
pub struct TerrainSelection {
    /// The grids that form the terrain, in the order given.
    pub terrain: Vec<PartInfo>,
    /// The other grids, each with the address of the terrain grid that it overlaps and disagrees with.
    pub rejected: Vec<(PartInfo, PathBuf)>,
    /// Notes for the user on grids that overlap and were merged.
    pub notes: Vec<String>,
}
