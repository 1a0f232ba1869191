//! Reads the files of a scene side by side, and brings them into one frame.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use bevy::math::DVec2;
use drape_geometry::internal::Bounds;
use drape_gis::{
    Contents, Crs, Dem, DemOptions, Draped, Features, FileError, Frame, Part, PartKind, Proj, Surveyed, TileAccess,
    TileImagery, VectorOptions, degrees_of, file_of, flat_under_tiles, frame_at, image_placement, layer_centre,
    place_layer, read_any_layers, read_dem, read_draped, read_layers, read_tile_dem, survey_layers,
};
use rayon::prelude::*;

use crate::draft::Drafter;
use crate::item::Origin;
use crate::surroundings::{surroundings, widened};
use crate::{
    Content, Document, Embedded, InputOptions, Item, LargeLayers, LayerEntry, Preparation, Scene, TerrainEntry, demo,
    is_demo,
};

pub struct Loaded {
    pub dem: Arc<Dem>,
    /// For each entry of the scene.
    pub items: Vec<Vec<Item>>,
    pub skipped: Vec<FileError>,
}

/// One entry's data, not yet in the frame.
enum Raw {
    File {
        images: Vec<Part>,
        layers: Vec<Surveyed>,
    },
    /// Part of the demo that gives the terrain.
    Demo,
    Kept(Box<Item>),
    /// It is opened once the ground is known.
    TileImagery,
}

fn parse_crs(text: Option<&String>, path: &Path) -> Result<Option<Crs>, FileError> {
    text.map(|text| Crs::parse(text)).transpose().map_err(|cause| FileError::new(path, cause))
}

pub fn dem_options(entry: &TerrainEntry) -> Result<DemOptions, FileError> {
    let Some(first) = entry.source.first() else { return Ok(DemOptions::default()) };
    let height_unit = entry.height_unit.as_deref().map(str::parse).transpose();
    let height_unit = height_unit.map_err(|cause| FileError::new(first, cause))?;
    Ok(DemOptions { crs: parse_crs(entry.crs.as_ref(), first)?, height_unit })
}

/// The DEM, if there is one, and the layers that come with it if it is a demo.
pub fn read_terrain(
    entry: &TerrainEntry,
    access: &TileAccess,
    embedded: Embedded,
) -> Result<Option<(Dem, Vec<Features>)>, FileError> {
    if entry.source.is_empty() {
        return Ok(None);
    }
    if let Some(name) = entry.source.iter().find(|source| is_demo(source)) {
        if entry.source.len() > 1 {
            return Err(FileError::new(name, "a demo has its own terrain, and cannot be opened with another"));
        }
        return demo::build(name, embedded).map(|landscape| Some((landscape.dem, landscape.layers)));
    }
    if let Some(tiles) = entry.tiles() {
        if entry.source.len() > 1 {
            return Err(FileError::new(tiles, "tiles cannot be merged with another terrain"));
        }
        return Ok(Some((read_tile_dem(tiles, entry.bounds, entry.encoding, access)?, Vec::new())));
    }
    Ok(Some((read_dem(&entry.source, &dem_options(entry)?)?, Vec::new())))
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

fn read_entry(entry: &LayerEntry, terrain: &TerrainEntry, large_layers: LargeLayers) -> Result<Raw, FileError> {
    let (path, options) = (&entry.source, vector_options(entry)?);
    if is_demo(path) {
        let is_own = terrain.source.contains(path);
        return is_own.then_some(Raw::Demo).ok_or_else(|| FileError::new(path, "a demo's layers need its own terrain"));
    }
    if entry.tiles {
        return Ok(Raw::TileImagery);
    }
    let contents = Contents::of(path)?;
    let has_maps = contents.of_kind(PartKind::Vector).next().is_some();
    let mut images = images_in(&contents, terrain.source.iter().any(|source| file_of(source) == file_of(path)));
    if let Some(name) = entry.layer.as_ref().filter(|_| has_maps || images.len() > 1) {
        images.retain(|image| image.name == *name);
        if !images.is_empty() {
            return Ok(Raw::File { images, layers: Vec::new() });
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
    Ok(Raw::File { images, layers })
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

/// The frame of the first layer or image that has a CRS.
fn first_frame(entries: &[LayerEntry], raws: &[Raw]) -> Frame {
    let mut without_crs = None;
    for (entry, raw) in entries.iter().zip(raws) {
        let Raw::File { images, layers } = raw else { continue };
        let named_crs = entry.crs.as_deref().and_then(|text| Crs::parse(text).ok());
        let placements = images.iter().filter_map(|image| image_placement(image, named_crs.as_ref()).ok());
        let frames = layers.iter().map(|layer| match layer {
            Surveyed::Small(small) => frame_at(small.crs.clone(), layer_centre(small)),
            Surveyed::Large(large) => frame_at(large.crs.clone(), large.centre()),
        });
        for frame in frames.chain(placements.map(|placement| placement.frame())) {
            if frame.crs.is_some() {
                return frame;
            }
            without_crs.get_or_insert(frame);
        }
    }
    without_crs.unwrap_or_default()
}

/// The degrees west, south, east and north of each layer and image that has a place on the Earth.
fn places_on_earth(entries: &[LayerEntry], raws: &[Raw]) -> Vec<[f64; 4]> {
    let mut places = Vec::new();
    for (entry, raw) in entries.iter().zip(raws) {
        let Raw::File { images, layers } = raw else { continue };
        let named_crs = entry.crs.as_deref().and_then(|text| Crs::parse(text).ok());
        let placements = images.iter().filter_map(|image| image_placement(image, named_crs.as_ref()).ok());
        places.extend(placements.filter_map(|own| degrees_of(own.bounds(), own.crs.as_ref())));
        places.extend(layers.iter().filter_map(Surveyed::degrees));
    }
    places
}

/// Level ground with a margin round `items`.
pub fn flat_under<'a>(frame: Frame, items: impl IntoIterator<Item = &'a Item>) -> Dem {
    let held = items.into_iter().fold(Bounds::EMPTY, |all, item| all.union(item.content.bounds()));
    let held = if held.is_empty() { Bounds::of([DVec2::ZERO]) } else { held };
    let longest = Some(held.size().max_element()).filter(|&longest| longest > 0.0).unwrap_or(10_000.0);
    let half = held.size().max(DVec2::splat(0.2 * longest)) / 2.0 + 0.04 * longest;
    Dem::flat(frame, Bounds { min: held.centre() - half, max: held.centre() + half })
}

/// Loads `scene`. If `base` has the same terrain, what it has already is kept. A new DEM gets `terrain_notes`.
pub fn load(
    scene: &Scene,
    terrain_notes: Vec<String>,
    base: Option<&Document>,
    options: &InputOptions,
    embedded: Embedded,
) -> Result<Loaded, FileError> {
    static NEXT_ID: AtomicU64 = AtomicU64::new(0);
    let (large_layers, access) = (options.large_layers, options.tile_access());
    let item = |entry: LayerEntry, content| Item {
        id: NEXT_ID.fetch_add(1, Relaxed),
        entry,
        content,
        origin: Origin::Own,
        style_notes: Vec::new(),
    };
    let key =
        |entry: &LayerEntry| (entry.source.clone(), entry.layer.clone(), entry.crs.clone(), entry.encoding.clone());
    let known = |base: &Document, entry| base.items.iter().find(|item| key(&item.entry) == key(entry)).cloned();
    let base = base.filter(|base| base.terrain == scene.terrain && !scene.terrain.source.is_empty());
    let base =
        base.filter(|base| scene.layers.iter().all(|entry| !is_demo(&entry.source) || known(base, entry).is_some()));

    // Tiles are taken round the layers, so a new layer needs new ground.
    let follows_layers = scene.terrain.tiles().is_some() && scene.terrain.bounds.is_none();
    let base = base
        .filter(|base| !follows_layers || scene.layers.iter().all(|entry| entry.tiles || known(base, entry).is_some()));

    let read = |entry| match base.and_then(|base| known(base, entry)) {
        Some(kept) => Ok(Raw::Kept(Box::new(kept))),
        None => read_entry(entry, &scene.terrain, large_layers),
    };
    let (terrain, raws) = rayon::join(
        || if base.is_some() || follows_layers { Ok(None) } else { read_terrain(&scene.terrain, &access, embedded) },
        || scene.layers.par_iter().map(read).collect::<Vec<_>>(),
    );
    let (mut terrain, raws) = (terrain?, raws.into_iter().collect::<Result<Vec<_>, _>>()?);
    if follows_layers && base.is_none() {
        let bounds = surroundings(places_on_earth(&scene.layers, &raws));
        terrain = read_terrain(&TerrainEntry { bounds, ..scene.terrain.clone() }, &access, embedded)?;
    }
    let (mut dem, demo_layers) = terrain.unzip();
    if let Some(dem) = &mut dem {
        let new_notes: Vec<String> = terrain_notes.into_iter().filter(|note| !dem.notes.contains(note)).collect();
        dem.notes.extend(new_notes);
    }
    let dem = dem.map(Arc::new).or(base.map(|base| base.dem.clone()));
    let demo_layers: Vec<_> = demo_layers.into_iter().flatten().map(Arc::new).collect();
    let frame = dem.as_ref().map_or_else(|| first_frame(&scene.layers, &raws), |dem| dem.frame.clone());
    let ground = dem.as_ref().map(|dem| dem.extent());

    let place = |(entry, raw): (&LayerEntry, Raw)| {
        let (path, mut skipped) = (&entry.source, Vec::new());
        let named = |name: &str| LayerEntry { layer: Some(name.to_owned()), ..entry.clone() };
        let items = match raw {
            Raw::Kept(kept) => {
                vec![Item { origin: kept.origin, style_notes: kept.style_notes, ..item(entry.clone(), kept.content) }]
            }
            Raw::TileImagery => Vec::new(),
            Raw::Demo => {
                let wanted = demo_layers.iter().filter(|own| entry.layer.as_ref().is_none_or(|name| *name == own.name));
                let names: Vec<_> = demo_layers.iter().map(|own| own.name.as_str()).collect();
                if wanted.clone().next().is_none() {
                    skipped.push(FileError::new(path, format!("has no such layer; it has {}", names.join(", "))));
                }
                wanted.map(|own| item(named(&own.name), Content::Features(own.clone()))).collect()
            }
            Raw::File { images, layers } => {
                let (is_alone, crs) = (images.len() + layers.len() == 1, parse_crs(entry.crs.as_ref(), path)?);
                let entry_for = |name: &str| if is_alone { entry.clone() } else { named(name) };
                let images = images.iter().map(|image| {
                    let draped = read_draped(image, crs.as_ref(), &frame, ground).map_err(|error| {
                        match error.path == FileError::new(path, "").path {
                            true => error,
                            false => FileError::new(path, error),
                        }
                    })?;
                    let content = match draped {
                        Draped::Image(picture) => Content::Picture(Arc::new(picture)),
                        Draped::Grid(grid) => Content::Grid(Arc::new(grid)),
                    };
                    Ok(item(entry_for(&image.name), content))
                });
                let blame = |cause| FileError::new(path, cause);
                let layers = layers.into_iter().map(|layer| match layer {
                    Surveyed::Small(small) => {
                        let placed = place_layer(small, &frame, ground).map_err(blame)?;
                        Ok(item(entry_for(&placed.name), Content::Features(Arc::new(placed))))
                    }
                    Surveyed::Large(large) => {
                        let placed = large.place(&frame, ground).map_err(blame)?;
                        Ok(item(
                            entry_for(placed.layer.name()),
                            Preparation::start(placed, large_layers.cache(), Drafter { embedded, ground }),
                        ))
                    }
                });
                images.chain(layers).filter_map(|placed| placed.map_err(|error| skipped.push(error)).ok()).collect()
            }
        };
        // A file that gives the terrain is of use even so.
        let is_terrain = !is_demo(path) && scene.terrain.source.contains(path);
        match skipped.first().filter(|_| items.is_empty() && !is_terrain) {
            Some(error) => Err(error.clone()),
            None => Ok((items, skipped)),
        }
    };
    let placed: Vec<_> = scene.layers.par_iter().zip(raws).map(place).collect();
    let (mut items, skipped): (Vec<Vec<Item>>, Vec<_>) = placed.into_iter().collect::<Result<_, _>>()?;
    let is_bare = items.iter().all(Vec::is_empty);
    let dem = match (dem, scene.layers.iter().find(|entry| entry.tiles)) {
        (Some(dem), _) => dem,
        (None, Some(imagery)) if is_bare => Arc::new(flat_under_tiles(&imagery.source, scene.terrain.bounds, &access)?),
        (None, Some(_)) => Arc::new(widened(flat_under(frame, items.iter().flatten()), scene.terrain.bounds)),
        (None, None) => Arc::new(flat_under(frame, items.iter().flatten())),
    };
    for (entry, own) in scene.layers.iter().zip(&mut items).filter(|(entry, own)| entry.tiles && own.is_empty()) {
        let TileImagery { picture, credit } = TileImagery::open(&entry.source, &dem.frame, dem.extent(), &access)?;
        own.push(item(
            LayerEntry { credit: entry.credit.clone().or(credit), ..entry.clone() },
            Content::Picture(Arc::new(picture)),
        ));
    }
    Ok(Loaded { dem, items, skipped: skipped.concat() })
}
