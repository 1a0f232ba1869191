//! Makes sure that PROJ can use its database. Without it GDAL goes on, but drops the shifts between datums and takes
//! sound files for corrupt ones.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use gdal::spatial_ref::SpatialRef;

use crate::error::Cause;
use crate::library;

/// Fails if `proj.db` is missing, damaged or of another version of PROJ.
pub(crate) fn ensure_usable() -> Result<(), Cause> {
    // A failure is not remembered, since a game may yet tell PROJ where to look.
    static IS_USABLE: AtomicBool = AtomicBool::new(false);
    if IS_USABLE.load(Relaxed) {
        return Ok(());
    }
    let Err(cause) = library::quietly(|| SpatialRef::from_epsg(4326).map_err(Cause::from)) else {
        IS_USABLE.store(true, Relaxed);
        return Ok(());
    };
    let setting = ["PROJ_DATA", "PROJ_LIB"].into_iter().find_map(|name| Some((name, std::env::var_os(name)?)));
    let remedy = match setting {
        Some((name, folder)) => {
            format!("{name} is set to `{}`; unset it, or name the folder of this PROJ's own proj.db", folder.display())
        }
        None => "Install PROJ's data, or set PROJ_DATA to the folder that holds proj.db".to_owned(),
    };
    Err(format!("PROJ cannot use its database, proj.db, so nothing can be placed on the Earth ({cause}). {remedy}")
        .into())
}
