//! Decides which of the user's inputs are the terrain and which are layers, and adds them to a scene.
//!
//! Inputs come in any order and carry no label, so their contents decide. Height tiles and DEMs are terrain, and all
//! else is a layer. If several DEMs overlap with different values, one is the terrain and the others are draped.

use std::path::{Path, PathBuf};

use drape_data::option_names::TERRAIN;
use drape_data::output::is_same_file;
use drape_data::source::{Inventory, PartInfo, PartKind, TerrainSelection, TileKind};
use drape_data::{FileError, without_secrets};

use super::options::InputOptions;
use crate::format::{LayerEntry, Scene, TerrainEntry};
use crate::loader::Loader;

/// What the user should know about the roles that the inputs were given.
#[derive(Default)]
pub(super) struct RoleReport {
    /// Notes on which input is the terrain, where another could have been.
    pub terrain_notes: Vec<String>,
    /// The parts of inputs that cannot be used, each with the reason.
    pub skipped: Vec<FileError>,
}

/// Adds `inputs`, and the terrain and the imagery that `options` name, to `scene`.
///
/// A DEM among the inputs replaces the scene's terrain, unless the options name the terrain.
pub(super) fn add_inputs(
    loader: &Loader,
    scene: &mut Scene,
    inputs: &[PathBuf],
    options: &InputOptions,
) -> Result<RoleReport, FileError> {
    for address in &options.imagery {
        scene.layers.push(LayerEntry { tiles: loader.is_tiles(address), ..LayerEntry::new(address) });
    }
    let access = options.access();
    let mut named_terrain = options.terrain.clone();
    let mut datasets = Vec::new();
    for address in inputs {
        match loader.source(address)?.tile_kind(address, &access)? {
            Some(TileKind::Heights) if named_terrain.is_empty() => named_terrain.push(address.clone()),
            Some(TileKind::Heights) if named_terrain.contains(address) => {}
            Some(TileKind::Heights) => {
                return Err(FileError::new(address, "holds tiles of heights, and the scene has another terrain"));
            }
            Some(TileKind::Imagery) => scene.layers.push(LayerEntry { tiles: true, ..LayerEntry::new(address) }),
            None => datasets.push(address.as_path()),
        }
    }
    RoleChooser { loader, options, named_terrain }.add_datasets(scene, &datasets)
}

struct RoleChooser<'a> {
    loader: &'a Loader,
    options: &'a InputOptions,
    /// The terrain that the user has named, or height tiles among the inputs. If there is any, no dataset is terrain.
    named_terrain: Vec<PathBuf>,
}

impl RoleChooser<'_> {
    fn add_datasets(&self, scene: &mut Scene, addresses: &[&Path]) -> Result<RoleReport, FileError> {
        let inventories: Vec<Inventory> =
            addresses.iter().map(|address| self.inventory(address)).collect::<Result<_, _>>()?;

        // A grey image serves as the DEM only if there is nothing better.
        let has_dem = !scene.terrain.source.is_empty()
            || !self.named_terrain.is_empty()
            || addresses.iter().any(|address| self.loader.is_landscape(address))
            || inventories.iter().any(|inventory| inventory.parts_of_kind(PartKind::Dem).next().is_some());
        let grid_kind = if has_dem { PartKind::Dem } else { PartKind::Grey };
        let selection = if self.named_terrain.is_empty() {
            let grids = inventories.iter().flat_map(|inventory| inventory.parts_of_kind(grid_kind)).cloned().collect();
            self.select_terrain_for(scene, grids)?
        } else {
            TerrainSelection::default()
        };

        let mut terrain = self.named_terrain.clone();
        let mut report = RoleReport { terrain_notes: selection_notes(&selection), skipped: Vec::new() };
        for (&address, inventory) in addresses.iter().zip(inventories) {
            let (terrain_grids, draped_grids): (Vec<&PartInfo>, Vec<&PartInfo>) = inventory
                .parts_of_kind(grid_kind)
                .partition(|grid| selection.terrain.iter().any(|selected| selected.address == grid.address));
            let is_landscape = self.loader.is_landscape(address);
            let is_named = self.is_named_terrain(address);
            let is_single_part = inventory.parts.len() == 1;

            // A file is named as a whole if all its grids are terrain, and otherwise part by part.
            let is_all_terrain = !terrain_grids.is_empty() && draped_grids.is_empty();
            if is_all_terrain || (is_landscape && !is_named) {
                terrain.push(address.to_owned());
            } else {
                terrain.extend(terrain_grids.iter().map(|grid| grid.address.clone()));
            }

            for grid in draped_grids {
                let grid_address = if is_single_part { address } else { &grid.address };
                if !is_named && !self.is_named_terrain(grid_address) {
                    scene.layers.push(LayerEntry::new(grid_address));
                }
            }
            let is_layer = |part: &PartInfo| {
                // The only raster of a file that is named as the terrain is that terrain, even if
                // it looks like an image.
                let is_the_named_terrain = is_named && is_single_part && part.kind != PartKind::Vector;
                part.kind != grid_kind && !is_the_named_terrain
            };
            if is_landscape || inventory.parts.iter().any(is_layer) {
                scene.layers.push(LayerEntry::new(address));
            }
            report.skipped.extend(inventory.skipped);
        }
        self.replace_terrain(scene, terrain, &mut report);
        Ok(report)
    }

    fn replace_terrain(&self, scene: &mut Scene, terrain: Vec<PathBuf>, report: &mut RoleReport) {
        if terrain.is_empty() {
            return;
        }
        if let Some(previous) = scene.terrain.source.first().filter(|previous| !terrain.contains(previous)) {
            let previous = without_secrets(&previous.to_string_lossy());
            report.terrain_notes.push(format!("is now the terrain, in place of {previous}"));
        }
        // Naming the tiles that the scene has already only allows their use, so their bounds and encoding are kept.
        let names_same_tiles = terrain == scene.terrain.source && self.loader.has_tiles(&scene.terrain);
        if !names_same_tiles {
            scene.terrain = TerrainEntry { source: terrain, ..TerrainEntry::default() };
        }
    }

    fn inventory(&self, address: &Path) -> Result<Inventory, FileError> {
        self.loader.source(address)?.inventory(address)
    }

    fn is_named_terrain(&self, address: &Path) -> bool {
        self.named_terrain.iter().any(|named| named == address || is_same_file(named, address))
    }

    /// Chooses which of the new `grids` are terrain. One that disagrees with the scene's present terrain is not.
    fn select_terrain_for(&self, scene: &Scene, grids: Vec<PartInfo>) -> Result<TerrainSelection, FileError> {
        let mut selection = self.select_terrain(grids)?;
        if selection.terrain.is_empty() {
            return Ok(selection);
        }
        let mut present_grids = Vec::new();
        for address in scene.terrain.source.iter().filter(|address| !self.loader.is_tiles(address)) {
            let inventory = self.inventory(address).unwrap_or_default();
            present_grids.extend(inventory.parts_of_kind(PartKind::Dem).cloned());
        }
        if present_grids.is_empty() {
            return Ok(selection);
        }
        // Grids that cannot be compared, such as those of two planets, do not count as disagreeing.
        if let Ok(combined) = self.select_terrain([present_grids, selection.terrain.clone()].concat()) {
            for (rejected, terrain_address) in combined.rejected {
                if let Some(index) = selection.terrain.iter().position(|grid| grid.address == rejected.address) {
                    selection.rejected.push((selection.terrain.remove(index), terrain_address));
                }
            }
        }
        Ok(selection)
    }

    /// Has the source of `grids` compare them. Grids of different sources cannot be compared, and are all selected.
    fn select_terrain(&self, grids: Vec<PartInfo>) -> Result<TerrainSelection, FileError> {
        let candidates = TerrainEntry {
            source: grids.iter().map(|grid| grid.address.clone()).collect(),
            crs: self.options.crs.clone(),
            height_unit: self.options.height_unit.clone(),
            ..TerrainEntry::default()
        };
        if grids.len() < 2 || !self.loader.share_one_source(&candidates.source) {
            return Ok(TerrainSelection { terrain: grids, ..TerrainSelection::default() });
        }
        let access = self.options.access();
        let request = self.loader.terrain_request(&candidates, &access)?;
        self.loader.source(&candidates.source[0])?.select_terrain(grids, &request)
    }
}

fn selection_notes(selection: &TerrainSelection) -> Vec<String> {
    let mut notes = selection.notes.clone();
    for (grid, terrain_address) in &selection.rejected {
        notes.push(format!(
            "{} is draped as a grid of measurements, because it overlaps the DEM with other values: {} is the terrain; \
             {TERRAIN} names another, or several to merge",
            grid.address.display(),
            terrain_address.display(),
        ));
    }
    notes
}
