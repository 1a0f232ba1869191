//! Reads one or more files as a [`Dem`].

use std::path::PathBuf;

use drape_data::option_names::HEIGHT_UNIT;
use drape_data::{Crs, Dem, FileError, Grid, without_secrets};
use glam::UVec2;

use super::choice::TerrainChoice;
use super::collar::erase_collar;
use super::dem_options::DemOptions;
use super::large_dem::streamed_dem;
use super::mosaic::Mosaic;
use super::sea::find_sea;
use crate::error::in_file;

/// A DEM with more cells than this along a side is streamed. With the rim that [`Dem`] adds, it makes 4,096.
const MAX_RESIDENT_SIDE: u32 = 4094;

/// A DEM of the Earth that is higher than this is probably not in the unit that it was read in.
const MAX_PLAUSIBLE_HEIGHT_M: f32 = 9000.0;

/// Reads the files at `paths` as one DEM, with heights in metres.
///
/// The first file sets the CRS, and the finest sets the size of the cells. Where files overlap, the finer wins. A large
/// DEM keeps its files open, and reads its cells on demand. [`Dem::notes`] lists everything that had to be assumed.
///
/// ```no_run
/// let dem = drape_gdal::read_dem(&["srtm.tif".into(), "lidar.tif".into()], &Default::default())?;
/// println!("{} cells, from {} m to {} m", dem.cells, dem.range_m[0], dem.range_m[1]);
/// # Ok::<(), drape_data::FileError>(())
/// ```
pub fn read_dem(paths: &[PathBuf], options: &DemOptions) -> Result<Dem, FileError> {
    let mut parts = Vec::new();
    let mut notes = Vec::new();
    for path in paths {
        let choice = TerrainChoice::within_file(path, options)?;
        parts.extend(choice.tiles);
        notes.extend(choice.notes);
        for (other, _) in choice.others {
            let address = without_secrets(&other.address.to_string_lossy());
            notes.push(format!("{address} overlaps it with other values, and is not part of the terrain"));
        }
    }

    let mosaic = Mosaic::open(&parts, options, &mut notes)?;
    let holds_depths = mosaic.tiles.iter().all(|placed| placed.tile.scaling.is_down);
    let fits_in_memory = mosaic.placement.size.max_element() <= MAX_RESIDENT_SIDE
        && mosaic.placement.cell_count() <= mosaic.cell_budget();
    let mut dem = if fits_in_memory { resident_dem(mosaic, &mut notes)? } else { streamed_dem(mosaic, &mut notes)? };

    // Voids have been filled by now, unless there was nothing to fill them from.
    if dem.overview.values[0].is_nan() {
        let cause = format!("every cell is void or beyond 30 km; if they are not in metres, pass {HEIGHT_UNIT}");
        return Err(FileError::new(&paths[0], cause));
    }
    let [low_m, high_m] = dem.range_m;
    if high_m > MAX_PLAUSIBLE_HEIGHT_M && dem.frame.crs.as_ref().is_none_or(Crs::is_on_earth) {
        notes.push(format!("is higher than any mountain; if it is in another unit, pass {HEIGHT_UNIT}"));
    }
    if holds_depths && low_m < 0.0 {
        // Depths are measured under water, even if that is a lake far from any sea.
        dem.sea_floor = Some(Grid::from_fn(dem.overview.size, |x, y| dem.overview.at(x, y) < 0.0));
    } else {
        in_file(&paths[0], || find_sea(&mut dem, &mut notes))?;
    }

    // The tiles of one survey all give the same notes.
    notes.sort();
    notes.dedup();
    dem.notes = notes;
    Ok(dem)
}

/// Reads all of a mosaic into memory.
fn resident_dem(mut mosaic: Mosaic, notes: &mut Vec<String>) -> Result<Dem, FileError> {
    mosaic.find_untagged_voids(notes)?;
    let mut heights = mosaic.read(UVec2::ZERO, mosaic.placement.size)?;
    if mosaic.only_tile().is_none() {
        // The tiles may have been cut from a DEM with a collar, which none of them shows alone.
        erase_collar(&mut heights, notes);
    }
    Ok(mosaic.placement.dem(&heights))
}
