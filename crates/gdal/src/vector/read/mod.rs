//! Reads vector files.

pub(crate) mod batches;
pub(crate) mod guessed_types;
pub(crate) mod kml;
pub(crate) mod kml_fields;
pub(crate) mod measures;
pub(crate) mod part_modes;
pub(crate) mod qgis_style;
pub(crate) mod shapefile;
pub(crate) mod shapefile_index;
pub(crate) mod source;
pub(crate) mod spreadsheet;
pub(crate) mod topojson;
