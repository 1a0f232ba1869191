//! Files as people have them: read, simplified and written, with no engine.
#![expect(clippy::unwrap_used, reason = "a test fails by panicking")]

mod archives;
mod conversions;
mod converted_places;
mod converted_values;
mod datums;
mod dems;
mod distances;
mod excerpts;
mod images;
mod keys_and_dates;
mod kml_fields;
mod maps;
mod outputs;
mod rasters;
mod same_format;
mod samples;
mod solids;
mod spreadsheets;
mod terrain;
mod totals;
mod vertical_units;
mod workbooks;
mod world;
