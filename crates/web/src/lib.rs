//! Reads the tiles of web maps, from files and over HTTP. It needs neither Bevy nor GDAL.
//!
//! Tiles are squares of Web Mercator in a pyramid of zoom levels. There are three steps from a user's source to samples:
//!
//! 1. [`SourceKind`] tells what kind of source a path or a URL is.
//! 2. A [`TileSet`] opens it, and gives the encoded bytes of any tile.
//! 3. A [`TileReader`] decodes those, and samples each zoom as one seamless raster.
//!
//! Positions are in *world coordinates*, which run from 0 to 1 eastward and southward over the square that the tiles
//! cover. East of 180°, x continues past 1.
//!
//! All calls block, so make them on a thread that may wait. Errors are messages that are worded to follow the name of the
//! source. This crate is part of `bevy_drape`, and only what that re-exports is a stable interface.

mod archive;
mod decode;
mod heights;
mod http;
mod mercator;
mod metadata;
mod reader;
mod source_kind;
mod store;
mod template;
mod tile_set;

pub use self::decode::decode;
pub use self::heights::{fits_encoding, looks_like_heights};
pub use self::http::reserve_thread;
pub use self::mercator::{HALF_WORLD_M, TileId, degrees_from_world, world_from_degrees};
pub use self::metadata::TileMetadata;
pub use self::reader::{TileReader, TileWindow};
pub use self::source_kind::SourceKind;
pub use self::store::TileStore;
pub use self::tile_set::{Access, SampleTile, TileSet};
