//! Reads the files of a scene side by side, and brings them into one frame.
//!
//! The terrain sets that frame, but may itself depend on the layers: tiles are taken round them, and so is level ground.
//! So all is first read in its own CRS, and placed after. Tiles of imagery come last, as they are cut to the ground.

mod place;
mod read;
mod terrain;

use std::path::Path;
use std::sync::Arc;

use drape_data::{Crs, Dem, FileError};
use drape_gdal::{Proj, TileImagery, flat_under_tiles};
use rayon::prelude::*;

use self::place::Placer;
pub use self::read::read_whole;
use self::read::{Unplaced, first_frame, places_on_earth, read_entry};
pub use self::terrain::{dem_options, read_terrain};
use crate::surroundings::{level_ground, surroundings};
use crate::{Content, Document, Embedded, InputOptions, Item, LayerEntry, Scene, TerrainEntry, is_demo};

pub struct Loaded {
    pub dem: Arc<Dem>,
    /// For each entry of the scene.
    pub items: Vec<Vec<Item>>,
    pub skipped: Vec<FileError>,
}

fn parse_crs(text: Option<&String>, path: &Path) -> Result<Option<Crs>, FileError> {
    text.map(|text| Crs::parse(text)).transpose().map_err(|cause| FileError::new(path, cause))
}

/// The item of `base` that is `entry`, or else one that has its data.
fn item_for<'a>(entry: &LayerEntry, base: &'a Document) -> Option<&'a Item> {
    let has_its_data = |item: &&Item| {
        let LayerEntry { source, layer, crs, encoding, .. } = &item.entry;
        *source == entry.source && *layer == entry.layer && *crs == entry.crs && *encoding == entry.encoding
    };
    base.items.iter().find(|item| item.entry == *entry).or_else(|| base.items.iter().find(has_its_data))
}

/// Whether it is tiles that are taken round the layers.
fn follows_layers(terrain: &TerrainEntry) -> bool {
    terrain.tiles().is_some() && terrain.bounds.is_none()
}

/// Whether the ground of `base`, and so all that it has placed, holds for `scene`.
fn can_build_on(base: &Document, scene: &Scene) -> bool {
    if base.terrain != scene.terrain || scene.terrain.source.is_empty() {
        return false;
    }
    let follows_layers = follows_layers(&scene.terrain);
    // A demo's layers are made with its terrain.
    let needs_new_ground = |entry: &LayerEntry| is_demo(&entry.source) || (follows_layers && !entry.tiles);
    scene.layers.iter().all(|entry| !needs_new_ground(entry) || item_for(entry, base).is_some())
}

/// Loads `scene`. If `base` has the same terrain, what it has already is kept. A new DEM gets `terrain_notes`.
pub fn load(
    scene: &Scene,
    terrain_notes: Vec<String>,
    base: Option<&Document>,
    options: &InputOptions,
    embedded: Embedded,
) -> Result<Loaded, FileError> {
    let (large_layers, access) = (options.large_layers, options.tile_access());
    let base = base.filter(|base| can_build_on(base, scene));
    let follows_layers = follows_layers(&scene.terrain);

    let read = |entry: &LayerEntry| match base.and_then(|base| item_for(entry, base)) {
        Some(kept) => Ok(Unplaced::Kept(Box::new(kept.clone()))),
        None => read_entry(entry, &scene.terrain, large_layers),
    };
    let (terrain, unplaced) = rayon::join(
        || if base.is_some() || follows_layers { Ok(None) } else { read_terrain(&scene.terrain, &access, embedded) },
        // All are collected, so that the error is always that of the first entry to have one.
        || scene.layers.par_iter().map(read).collect::<Vec<_>>(),
    );
    let mut terrain = terrain?;
    let unplaced = unplaced.into_iter().collect::<Result<Vec<_>, _>>()?;
    if follows_layers && base.is_none() {
        let bounds = surroundings(places_on_earth(&scene.layers, &unplaced));
        terrain = read_terrain(&TerrainEntry { bounds, ..scene.terrain.clone() }, &access, embedded)?;
    }
    let (mut dem, demo_layers) = terrain.unzip();
    if let Some(dem) = &mut dem {
        let new_notes: Vec<String> = terrain_notes.into_iter().filter(|note| !dem.notes.contains(note)).collect();
        dem.notes.extend(new_notes);
    }
    let dem = dem.map(Arc::new).or(base.map(|base| base.dem.clone()));
    let frame = dem.as_ref().map_or_else(|| first_frame(&scene.layers, &unplaced), |dem| dem.frame.clone());

    let placer = Placer {
        terrain: &scene.terrain,
        frame: &frame,
        ground: dem.as_ref().map(|dem| dem.extent()),
        demo_layers: demo_layers.into_iter().flatten().map(Arc::new).collect(),
        large_layers,
        embedded,
    };
    let outcomes: Vec<_> =
        scene.layers.par_iter().zip(unplaced).map(|(entry, data)| placer.place(entry, data)).collect();
    let (mut items, mut skipped) = (Vec::new(), Vec::new());
    for outcome in outcomes {
        let placed = outcome?;
        items.push(placed.items);
        skipped.extend(placed.skipped);
    }

    let is_bare = items.iter().all(Vec::is_empty);
    let dem = match (dem, scene.layers.iter().find(|entry| entry.tiles)) {
        (Some(dem), _) => dem,
        (None, Some(imagery)) if is_bare => Arc::new(flat_under_tiles(&imagery.source, scene.terrain.bounds, &access)?),
        (None, imagery) => {
            Arc::new(level_ground(frame, items.iter().flatten(), imagery.is_some(), scene.terrain.bounds))
        }
    };
    for (entry, of_entry) in scene.layers.iter().zip(&mut items) {
        if entry.tiles && of_entry.is_empty() {
            let TileImagery { picture, credit } = TileImagery::open(&entry.source, &dem.frame, dem.extent(), &access)?;
            let entry = LayerEntry { credit: entry.credit.clone().or(credit), ..entry.clone() };
            of_entry.push(Item::new(entry, Content::Picture(Arc::new(picture))));
        }
    }
    Ok(Loaded { dem, items, skipped })
}
