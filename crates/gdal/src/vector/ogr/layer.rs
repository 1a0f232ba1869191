//! What an OGR layer says about itself.

use drape_data::Crs;
use drape_geometry::plane::Bounds;
use gdal::vector::LayerAccess;

use crate::crs::{Proj, fits_degrees};
use crate::error::Cause;
use crate::library::{take_failure, text};

/// The name of the column that identifies rows, such as `fid`. It is empty in a format that has no such column.
pub(crate) fn key_column(layer: &impl LayerAccess) -> String {
    // SAFETY: the layer is live, and the name is copied at once.
    unsafe { text(gdal_sys::OGR_L_GetFIDColumn(layer.c_layer())) }
}

/// The name of the first geometry column. It is empty in a format that does not name it.
pub(crate) fn geometry_column(layer: &impl LayerAccess) -> String {
    // SAFETY: the layer is live, and the name is copied at once.
    unsafe { text(gdal_sys::OGR_L_GetGeometryColumn(layer.c_layer())) }
}

/// Whether `layer` can have geometry at all. A plain table cannot.
pub(crate) fn has_geometry_column(layer: &impl LayerAccess) -> bool {
    layer.defn().geom_fields().next().is_some()
}

/// The CRS that `layer` declares, unless its `bounds` show that this cannot be right. GeoJSON, for one, claims degrees
/// by default whatever it holds.
pub(crate) fn declared_crs(layer: &impl LayerAccess, bounds: Bounds) -> Option<Crs> {
    let crs = Crs::of(&layer.spatial_ref()?)?;
    (!crs.is_geographic() || bounds.is_empty() || fits_degrees(bounds)).then_some(crs)
}

/// Fails if reading `layer` to its end gave fewer rows than the file should have.
///
/// When a file is truncated, most drivers log an error and go on. Some stop silently, but their header has the count.
pub(crate) fn ensure_complete(layer: &impl LayerAccess, rows_read: usize) -> Result<(), Cause> {
    if let Some(failure) = take_failure() {
        return Err(format!("is cut short or corrupt: {failure}").into());
    }
    // A Shapefile's count includes its deleted rows, and its driver reports a truncated file itself.
    // SAFETY: the layer is live.
    let counts_deleted_rows =
        unsafe { gdal_sys::OGR_L_TestCapability(layer.c_layer(), c"FastSetNextByIndex".as_ptr()) } != 0;
    match layer.try_feature_count() {
        Some(declared) if declared as usize > rows_read && !counts_deleted_rows => {
            Err(format!("is cut short or corrupt: {rows_read} of its {declared} features can be read").into())
        }
        _ => Ok(()),
    }
}
