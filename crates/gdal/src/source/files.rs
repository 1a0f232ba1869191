//! Files, URLs and web tiles, as a source.

use std::io::{ErrorKind, Read};
use std::path::{Path, PathBuf};

use drape_data::source::{
    AddressKind, DegreeBounds, Inventory, Landscape, LayerData, LayerRequest, PartInfo, PartKind, ReadMode, SavedStyle,
    Source, SourceAccess, TerrainRequest, TerrainSelection, TileKind, TileLayer, UnplacedLayer,
};
use drape_data::text::decode;
use drape_data::{Dem, FileError, Frame};
use drape_geometry::plane::Bounds;

use super::layers::{RasterLayer, VectorLayer};
use crate::address::{file_of, is_remote, with_path};
use crate::contents::Contents;
use crate::datum::unknown_datum_note;
use crate::folder::datasets_in;
use crate::part::Part;
use crate::raster::{DemOptions, TerrainChoice, read_dem};
use crate::vector::{Surveyed, VectorOptions, qgis_style, read_any_layers, read_layers_to_draw, survey_layers};
use crate::web::{TileImagery, flat_under_tiles, is_tile_source, is_world, kind_of_tiles, read_tile_dem};

/// The size limit of a scene or a flight file. It keeps a wrongly named file from filling the memory.
const MAX_TEXT_BYTES: u64 = 16 << 20;

/// The source of all that GDAL reads, and of web tiles.
///
/// It accepts every address, so give it to a loader first. Sources that are added later take precedence.
#[derive(Clone, Copy, Debug, Default)]
pub struct GdalSource;

impl Source for GdalSource {
    fn accepts(&self, _address: &Path) -> bool {
        true
    }

    fn address_kind(&self, address: &Path) -> AddressKind {
        if is_tile_source(address) { AddressKind::Tiles } else { AddressKind::Dataset }
    }

    fn inventory(&self, address: &Path) -> Result<Inventory, FileError> {
        let contents = Contents::of(address)?;
        Ok(Inventory { parts: contents.parts.into_iter().map(part_info).collect(), skipped: contents.skipped })
    }

    fn tile_kind(&self, address: &Path, access: &SourceAccess) -> Result<Option<TileKind>, FileError> {
        kind_of_tiles(address, access)
    }

    fn select_terrain(&self, grids: Vec<PartInfo>, request: &TerrainRequest) -> Result<TerrainSelection, FileError> {
        let parts = grids.into_iter().map(|PartInfo { address, kind, name }| Part {
            address,
            kind,
            name,
            notes: Vec::new(),
            overlay: None,
        });
        let choice = TerrainChoice::among(parts.collect(), &dem_options(request)?)?;
        Ok(TerrainSelection {
            terrain: choice.tiles.into_iter().map(part_info).collect(),
            rejected: choice.others.into_iter().map(|(part, terrain)| (part_info(part), terrain)).collect(),
            notes: choice.notes,
        })
    }

    fn read_terrain(&self, request: &TerrainRequest) -> Result<Landscape, FileError> {
        if let [address] = request.addresses
            && is_tile_source(address)
        {
            return Ok(read_tile_dem(address, request.bounds, request.tile_encoding, request.access)?.into());
        }
        let mut dem = read_dem(request.addresses, &dem_options(request)?)?;
        dem.notes.extend(dem.frame.crs.as_ref().and_then(unknown_datum_note));
        Ok(dem.into())
    }

    fn read_layers(&self, request: &LayerRequest) -> Result<Vec<Box<dyn UnplacedLayer>>, FileError> {
        let address = request.address;
        let contents = Contents::of(address)?;
        let holds_terrain = request.terrain.iter().any(|terrain| file_of(terrain) == file_of(address));
        let mut rasters = draped_rasters(&contents, holds_terrain);
        let mut reads_vectors = contents.of_kind(PartKind::Vector).next().is_some();

        // The only raster of a file is read whatever name is asked for.
        if let Some(name) = request.layer
            && (reads_vectors || rasters.len() > 1)
        {
            rasters.retain(|raster| raster.name == name);
            if !rasters.is_empty() {
                reads_vectors = false;
            } else if !reads_vectors {
                return Err(FileError::new(address, format!("has no image `{name}`")));
            }
        }
        let vectors = if reads_vectors { read_vector_layers(request)? } else { Vec::new() };
        if vectors.is_empty() && contents.parts.iter().all(|part| part.kind == PartKind::Vector) {
            return Err(FileError::new(address, "has no geometry"));
        }

        let mut layers: Vec<Box<dyn UnplacedLayer>> = Vec::new();
        for part in rasters {
            layers.push(Box::new(RasterLayer { part, address: address.to_owned(), crs: request.crs.clone() }));
        }
        for layer in vectors {
            layers.push(Box::new(VectorLayer {
                layer,
                address: address.to_owned(),
                cache: request.access.cache.clone(),
            }));
        }
        Ok(layers)
    }

    fn read_tile_layer(
        &self,
        address: &Path,
        frame: &Frame,
        ground: Bounds,
        access: &SourceAccess,
    ) -> Result<TileLayer, FileError> {
        let TileImagery { picture, credit } = TileImagery::open(address, frame, ground, access)?;
        Ok(TileLayer { data: LayerData::Picture(picture), credit })
    }

    fn ground_under_tiles(
        &self,
        address: &Path,
        bounds: Option<DegreeBounds>,
        access: &SourceAccess,
    ) -> Result<Dem, FileError> {
        flat_under_tiles(address, bounds, access)
    }

    fn read_text(&self, address: &Path) -> Result<String, FileError> {
        let mut bytes = Vec::new();
        match std::fs::File::open(address).and_then(|file| file.take(MAX_TEXT_BYTES + 1).read_to_end(&mut bytes)) {
            Err(error) if error.kind() == ErrorKind::NotFound => Err(FileError::new(address, "no such file")),
            Err(error) => Err(FileError::new(address, error)),
            Ok(length) if length as u64 > MAX_TEXT_BYTES => {
                Err(FileError::new(address, "is too large for a scene or a flight"))
            }
            Ok(_) => decode(&bytes, None).map(|decoded| decoded.text).map_err(|error| FileError::new(address, error)),
        }
    }

    fn saved_style(&self, address: &Path, layer: &str) -> Option<SavedStyle> {
        let style = qgis_style(address, layer)?;
        Some(SavedStyle { location: style.origin, xml: style.text.map_err(|cause| cause.to_string()) })
    }

    fn datasets_in_folder(&self, address: &Path) -> Option<Vec<PathBuf>> {
        datasets_in(address)
    }

    fn local_file(&self, address: &Path) -> Option<PathBuf> {
        if is_world(address) || is_remote(address) { None } else { Some(file_of(address)) }
    }

    fn map_path(&self, address: &Path, change: &dyn Fn(&Path) -> PathBuf) -> PathBuf {
        with_path(address, change)
    }

    fn has_exportable_rows(&self) -> bool {
        true
    }
}

fn part_info(part: Part) -> PartInfo {
    PartInfo { address: part.address, kind: part.kind, name: part.name }
}

fn dem_options(request: &TerrainRequest) -> Result<DemOptions, FileError> {
    let height_unit = request.height_unit.map(str::parse).transpose();
    let height_unit =
        height_unit.map_err(|cause| FileError::new(request.addresses.first().cloned().unwrap_or_default(), cause))?;
    Ok(DemOptions { crs: request.crs.clone(), height_unit })
}

/// Chooses the rasters of a file that are draped. A DEM is draped only if the file holds nothing else.
fn draped_rasters(contents: &Contents, holds_terrain: bool) -> Vec<Part> {
    let is_only_part = contents.parts.len() == 1;
    let grey_is_terrain = holds_terrain && contents.of_kind(PartKind::Dem).next().is_none();
    let is_draped = |part: &&Part| match part.kind {
        PartKind::Image => true,
        PartKind::Grey => is_only_part || !grey_is_terrain,
        PartKind::Dem => is_only_part,
        PartKind::Vector => false,
    };
    contents.parts.iter().filter(is_draped).cloned().collect()
}

fn read_vector_layers(request: &LayerRequest) -> Result<Vec<Surveyed>, FileError> {
    let options = VectorOptions {
        layer: request.layer.map(str::to_owned),
        crs: request.crs.clone(),
        encoding: request.encoding.map(str::to_owned),
    };
    let layers = match request.mode {
        ReadMode::Streamed => return survey_layers(request.address, &options, request.access.cache.as_ref()),
        ReadMode::InMemory => read_layers_to_draw(request.address, &options)?,
        ReadMode::Rows => read_any_layers(request.address, &options)?,
    };
    Ok(layers.into_iter().map(Surveyed::Small).collect())
}
