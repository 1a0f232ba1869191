//! The ways to name a dataset, and access to the bytes behind each.
//!
//! An *address* is any of these:
//!
//! | Kind | Example |
//! |---|---|
//! | A path | `maps/roads.shp`, `roads.geojson.gz` |
//! | A member of an archive | `maps.zip/data/roads.shp` |
//! | A subdataset | `NETCDF:"a.nc":height` |
//! | A GDAL virtual path, a URL or a connection string | `/vsicurl/https://example.org/dem.tif` |
//!
//! Users, scenes and messages all use addresses. GDAL needs some of them spelt differently, and only [`for_gdal`]
//! produces that spelling.

mod reading;
mod spelling;

pub(crate) use self::reading::{check_readable, find_sidecar, in_any_case, read, reader, sidecar};
pub(crate) use self::spelling::{
    Subdataset, archive_root, extension, for_gdal, format_extension, is_archive, is_json, is_virtual, stem,
};
pub use self::spelling::{file_of, is_remote, with_path};
