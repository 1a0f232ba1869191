//! Turns the tiles of web maps, which [`drape_web`] reads, into a DEM or imagery in a scene's frame.

mod area;
mod dem;
mod imagery;
mod mbtiles;
mod sources;

pub use self::area::degrees_of;
pub use self::dem::read_tile_dem;
pub use self::imagery::{TileImagery, flat_under_tiles};
pub use self::sources::{is_tile_source, is_world, kind_of_tiles};
