//! Gives the files that a user opens their roles in a scene: terrain, or layers.

use std::path::{Path, PathBuf};

use drape_data::output::is_same_file;
use drape_data::{FileError, without_secrets};
use drape_gdal::{Contents, Part, PartKind, TerrainChoice, TileKind, is_tile_source, kind_of_tiles};

use crate::{InputOptions, LayerEntry, Scene, TerrainEntry, is_demo, loading};

/// What the user should know of the roles that were given.
#[derive(Default)]
pub struct Remarks {
    /// Which file is the terrain, where another could have been.
    pub terrain: Vec<String>,
    pub skipped: Vec<FileError>,
}

fn look_into(file: &Path) -> Result<Contents, FileError> {
    if is_demo(file) { Ok(Contents::default()) } else { Contents::of(file) }
}

fn choose(grids: Vec<Part>, options: &InputOptions) -> Result<TerrainChoice, FileError> {
    let (crs, height_unit) = (options.crs.clone(), options.height_unit.clone());
    let candidates = TerrainEntry {
        source: grids.iter().map(|grid| grid.address.clone()).collect(),
        crs,
        height_unit,
        ..TerrainEntry::default()
    };
    TerrainChoice::among(grids, &loading::dem_options(&candidates)?)
}

/// Which of some new `grids` are terrain. One that disagrees with the terrain that a scene has is none.
fn choose_beside(scene: &Scene, grids: Vec<Part>, options: &InputOptions) -> Result<TerrainChoice, FileError> {
    let mut choice = choose(grids, options)?;
    let known = scene
        .terrain
        .source
        .iter()
        .filter(|file| !choice.tiles.is_empty() && !is_tile_source(file))
        .filter_map(|file| look_into(file).ok());
    let known: Vec<Part> = known.flat_map(|own| own.parts).filter(|part| part.kind == PartKind::Dem).collect();
    // Grids that cannot be compared, as on two planets, do not disagree.
    if !known.is_empty()
        && let Ok(with_known) = choose([known, choice.tiles.clone()].concat(), options)
    {
        for (other, terrain) in with_known.others {
            if let Some(at) = choice.tiles.iter().position(|tile| tile.address == other.address) {
                choice.others.push((choice.tiles.remove(at), terrain));
            }
        }
    }
    Ok(choice)
}

/// Any DEM among `files` replaces the scene's, unless the options name the terrain. All else is added.
pub fn add_files(scene: &mut Scene, files: &[&PathBuf], options: &InputOptions) -> Result<Remarks, FileError> {
    let layer = |source: &PathBuf, tiles: bool| LayerEntry { source: source.clone(), tiles, ..LayerEntry::default() };
    scene.layers.extend(options.imagery.iter().map(|source| layer(source, is_tile_source(source))));
    let (mut options, mut others) = (options.clone(), Vec::new());
    for &file in files {
        match kind_of_tiles(file, &options.tile_access())? {
            Some(TileKind::Heights) if options.terrain.is_empty() => options.terrain.push(file.clone()),
            Some(TileKind::Heights) if options.terrain.contains(file) => {}
            Some(TileKind::Heights) => {
                return Err(FileError::new(file, "holds tiles of heights, and the scene has another terrain"));
            }
            Some(TileKind::Imagery) => scene.layers.push(layer(file, true)),
            None => others.push(file),
        }
    }
    add_datasets(scene, &others, &options)
}

/// The same for what GDAL reads.
fn add_datasets(scene: &mut Scene, files: &[&PathBuf], options: &InputOptions) -> Result<Remarks, FileError> {
    let contents: Vec<Contents> = files.iter().map(|file| look_into(file)).collect::<Result<_, _>>()?;
    let is_named = |file: &PathBuf| options.terrain.iter().any(|named| named == file || is_same_file(named, file));
    let has_dem = !scene.terrain.source.is_empty()
        || !options.terrain.is_empty()
        || files.iter().any(|file| is_demo(file))
        || contents.iter().any(|own| own.of_kind(PartKind::Dem).next().is_some());
    let grid_kind = if has_dem { PartKind::Dem } else { PartKind::Grey };
    let grids: Vec<Part> = contents.iter().flat_map(|own| own.of_kind(grid_kind)).cloned().collect();
    let choice =
        if options.terrain.is_empty() { choose_beside(scene, grids, options)? } else { TerrainChoice::default() };
    let is_chosen = |grid: &&Part| choice.tiles.iter().any(|tile| tile.address == grid.address);

    let (mut terrain, mut remarks) = (options.terrain.clone(), Remarks::default());
    for (&file, contents) in files.iter().zip(contents) {
        let (chosen, others): (Vec<&Part>, Vec<&Part>) = contents.of_kind(grid_kind).partition(is_chosen);
        if (is_demo(file) && !is_named(file)) || (!chosen.is_empty() && others.is_empty()) {
            terrain.push(file.clone());
        } else {
            terrain.extend(chosen.iter().map(|grid| grid.address.clone()));
        }
        let is_single = contents.parts.len() == 1;
        let draped = others
            .iter()
            .map(|grid| if is_single { file } else { &grid.address })
            .filter(|own| !is_named(own) && !is_named(file));
        let is_layer =
            |part: &Part| part.kind != grid_kind && (part.kind == PartKind::Vector || !is_single || !is_named(file));
        let has_layers = is_demo(file) || contents.parts.iter().any(is_layer);
        for source in draped.chain(has_layers.then_some(file)) {
            scene.layers.push(LayerEntry { source: source.clone(), ..LayerEntry::default() });
        }
        remarks.skipped.extend(contents.skipped);
    }
    let draped = choice.others.iter().map(|(other, terrain)| {
        let [other, terrain] = [&other.address, terrain].map(|address| address.display());
        format!(
            "{other} is draped as a grid of measurements, as it overlaps the DEM with other values: {terrain} is the terrain. \
             --terrain names another, or several to merge"
        )
    });
    remarks.terrain = choice.notes.iter().cloned().chain(draped).collect();
    if let Some(old) = scene.terrain.source.first().filter(|old| !terrain.is_empty() && !terrain.contains(old)) {
        remarks.terrain.push(format!("is now the terrain, in place of {}", without_secrets(&old.to_string_lossy())));
    }
    // Naming the terrain that a scene has only allows it.
    if !terrain.is_empty() && (terrain != scene.terrain.source || scene.terrain.tiles().is_none()) {
        scene.terrain = TerrainEntry { source: terrain, ..TerrainEntry::default() };
    }
    Ok(remarks)
}
