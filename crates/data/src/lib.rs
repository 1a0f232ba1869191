//! Vector layers, DEMs and images as they are held in memory, and the traits through which they are loaded.
//!
//! It needs neither a game engine nor GDAL. So the crates that read files and the crates that draw can share these
//! types without knowing each other.
//!
//! This crate is a part of `bevy_drape`, and only what that re-exports is a stable interface.

pub mod cache;
mod column;
mod crs;
mod dem;
mod error;
mod features;
mod frame;
mod grid;
mod measurements;
pub mod option_names;
pub mod output;
mod picture;
mod secrets;
pub mod sidecars;
pub mod source;
mod stored;
mod texel;
pub mod text;
pub mod tiles;
mod units;
mod value;
pub mod xml;

pub use self::column::Column;
pub use self::crs::{Crs, EARTH_RADIUS_M, is_one_body};
pub use self::dem::{CellSource, Dem};
pub use self::error::FileError;
pub use self::features::{Features, Streamed};
pub use self::frame::Frame;
pub use self::grid::Grid;
pub use self::measurements::{GridClass, Measurements};
pub use self::picture::{Picture, PixelSource};
pub use self::secrets::{
    Keyring, MissingKey, Secret, distinctive_secrets, is_url, names_server, origin_of, secrets_in,
    text_without_secrets, text_without_secrets_of, without_secrets,
};
pub use self::stored::{ColumnIndex, ColumnWriter, ROWS_PER_PAGE};
pub use self::texel::Texel;
pub use self::tiles::Altitudes;
pub use self::units::{Distance, FOOT_M, deserialize_measure, format_count, format_length, round_step, unit_in_metres};
pub use self::value::{Value, ValueTypes, inert_in_spreadsheets};
