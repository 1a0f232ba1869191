//! Reads rasters: DEMs, images, and grids of measurements.
//!
//! [`source`] opens any raster and finds its [`Placement`]. From there, the two kinds take different routes:
//!
//! - **A DEM** sets the scene's frame, so it is not reprojected. [`choice`] picks the files that are terrain, [`tile`]
//!   reads each in metres, and [`mosaic`] joins them on one lattice. [`void_survey`] finds the voids that the files do
//!   not tag, and [`sea`] decides what is under water. [`dem`] holds the result in memory, or streams it through
//!   [`large_dem`].
//! - **An image or a grid** is resampled into the scene's frame. [`located`] finds the cells to resample it to, and
//!   [`image`] reads it as [`colours`] or as [`measurements`].

mod blends;
mod choice;
mod collar;
mod colours;
mod control_points;
mod coordinates;
mod dem;
mod dem_options;
mod heights;
mod image;
mod large_dem;
mod large_image;
mod located;
mod markers;
mod measurements;
mod mosaic;
mod name_hint;
mod outliers;
mod placed_tile;
mod placement;
mod positions;
mod regrid;
mod sea;
mod sea_map;
mod source;
mod square_ranges;
mod tile;
mod untagged_voids;
mod void_survey;
mod warp;

pub use self::choice::TerrainChoice;
pub use self::dem::read_dem;
pub use self::dem_options::DemOptions;
pub use self::image::{Draped, image_placement, read_draped, read_image};
pub(crate) use self::name_hint::NameHint;
pub use self::placement::Placement;
pub use self::positions::write_positions;
pub(crate) use self::source::is_georeferenced;
#[cfg(feature = "web")]
pub(crate) use self::{markers::is_void_marker, mosaic::MAX_LATTICE_CELLS, sea::find_sea};
