//! Reading and writing through GDAL, CRSs and units, and the demo landscapes. It needs no engine.
//!
//! This crate is a part of `bevy_drape`, and only what that re-exports is a stable interface.
#![expect(unsafe_code, reason = "the `gdal` crate wraps only part of GDAL")]

mod crs;
mod derived;
mod error;
mod frame;
mod kind;
mod library;
mod network;
mod output;
mod raster;
mod units;
mod vector;

pub use self::crs::Crs;
pub use self::derived::{Island, Landscape, alps};
pub use self::error::{Cause, FileError};
pub use self::frame::Frame;
pub use self::kind::FileKind;
pub use self::library::gdal_version;
pub use self::network::forbid_network;
pub use self::output::{Output, abandon_outputs, is_same_file};
pub use self::raster::{Dem, DemOptions, Grid, Picture, Placement, write_positions};
pub use self::units::{Distance, deserialize_measure, format_count, format_length, unit_in_metres};
pub use self::vector::{
    Column, Features, MOST_VERTICES, MapFile, Value, VectorOptions, decode, inert_in_spreadsheets, write_layers,
};
