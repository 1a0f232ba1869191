//! Tiles as web maps have them: squares of Web Mercator, in a pyramid of zoom levels. It needs neither an engine nor GDAL.
//!
//! A [`TileSet`] gives the bytes of tiles, wherever they are kept. A [`TileReader`] decodes those, and samples them as
//! one seamless raster for each zoom.
//!
//! This crate is a part of `bevy_drape`, and only what that re-exports is a stable interface.

mod archive;
mod decode;
mod heights;
mod http;
mod mercator;
mod metadata;
mod reader;
mod source_kind;
mod template;
mod tile_set;

pub use self::decode::decode;
pub use self::heights::{fits_encoding, looks_like_heights};
pub use self::http::reserve_thread;
pub use self::mercator::{HALF_WORLD_M, TileId, degrees_from_world, world_from_degrees};
pub use self::metadata::TileMetadata;
pub use self::reader::{TileReader, Window};
pub use self::source_kind::SourceKind;
pub use self::tile_set::{Access, TileSet, TileStore};
