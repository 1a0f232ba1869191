//! Reading and writing through GDAL, CRSs and units, and the demo landscapes. It needs no engine.
//!
//! This crate is a part of `bevy_drape`, and only what that re-exports is a stable interface.
#![expect(unsafe_code, reason = "the `gdal` crate wraps only part of GDAL")]

mod address;
mod archive;
mod contents;
mod crs;
mod derived;
mod encoding;
mod error;
mod frame;
mod json;
mod kml;
mod library;
mod names;
mod network;
mod output;
mod raster;
mod units;
mod vector;
mod xml;

pub use self::address::{file_of, with_path};
pub use self::contents::{Contents, Part, PartKind};
pub use self::crs::Crs;
pub use self::derived::{Island, Landscape, alps};
pub use self::encoding::decode;
pub use self::error::{Cause, FileError};
pub use self::frame::Frame;
pub use self::library::gdal_version;
pub use self::network::forbid_network;
pub use self::output::{Output, abandon_outputs, is_same_file};
pub use self::raster::{Dem, DemOptions, Grid, HeightUnit, Picture, Placement, TerrainChoice, write_positions};
pub use self::units::{Distance, deserialize_measure, format_count, format_length};
pub use self::vector::{
    Column, Features, LayerSummary, MOST_VERTICES, MapFile, Value, VectorOptions, inert_in_spreadsheets, write_layers,
};
