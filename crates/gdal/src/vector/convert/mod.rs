//! Writes layers in another format than they came in, with every id, value and vertex that the format can hold.
//!
//! GeoJSON, TopoJSON, CSV and SVG have writers here, which change no value. All other formats go through GDAL. What one
//! of its drivers changes depends on the values and on the version of GDAL, so it is not predicted from a table.
//! Instead the output is read back, and compared with what went in:
//!
//! - A column whose values have changed is written again as text.
//! - If that does not help, or if the map has moved, the conversion fails.
//! - Only what the format has no place for at all gets a note.

mod column;
mod csv;
mod driver;
mod driver_fields;
mod flat;
pub(super) mod flatbuffer;
mod flatgeobuf;
mod format;
mod from_source;
mod geojson;
mod grid;
mod kml_modes;
mod longitudes;
mod losses;
mod output_crs;
mod reproject;
mod svg;
mod table;
mod topojson;
mod track_points;
mod vertex_losses;
mod winding;
mod write;

pub(super) use self::format::{OutputFormat, zipped_shapefile_name};
pub(super) use self::from_source::table_from_source;
pub(super) use self::grid::grid_shift_m;
pub(super) use self::output_crs::{CrsChange, apply_crs_changes, required_crss};
pub(super) use self::reproject::RowsWithFields;
pub(super) use self::table::OutputTable;
pub(super) use self::write::write;
