//! Reading and writing through GDAL, CRSs and units, and the demo landscapes. It needs no engine.
//!
//! This crate is a part of `bevy_drape`, and only what that re-exports is a stable interface.
#![expect(unsafe_code, reason = "the `gdal` crate wraps only part of GDAL")]

mod address;
mod archive;
mod contents;
mod crs;
mod dataset;
mod datum;
mod derived;
mod encoding;
mod error;
mod folder;
mod height_unit;
mod json;
mod kml;
mod library;
mod memory_folder;
mod names;
mod network;
mod output;
mod part;
mod raster;
#[cfg(feature = "web")]
pub mod source;
mod vector;
#[cfg(feature = "web")]
mod web;

pub use self::address::{file_of, is_remote, with_path};
pub use self::contents::Contents;
pub use self::crs::Proj;
pub use self::datum::{datum_note, unknown_datum_note};
pub use self::derived::{Island, alps};
pub use self::error::Cause;
pub use self::folder::datasets_in;
pub use self::height_unit::HeightUnit;
pub use self::library::gdal_version;
pub use self::network::{forbid_network, keep_sockets_on_this_thread};
pub use self::output::{abandon_outputs, create_output, would_replace};
pub use self::part::Part;
pub use self::raster::{
    DemOptions, Draped, Placement, TerrainChoice, image_placement, read_dem, read_draped, read_image, write_positions,
};
pub use self::vector::{
    Excerpt, LayerSummary, LayerSurvey, MAX_VERTICES, MIN_STREAMED_VERTICES, MapFile, OutputShift, Progress, QgisStyle,
    Surveyed, TilingPlan, VectorOptions, layer_centre, place_layer, qgis_style, read_any_layers, read_layers,
    read_layers_to_draw, survey_layers, write_excerpts, write_layers,
};
#[cfg(feature = "web")]
pub use self::web::{
    TileImagery, degrees_of, flat_under_tiles, is_tile_source, is_world, kind_of_tiles, read_tile_dem,
};
