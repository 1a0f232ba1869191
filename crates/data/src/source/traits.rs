//! The [`Source`] trait.

use std::path::{Path, PathBuf};

use drape_geometry::plane::Bounds;

use super::inventory::{AddressKind, Inventory, PartInfo, TerrainSelection, TileKind};
use super::layer::{LayerData, UnplacedLayer};
use super::projector::DegreeBounds;
use super::request::{LayerRequest, SourceAccess, TerrainRequest};
use crate::dem::Dem;
use crate::error::FileError;
use crate::features::Features;
use crate::frame::Frame;

/// The address of the open set of height tiles for the whole Earth.
pub const WORLD: &str = "world";

/// A terrain, with any layers that come with it.
pub struct Landscape {
    /// The terrain.
    pub dem: Dem,
    /// Layers in the terrain's frame, from the bottom up. Only an [`AddressKind::Landscape`] has any.
    pub layers: Vec<Features>,
}

impl From<Dem> for Landscape {
    fn from(dem: Dem) -> Self {
        Self { dem, layers: Vec::new() }
    }
}

/// A layer of web tiles, cut to the ground of a scene.
pub struct TileLayer {
    /// The layer's data.
    pub data: LayerData,
    /// The attribution that the tiles' metadata asks for.
    pub credit: Option<String>,
}

/// A QGIS style that is saved in a dataset, or beside it.
#[derive(Clone, Debug)]
pub struct SavedStyle {
    /// Where the style was found, in words for a note, such as `roads.qml`.
    pub location: String,
    /// The style's XML, or the reason why it could not be read.
    pub xml: Result<String, String>,
}

/// Reads terrain and layers from the addresses that it accepts.
///
/// Only [`accepts`](Self::accepts) must be implemented. Every other method has a default that says the source has
/// nothing of that kind, so a source implements just those for the data that it has.
pub trait Source: Send + Sync {
    /// Returns whether `address` belongs to this source. It is called often, and should not touch the disk.
    fn accepts(&self, address: &Path) -> bool;

    /// Returns how the data at `address` is organised.
    fn address_kind(&self, _address: &Path) -> AddressKind {
        AddressKind::Dataset
    }

    /// Lists the parts of a dataset, without reading their data.
    fn inventory(&self, _address: &Path) -> Result<Inventory, FileError> {
        Ok(Inventory::default())
    }

    /// Finds out what the tiles at `address` hold. Returns `None` if it should be opened as a dataset.
    fn tile_kind(&self, _address: &Path, _access: &SourceAccess) -> Result<Option<TileKind>, FileError> {
        Ok(None)
    }

    /// Chooses which of several `grids` form the terrain. `request` has their addresses, and the user's options.
    fn select_terrain(&self, grids: Vec<PartInfo>, _request: &TerrainRequest) -> Result<TerrainSelection, FileError> {
        Ok(TerrainSelection { terrain: grids, ..TerrainSelection::default() })
    }

    /// Reads a terrain. The request has at least one address, and this source accepts them all.
    fn read_terrain(&self, request: &TerrainRequest) -> Result<Landscape, FileError> {
        Err(FileError::new(request.addresses.first().cloned().unwrap_or_default(), "has no terrain"))
    }

    /// Opens the layers of a dataset, from the bottom up.
    fn read_layers(&self, request: &LayerRequest) -> Result<Vec<Box<dyn UnplacedLayer>>, FileError> {
        Err(FileError::new(request.address, "has no layers"))
    }

    /// Opens the tiles at `address` as a layer that covers `ground`, which is a box in `frame`.
    fn read_tile_layer(
        &self,
        address: &Path,
        _frame: &Frame,
        _ground: Bounds,
        _access: &SourceAccess,
    ) -> Result<TileLayer, FileError> {
        Err(FileError::new(address, "is not a source of tiles"))
    }

    /// Makes flat ground for a scene that has nothing but the tiles at `address`.
    /// It covers `bounds`, or else the tiles.
    fn ground_under_tiles(
        &self,
        address: &Path,
        _bounds: Option<DegreeBounds>,
        _access: &SourceAccess,
    ) -> Result<Dem, FileError> {
        Err(FileError::new(address, "is not a source of tiles"))
    }

    /// Reads and decodes a scene or a flight file.
    fn read_text(&self, address: &Path) -> Result<String, FileError> {
        Err(FileError::new(address, "is not a scene or a flight"))
    }

    /// Looks for the style that QGIS has saved for one layer of a dataset.
    fn saved_style(&self, _address: &Path, _layer: &str) -> Option<SavedStyle> {
        None
    }

    /// Lists the datasets in a folder. Returns `None` if `address` is not a folder, or is itself one dataset.
    fn datasets_in_folder(&self, _address: &Path) -> Option<Vec<PathBuf>> {
        None
    }

    /// Returns the file on disk that holds `address`, such as the zip file of a member, whether or not it exists.
    ///
    /// Returns `None` for an address that is not a path. Scene files store such an address as it is, and all others
    /// relative to themselves.
    fn local_file(&self, _address: &Path) -> Option<PathBuf> {
        None
    }

    /// Applies `change` to the path within an address, as in `NETCDF:"heights.nc":z`.
    fn map_path(&self, address: &Path, change: &dyn Fn(&Path) -> PathBuf) -> PathBuf {
        change(address)
    }

    /// Returns whether a [`Sink`](super::Sink) can read this source's datasets for itself, by their addresses.
    fn has_exportable_rows(&self) -> bool {
        false
    }
}
