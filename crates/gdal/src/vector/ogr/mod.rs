//! Safe wrappers for the parts of OGR, GDAL's vector library, that the `gdal` crate lacks or wraps too slowly.
//!
//! A [`Row`] is an OGR feature, and a [`Shape`] is an OGR geometry. The names differ from the `gdal` crate's `Feature`
//! and `Geometry` because both kinds are in use.

mod altitudes;
mod field;
mod flatten;
mod geometry;
mod layer;
mod numbers;
mod row;
mod shape;
mod wkt;

pub(super) use self::altitudes::AltitudeReader;
pub(super) use self::field::{Field, FieldKind};
pub(super) use self::flatten::{Flattener, flatten_rows};
pub(super) use self::geometry::{assemble, collection_type};
pub(super) use self::layer::{declared_crs, ensure_complete, geometry_column, has_geometry_column, key_column};
pub(super) use self::numbers::{MIN_MEASURE, fits_f64, format_exact};
pub(super) use self::row::{Row, bounds_of};
pub(super) use self::shape::{OwnedShape, Shape};
pub(super) use self::wkt::to_wkt;
