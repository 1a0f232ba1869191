//! Writes the ground position of each pixel of a picture.

use std::path::Path;

use drape_data::output::Output;
use drape_data::{FileError, Grid};
use gdal::DriverManager;
use gdal::raster::Buffer;

use crate::error::{Cause, in_file};

/// Writes `positions` as a TIFF with a Float64 band for each of x, y and z. The TIFF itself is not georeferenced.
pub fn write_positions(output: Output, positions: &Grid<[f64; 3]>) -> Result<(), FileError> {
    in_file(output.target(), || write_tiff(&output.draft(), positions))?;
    output.finish()
}

fn write_tiff(path: &Path, positions: &Grid<[f64; 3]>) -> Result<(), Cause> {
    let size = (positions.size.x as usize, positions.size.y as usize);
    let driver = DriverManager::get_driver_by_name("GTiff")?;
    let dataset = driver.create_with_band_type::<f64, _>(path, size.0, size.1, 3)?;
    for axis in 0..3 {
        let mut values = Buffer::new(size, positions.values.iter().map(|position| position[axis]).collect());
        dataset.rasterband(axis + 1)?.write((0, 0), size, &mut values)?;
    }
    Ok(dataset.close()?)
}
