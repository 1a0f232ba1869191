//! Checks that PROJ can use its database, `proj.db`.
//!
//! Without the database GDAL carries on, but it drops the shifts between datums and reports valid files as corrupt.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use gdal::spatial_ref::SpatialRef;

use super::messages::{quietly, take_failure};

/// Fails with the cause and the remedy if `proj.db` is missing, damaged, or from another version of PROJ.
pub(crate) fn check_proj_database() -> Result<(), String> {
    // Only success is remembered, since a game may still tell PROJ where to look.
    static IS_USABLE: AtomicBool = AtomicBool::new(false);
    if IS_USABLE.load(Relaxed) {
        return Ok(());
    }
    let look_up_crs = || SpatialRef::from_epsg(4326).map_err(|error| take_failure().unwrap_or(error.to_string()));
    let Err(cause) = quietly(look_up_crs) else {
        IS_USABLE.store(true, Relaxed);
        return Ok(());
    };

    let variable = ["PROJ_DATA", "PROJ_LIB"].into_iter().find_map(|name| Some((name, std::env::var_os(name)?)));
    let remedy = match variable {
        Some((name, folder)) => {
            format!("{name} is set to `{}`; unset it, or name the folder of this PROJ's own proj.db", folder.display())
        }
        None => "Install PROJ's data, or set PROJ_DATA to the folder that holds proj.db".to_owned(),
    };
    Err(format!("PROJ cannot use its database, proj.db, so nothing can be placed on the Earth ({cause}). {remedy}"))
}
