//! A DEM in the local frame.

use std::path::PathBuf;

use drape_data::{Crs, Dem, FileError, Grid};
use glam::UVec2;

use super::mosaic::Mosaic;
use super::sea::find_sea;
use super::voids::Collar;
use super::{HeightUnit, TerrainChoice, large_dem};
use crate::error::in_file;

/// A DEM with no more cells than this a side stays in memory whole.
const RESIDENT_CELLS: u32 = 4094;
const HIGHEST_ON_EARTH_M: f32 = 9000.0;

/// What the user may say of a DEM that its file does not.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct DemOptions {
    /// The CRS, for a file that has none.
    pub crs: Option<Crs>,
    /// The unit of its values, whatever the file says.
    pub height_unit: Option<HeightUnit>,
}

/// Reads one file, or several tiles as one DEM.
pub fn read_dem(paths: &[PathBuf], options: &DemOptions) -> Result<Dem, FileError> {
    let (mut tiles, mut notes) = (Vec::new(), Vec::new());
    for path in paths {
        let choice = TerrainChoice::within(path, options)?;
        tiles.extend(choice.tiles);
        notes.extend(choice.notes);
        notes.extend(choice.others.iter().map(|(other, _)| {
            format!("{} overlaps it with other values, and is no part of the terrain", other.address.display())
        }));
    }
    let mosaic = Mosaic::open(&tiles, options, &mut notes)?;
    let holds_depths = mosaic.tiles.iter().all(|placed| placed.tile.scaling.is_down);
    let size = mosaic.placement.size;
    let fits = size.max_element() <= RESIDENT_CELLS && size.as_dvec2().element_product() <= mosaic.cell_budget();
    let mut dem = if fits { resident(mosaic, &mut notes)? } else { large_dem::streamed(mosaic, &mut notes)? };
    if dem.overview.values[0].is_nan() {
        return Err(FileError::new(
            &paths[0],
            "every cell is void or beyond 30 km; if they are not in metres, pass --height-unit",
        ));
    }
    let is_on_earth = dem.frame.crs.as_ref().is_none_or(Crs::is_on_earth);
    if is_on_earth && dem.range_m[1] > HIGHEST_ON_EARTH_M {
        notes.push("is higher than any mountain; if its unit is another, pass --height-unit".into());
    }
    if holds_depths && dem.range_m[0] < 0.0 {
        // Depths are measured under water, be that a lake far from any sea.
        dem.sea_floor = Some(Grid::from_fn(dem.overview.size, |x, y| dem.overview.at(x, y) < 0.0));
    } else {
        in_file(&paths[0], || find_sea(&mut dem, &mut notes))?;
    }
    notes.sort();
    notes.dedup();
    dem.notes = notes;
    Ok(dem)
}

fn resident(mut mosaic: Mosaic, notes: &mut Vec<String>) -> Result<Dem, FileError> {
    mosaic.find_untagged_voids(notes)?;
    let mut heights = mosaic.read(UVec2::ZERO, mosaic.placement.size)?;
    if mosaic.only_tile().is_none() {
        // Tiles may have been cut from a DEM that had one.
        Collar::remove_from(&mut heights, notes);
    }
    Ok(mosaic.placement.dem(&heights))
}
