//! Opens vector files and reads their layers.
//!
//! Every format ends up as a [`Source`], which wraps a GDAL dataset. GDAL reads most formats itself. KML, TopoJSON, CSV
//! and workbooks are parsed here into datasets in memory, because GDAL's drivers for them lose or change values.

mod batches;
mod features;
mod guessed_types;
mod kml;
mod kml_fields;
mod layers;
mod measures;
mod open;
pub(super) mod part_modes;
mod qgis_style;
pub(super) mod shapefile;
pub(super) mod shapefile_index;
mod source;
pub(super) mod spreadsheet;
pub(super) mod topojson;

pub use self::batches::MAX_VERTICES;
pub(super) use self::batches::{Batch, BatchReader, ensure_within_limit, skipped_note};
pub(crate) use self::features::read_layer;
pub(super) use self::features::{NO_GEOMETRY, finish_layer};
pub use self::features::{read_any_layers, read_layers, read_layers_to_draw};
pub(super) use self::layers::{LayerLocation, choose_layers, list_layers};
pub(super) use self::measures::add_measures;
pub(super) use self::open::open_sources;
pub use self::qgis_style::{QgisStyle, qgis_style};
pub use self::source::VectorOptions;
pub(super) use self::source::{Format, Source};
pub(crate) use self::spreadsheet::is_table;
