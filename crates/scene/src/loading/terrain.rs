//! Reads a scene's terrain.

use drape_data::{Dem, Features, FileError};
use drape_gdal::{DemOptions, TileAccess, read_dem, read_tile_dem, unknown_datum_note};

use super::parse_crs;
use crate::{Embedded, TerrainEntry, demo, is_demo};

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
    let mut dem = read_dem(&entry.source, &dem_options(entry)?)?;
    dem.notes.extend(dem.frame.crs.as_ref().and_then(unknown_datum_note));
    Ok(Some((dem, Vec::new())))
}
