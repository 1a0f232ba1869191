//! Reads the files of a scene side by side, and brings them into one frame.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use bevy::math::DVec2;
use drape_geometry::internal::Bounds;
use drape_gis::{
    Crs, Dem, DemOptions, Features, FileError, FileKind, Frame, Picture, Placement, VectorOptions, unit_in_metres,
};
use rayon::prelude::*;

use crate::{Content, Document, Embedded, Item, LayerEntry, Scene, TerrainEntry, demo, is_demo};

pub struct Loaded {
    pub dem: Arc<Dem>,
    /// For each entry of the scene.
    pub items: Vec<Vec<Item>>,
    pub skipped: Vec<FileError>,
}

/// One entry's data, not yet in the frame.
enum Raw {
    Layers(Vec<Features>),
    Image(Placement),
    /// Part of the demo that gives the terrain.
    Demo,
    Kept(Box<Item>),
}

fn parse_crs(text: Option<&String>, path: &Path) -> Result<Option<Crs>, FileError> {
    text.map(|text| Crs::parse(text)).transpose().map_err(|cause| FileError::new(path, cause))
}

/// The DEM, if there is one, and the layers that come with it if it is a demo.
pub fn read_terrain(entry: &TerrainEntry, embedded: Embedded) -> Result<Option<(Dem, Vec<Features>)>, FileError> {
    let Some(first) = entry.source.first() else { return Ok(None) };
    if let Some(name) = entry.source.iter().find(|source| is_demo(source)) {
        if entry.source.len() > 1 {
            return Err(FileError::new(name, "a demo has its own terrain, and cannot be opened with another"));
        }
        return demo::build(name, embedded).map(|landscape| Some((landscape.dem, landscape.layers)));
    }
    let unit = |name: &String| {
        unit_in_metres(name)
            .ok_or_else(|| FileError::new(first, format!("`{name}` is not a unit of height; try m, ft or us-ft")))
    };
    let height_unit_m = entry.height_unit.as_ref().map(unit).transpose()?;
    let options = DemOptions { crs: parse_crs(entry.crs.as_ref(), first)?, height_unit_m };
    Ok(Some((Dem::open(&entry.source, &options)?, Vec::new())))
}

fn read_entry(entry: &LayerEntry, terrain: &TerrainEntry) -> Result<Raw, FileError> {
    let (path, crs) = (&entry.source, parse_crs(entry.crs.as_ref(), &entry.source)?);
    if is_demo(path) {
        let is_own = terrain.source.contains(path);
        return is_own.then_some(Raw::Demo).ok_or_else(|| FileError::new(path, "a demo's layers need its own terrain"));
    }
    let options = VectorOptions { layer: entry.layer.clone(), crs: crs.clone(), encoding: entry.encoding.clone() };
    Features::read(path, &options).map(Raw::Layers).or_else(|error| match FileKind::of(path) {
        Ok((FileKind::Vector, _)) | Err(_) => Err(error),
        Ok(_) => Picture::placement(path, crs.as_ref()).map(Raw::Image),
    })
}

/// The frame of the first entry that has a CRS.
fn first_frame(raws: &[Raw]) -> Frame {
    let places = raws.iter().flat_map(|raw| match raw {
        Raw::Layers(layers) => layers.iter().map(|layer| (&layer.crs, layer.paths.bounds())).collect(),
        Raw::Image(placement) => vec![(&placement.crs, placement.bounds())],
        _ => Vec::new(),
    });
    let first = places.min_by_key(|(crs, _)| crs.is_none());
    first.map(|(crs, bounds)| Frame::new(crs.clone(), bounds.centre())).unwrap_or_default()
}

/// Level ground with a margin round `items`.
fn flat_under(frame: Frame, items: &[Vec<Item>]) -> Dem {
    let held = items.iter().flatten().fold(Bounds::EMPTY, |all, item| all.union(item.content.bounds()));
    let held = if held.is_empty() { Bounds::of([DVec2::ZERO]) } else { held };
    let longest = Some(held.size().max_element()).filter(|&longest| longest > 0.0).unwrap_or(10_000.0);
    let half = held.size().max(DVec2::splat(0.2 * longest)) / 2.0 + 0.04 * longest;
    Dem::flat(frame, Bounds { min: held.centre() - half, max: held.centre() + half })
}

/// Loads `scene`. If `base` has the same terrain, what it has already is kept.
pub fn load(scene: &Scene, base: Option<&Document>, embedded: Embedded) -> Result<Loaded, FileError> {
    static NEXT_ID: AtomicU64 = AtomicU64::new(0);
    let item = |entry: LayerEntry, content| Item { id: NEXT_ID.fetch_add(1, Relaxed), entry, content };
    let key =
        |entry: &LayerEntry| (entry.source.clone(), entry.layer.clone(), entry.crs.clone(), entry.encoding.clone());
    let known = |base: &Document, entry| base.items.iter().find(|item| key(&item.entry) == key(entry)).cloned();
    let base = base.filter(|base| base.terrain == scene.terrain && !scene.terrain.source.is_empty());
    let base =
        base.filter(|base| scene.layers.iter().all(|entry| !is_demo(&entry.source) || known(base, entry).is_some()));

    let read = |entry| match base.and_then(|base| known(base, entry)) {
        Some(kept) => Ok(Raw::Kept(Box::new(kept))),
        None => read_entry(entry, &scene.terrain),
    };
    let (terrain, raws) = rayon::join(
        || if base.is_some() { Ok(None) } else { read_terrain(&scene.terrain, embedded) },
        || scene.layers.par_iter().map(read).collect::<Vec<_>>(),
    );
    let (dem, demo_layers) = terrain?.unzip();
    let (dem, raws) =
        (dem.map(Arc::new).or(base.map(|base| base.dem.clone())), raws.into_iter().collect::<Result<Vec<_>, _>>()?);
    let demo_layers: Vec<_> = demo_layers.into_iter().flatten().map(Arc::new).collect();
    let frame = dem.as_ref().map_or_else(|| first_frame(&raws), |dem| dem.frame.clone());
    let ground = dem.as_ref().map(|dem| dem.extent());

    let place = |(entry, raw): (&LayerEntry, Raw)| {
        let (path, mut skipped) = (&entry.source, Vec::new());
        let named = |features: &Features| LayerEntry { layer: Some(features.name.clone()), ..entry.clone() };
        let items = match raw {
            Raw::Kept(kept) => vec![item(entry.clone(), kept.content)],
            Raw::Image(_) => {
                let picture = Picture::open(path, parse_crs(entry.crs.as_ref(), path)?.as_ref(), &frame, ground)?;
                vec![item(entry.clone(), Content::Picture(Arc::new(picture)))]
            }
            Raw::Demo => {
                let wanted = demo_layers.iter().filter(|own| entry.layer.as_ref().is_none_or(|name| *name == own.name));
                let names: Vec<_> = demo_layers.iter().map(|own| own.name.as_str()).collect();
                if wanted.clone().next().is_none() {
                    skipped.push(FileError::new(path, format!("has no such layer; it has {}", names.join(", "))));
                }
                wanted.map(|own| item(named(own), Content::Features(own.clone()))).collect()
            }
            Raw::Layers(layers) => {
                let (is_alone, mut items) = (layers.len() == 1, Vec::new());
                for layer in layers {
                    let entry = if is_alone { entry.clone() } else { named(&layer) };
                    match layer.place(&frame, ground) {
                        Ok(placed) => items.push(item(entry, Content::Features(Arc::new(placed)))),
                        Err(cause) => skipped.push(FileError::new(path, cause)),
                    }
                }
                items
            }
        };
        match skipped.first().filter(|_| items.is_empty()) {
            Some(error) => Err(error.clone()),
            None => Ok((items, skipped)),
        }
    };
    let placed: Vec<_> = scene.layers.par_iter().zip(raws).map(place).collect();
    let (items, skipped): (Vec<_>, Vec<_>) = placed.into_iter().collect::<Result<_, _>>()?;
    Ok(Loaded { dem: dem.unwrap_or_else(|| Arc::new(flat_under(frame, &items))), items, skipped: skipped.concat() })
}
