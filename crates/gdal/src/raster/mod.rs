//! DEMs and images.

mod blends;
mod choice;
mod colours;
mod coordinates;
mod dem;
mod heights;
mod image;
mod large_dem;
mod large_image;
mod measurements;
mod mosaic;
mod placed_tile;
mod placement;
mod regrid;
mod sea;
mod sea_map;
mod source;
mod square_ranges;
mod tile;
mod void_survey;
mod voids;
mod warp;

use std::path::Path;

use drape_data::Grid;
use gdal::DriverManager;
use gdal::raster::Buffer;

pub use self::choice::TerrainChoice;
pub(crate) use self::choice::sounds_like_terrain;
pub use self::dem::{DemOptions, read_dem};
pub use self::heights::HeightUnit;
pub use self::image::{Draped, image_placement, read_draped, read_image};
#[cfg(feature = "web")]
pub(crate) use self::mosaic::MAX_LATTICE_CELLS;
pub use self::placement::Placement;
#[cfg(feature = "web")]
pub(crate) use self::sea::find_sea;
pub(crate) use self::source::is_placed;
#[cfg(feature = "web")]
pub(crate) use self::voids::{MAX_HEIGHT_M, USUAL_VOIDS};
use crate::error::{FileError, in_file};
use drape_data::output::Output;

/// Writes positions as a TIFF of three Float64 bands, with no place of its own.
pub fn write_positions(output: Output, positions: &Grid<[f64; 3]>) -> Result<(), FileError> {
    let write = |path: &Path| {
        let size = (positions.size.x as usize, positions.size.y as usize);
        let dataset =
            DriverManager::get_driver_by_name("GTiff")?.create_with_band_type::<f64, _>(path, size.0, size.1, 3)?;
        for axis in 0..3 {
            let mut values = Buffer::new(size, positions.values.iter().map(|position| position[axis]).collect());
            dataset.rasterband(axis + 1)?.write((0, 0), size, &mut values)?;
        }
        Ok(dataset.close()?)
    };
    in_file(output.target(), || write(&output.draft()))?;
    output.finish()
}
