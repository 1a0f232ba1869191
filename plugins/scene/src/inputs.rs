//! Gives the files that a user opens their roles in a scene: terrain, or layers.

use std::path::PathBuf;

use drape_gis::{Contents, FileError, Part, PartKind, TerrainChoice};

use crate::{InputOptions, LayerEntry, Scene, TerrainEntry, is_demo, loading};

/// What the user should know of the roles that were given.
#[derive(Default)]
pub struct Remarks {
    /// Which file is the terrain, where another could have been.
    pub terrain: Vec<String>,
    pub skipped: Vec<FileError>,
}

/// Any DEM among `files` replaces the scene's. All else is added.
pub fn add_files(scene: &mut Scene, files: &[&PathBuf], options: &InputOptions) -> Result<Remarks, FileError> {
    let look_into = |file: &&PathBuf| if is_demo(file) { Ok(Contents::default()) } else { Contents::of(file) };
    let contents: Vec<Contents> = files.iter().map(look_into).collect::<Result<_, _>>()?;
    let has_dem = !scene.terrain.source.is_empty()
        || files.iter().any(|file| is_demo(file))
        || contents.iter().any(|own| own.of_kind(PartKind::Dem).next().is_some());
    let grid_kind = if has_dem { PartKind::Dem } else { PartKind::Grey };

    let grids: Vec<Part> = contents.iter().flat_map(|own| own.of_kind(grid_kind)).cloned().collect();
    let (crs, height_unit) = (options.crs.clone(), options.height_unit.clone());
    let candidates = TerrainEntry { source: grids.iter().map(|grid| grid.address.clone()).collect(), crs, height_unit };
    let choice = TerrainChoice::among(grids, &loading::dem_options(&candidates)?)?;
    let is_chosen = |grid: &&Part| choice.tiles.iter().any(|tile| tile.address == grid.address);

    let (mut terrain, mut remarks) = (Vec::new(), Remarks::default());
    for (&file, contents) in files.iter().zip(contents) {
        let (chosen, left_out): (Vec<&Part>, Vec<&Part>) = contents.of_kind(grid_kind).partition(is_chosen);
        if is_demo(file) || (!chosen.is_empty() && left_out.is_empty()) {
            terrain.push(file.clone());
        } else {
            terrain.extend(chosen.iter().map(|grid| grid.address.clone()));
        }
        if is_demo(file) || contents.parts.iter().any(|part| part.kind != grid_kind) {
            scene.layers.push(LayerEntry { source: file.clone(), ..LayerEntry::default() });
        }
        remarks.skipped.extend(contents.skipped);
    }
    remarks.terrain = choice.notes;
    if let Some(old) = scene.terrain.source.first().filter(|old| !terrain.is_empty() && !terrain.contains(old)) {
        remarks.terrain.push(format!("is now the terrain, in place of {}", old.display()));
    }
    if !terrain.is_empty() {
        scene.terrain = TerrainEntry { source: terrain, ..TerrainEntry::default() };
    }
    Ok(remarks)
}
