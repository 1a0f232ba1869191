//! SQL on GeoPackages, SpatiaLite and plain SQLite databases, through GDAL's connection.
//!
//! Changes are made in a private [`Database`] copy, and with SQL rather than GDAL's feature API. That API passes every
//! value through its own types, which would round times and rewrite columns that did not change.

mod copy;
mod extract;
mod geometry;
mod merge;
mod query;
mod sql;

pub(super) use self::copy::Database;
pub(super) use self::extract::is_spatialite_table;
pub(super) use self::geometry::GeometryEncoding;
pub(super) use self::query::{STYLES_TABLE, name_equals, query, quote_name, quote_text};
pub(super) use self::sql::with_multipolygons;
