//! Writes a changed map in its own format, by changing the coordinates in a copy of its source and nothing else.
//!
//! Going through GDAL's model would lose all that it has no place for: ids, styles, times, comments, and the way that
//! numbers are written. So each format has an editor of its own:
//!
//! - The editor of a text format (GeoJSON, KML, GPX, CSV or a workbook) finds each geometry in the text, and follows
//!   the lineage of its row. That says where each vertex came from, so all that belongs to a vertex stays with it.
//! - GDAL reorders the rings of a Shapefile, so that editor looks each ring up by its coordinates. After cleaning or
//!   rounding, it replaces whole geometries.
//! - A database gets the new geometries of the rows that changed, through SQL.
//!
//! If an editor cannot find the place for a change, that is an error. It never leaves a silent gap in a border.

mod bounding_box;
mod cells;
mod csv;
mod database;
mod geojson;
mod gpx;
mod kml;
mod kml_extract;
mod kml_files;
mod row_change;
mod shapefile;
mod shapefile_record;
mod sidecars;
mod text;
mod wkt;
mod workbook;
mod write;

pub(super) use self::kml_files::kml_dependencies;
pub(super) use self::write::{EditOptions, is_possible, write};
