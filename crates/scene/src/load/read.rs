//! Reads the terrain of a scene, and opens its layers in their own CRSs.

use std::path::PathBuf;

use drape_data::source::{Landscape, LayerKind, LayerRequest, ReadMode, SourceAccess, TerrainRequest, UnplacedLayer};
use drape_data::{FileError, Frame};

use crate::format::{LayerEntry, TerrainEntry};
use crate::loader::Loader;

/// The layers of one dataset, from the bottom up.
pub(super) type UnplacedLayers = Vec<Box<dyn UnplacedLayer>>;

impl Loader {
    /// Reads the terrain, with any layers that come with it. Returns `None` if the entry has no source.
    pub(super) fn read_landscape(
        &self,
        entry: &TerrainEntry,
        access: &SourceAccess,
    ) -> Result<Option<Landscape>, FileError> {
        let Some(first) = entry.source.first() else { return Ok(None) };
        if let [.., last] = &entry.source[1..] {
            if let Some(address) = entry.source.iter().find(|address| self.is_landscape(address)) {
                return Err(FileError::new(address, "has its own terrain, and cannot be opened with another"));
            }
            if let Some(address) = entry.source.iter().find(|address| self.is_tiles(address)) {
                return Err(FileError::new(address, "tiles cannot be merged with another terrain"));
            }
            if !self.share_one_source(&entry.source) {
                return Err(FileError::new(last, "cannot be merged with a terrain from another kind of source"));
            }
        }
        let request = self.terrain_request(entry, access)?;
        self.source(first)?.read_terrain(&request).map(Some)
    }

    pub(super) fn terrain_request<'a>(
        &self,
        entry: &'a TerrainEntry,
        access: &'a SourceAccess,
    ) -> Result<TerrainRequest<'a>, FileError> {
        let first = entry.source.first().cloned().unwrap_or_default();
        Ok(TerrainRequest {
            addresses: &entry.source,
            crs: self.parse_crs(entry.crs.as_deref(), &first)?,
            height_unit: entry.height_unit.as_deref(),
            tile_encoding: entry.encoding,
            bounds: entry.bounds,
            access,
        })
    }

    /// Opens the layers that `entry` stands for. `terrain` has the addresses of the scene's terrain.
    pub(super) fn open_layers(
        &self,
        entry: &LayerEntry,
        terrain: &[PathBuf],
        mode: ReadMode,
        access: &SourceAccess,
    ) -> Result<UnplacedLayers, FileError> {
        let request = LayerRequest {
            address: &entry.source,
            layer: entry.layer.as_deref(),
            crs: self.parse_crs(entry.crs.as_deref(), &entry.source)?,
            encoding: entry.encoding.as_deref(),
            terrain,
            mode,
            access,
            projector: self.projector(),
        };
        self.source(&entry.source)?.read_layers(&request)
    }
}

/// Chooses the frame of a scene that has no terrain. It is centred on the first layer that has a CRS, or else on the
/// first layer of all. Within a dataset, vector layers count before rasters.
pub(super) fn frame_for_layers<'a>(datasets: impl IntoIterator<Item = &'a UnplacedLayers>) -> Frame {
    let mut first_without_crs = None;
    for layers in datasets {
        let (rasters, vectors): (Vec<_>, Vec<_>) = layers.iter().partition(|layer| layer.kind() == LayerKind::Raster);
        for frame in vectors.into_iter().chain(rasters).filter_map(|layer| layer.centred_frame()) {
            if frame.crs.is_some() {
                return frame;
            }
            first_without_crs.get_or_insert(frame);
        }
    }
    first_without_crs.unwrap_or_default()
}
