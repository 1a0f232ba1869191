//! Reads the data of a layer's entry, in its own CRS.

use drape_data::{Crs, Features, FileError, Frame};
use drape_gdal::{
    Contents, Part, PartKind, Placement, Proj, Surveyed, VectorOptions, degrees_of, file_of, frame_at, image_placement,
    layer_centre, place_layer, read_any_layers, read_layers, survey_layers,
};
use drape_geometry::plane::Bounds;

use super::parse_crs;
use crate::{Item, LargeLayers, LayerEntry, TerrainEntry, is_demo};

/// One entry's data, not yet in the frame.
pub enum Unplaced {
    File {
        images: Vec<Part>,
        layers: Vec<Surveyed>,
    },
    /// Part of the demo that gives the terrain.
    Demo,
    /// The document that is added to has it already.
    Kept(Box<Item>),
    /// It is opened once the ground is known.
    TileImagery,
}

fn vector_options(entry: &LayerEntry) -> Result<VectorOptions, FileError> {
    let crs = parse_crs(entry.crs.as_ref(), &entry.source)?;
    Ok(VectorOptions { layer: entry.layer.clone(), crs, encoding: entry.encoding.clone() })
}

/// The one layer of an item.
pub fn read_whole(entry: &LayerEntry, frame: &Frame, ground: Option<Bounds>) -> Result<Features, FileError> {
    let layer = read_layers(&entry.source, &vector_options(entry)?)?.swap_remove(0);
    place_layer(layer, frame, ground).map_err(|cause| FileError::new(&entry.source, cause))
}

pub fn read_entry(
    entry: &LayerEntry,
    terrain: &TerrainEntry,
    large_layers: LargeLayers,
) -> Result<Unplaced, FileError> {
    let (path, options) = (&entry.source, vector_options(entry)?);
    if is_demo(path) {
        let is_own = terrain.source.contains(path);
        return is_own
            .then_some(Unplaced::Demo)
            .ok_or_else(|| FileError::new(path, "a demo's layers need its own terrain"));
    }
    if entry.tiles {
        return Ok(Unplaced::TileImagery);
    }
    let contents = Contents::of(path)?;
    let has_maps = contents.of_kind(PartKind::Vector).next().is_some();
    let mut images = images_in(&contents, terrain.source.iter().any(|source| file_of(source) == file_of(path)));
    if let Some(name) = entry.layer.as_ref().filter(|_| has_maps || images.len() > 1) {
        images.retain(|image| image.name == *name);
        if !images.is_empty() {
            return Ok(Unplaced::File { images, layers: Vec::new() });
        }
        if !has_maps {
            return Err(FileError::new(path, format!("has no image `{name}`")));
        }
    }
    let layers = match large_layers {
        _ if !has_maps => Vec::new(),
        LargeLayers::Whole => read_any_layers(path, &options)?.into_iter().map(Surveyed::Small).collect(),
        _ => survey_layers(path, &options, large_layers.cache().as_ref())?,
    };
    if images.is_empty() && layers.is_empty() && contents.parts.iter().all(|part| part.kind == PartKind::Vector) {
        return Err(FileError::new(path, "has no geometry"));
    }
    Ok(Unplaced::File { images, layers })
}

/// The rasters of a file that are draped. Its heights are only if it holds nothing else.
fn images_in(contents: &Contents, gives_terrain: bool) -> Vec<Part> {
    let has = |kind: PartKind| contents.of_kind(kind).next().is_some();
    let is_draped = |part: &&Part| match part.kind {
        _ if contents.parts.len() == 1 => part.kind != PartKind::Vector,
        PartKind::Image => true,
        PartKind::Grey => !gives_terrain || has(PartKind::Dem),
        PartKind::Dem | PartKind::Vector => false,
    };
    contents.parts.iter().filter(is_draped).cloned().collect()
}

/// Where those of an entry's images lie that say so.
fn placements(entry: &LayerEntry, images: &[Part]) -> impl Iterator<Item = Placement> {
    let named_crs = entry.crs.as_deref().and_then(|text| Crs::parse(text).ok());
    images.iter().filter_map(move |image| image_placement(image, named_crs.as_ref()).ok())
}

/// The frame of the first layer or image that has a CRS.
pub fn first_frame(entries: &[LayerEntry], unplaced: &[Unplaced]) -> Frame {
    let mut without_crs = None;
    for (entry, data) in entries.iter().zip(unplaced) {
        let Unplaced::File { images, layers } = data else { continue };
        let frames = layers.iter().map(|layer| match layer {
            Surveyed::Small(small) => frame_at(small.crs.clone(), layer_centre(small)),
            Surveyed::Large(large) => frame_at(large.crs.clone(), large.centre()),
        });
        for frame in frames.chain(placements(entry, images).map(|placement| placement.frame())) {
            if frame.crs.is_some() {
                return frame;
            }
            without_crs.get_or_insert(frame);
        }
    }
    without_crs.unwrap_or_default()
}

/// The degrees west, south, east and north of each layer and image that has a place on the Earth.
pub fn places_on_earth(entries: &[LayerEntry], unplaced: &[Unplaced]) -> Vec<[f64; 4]> {
    let mut places = Vec::new();
    for (entry, data) in entries.iter().zip(unplaced) {
        let Unplaced::File { images, layers } = data else { continue };
        places.extend(placements(entry, images).filter_map(|image| degrees_of(image.bounds(), image.crs.as_ref())));
        places.extend(layers.iter().filter_map(Surveyed::degrees));
    }
    places
}
