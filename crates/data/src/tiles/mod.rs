//! A map that is too large to hold, as tiles that are read one at a time. It needs neither an engine nor GDAL.
//!
//! Tiles come from median cuts, so each is about as much work, in a town or in a desert. Every line and ring is clipped
//! to its tiles, and each tile is simplified alone, inside its own box, with the points on its sides held. So
//! neighbours meet exactly and cannot cross, whichever *cut* of each is loaded.
//!
//! Giving each feature whole to one tile would be simpler. But one coastline would then make a tile as large as the
//! map, and a border between two tiles' polygons would have to be simplified alike in both.

mod altitudes;
mod batch;
mod builder;
mod counts;
mod coverage;
mod elevated;
mod extract;
mod extrusion_heights;
mod levels;
mod map;
mod page;
mod partition;
mod shapes;
mod sizes;
mod sorting;
mod spacing;
mod tile;

pub use self::altitudes::Altitudes;
pub use self::builder::TileBuilder;
pub use self::counts::{GeometryCounts, GeometryKinds};
pub use self::elevated::{ElevatedExtract, ElevatedMap, ElevatedTile};
pub use self::extract::{Extract, PathInfo};
pub use self::extrusion_heights::ExtrusionHeights;
pub use self::map::{TileIndex, TiledMap};
pub use self::page::{Page, PageFill, PageStroke, PageStyle};
pub use self::sizes::{MIN_DRAWN_PX, MIN_EXTRUDED_PX, SizeClasses, size_m};
pub use self::spacing::{spacings_in_3d_m, spacings_m};
pub use self::tile::{DetailRequest, Tile, TileDetail};
