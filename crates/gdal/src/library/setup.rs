//! Starts GDAL, and changes its settings.

use std::sync::Once;

use gdal::{DriverManager, config};

use super::messages::on_message;
use crate::network::rule;

/// The settings that apply unless the user or the host program has set them.
const DEFAULT_SETTINGS: [(&str, &str); 6] = [
    // Otherwise, reading a `.gz` leaves a `.properties` file beside it.
    ("CPL_VSIL_GZIP_WRITE_PROPERTIES", "NO"),
    // In megabytes. GDAL's default is a twentieth of the machine's memory.
    ("GDAL_CACHEMAX", "192"),
    // Otherwise, a truncated JPEG is read as if it were whole.
    ("GDAL_ERROR_ON_LIBJPEG_WARNING", "TRUE"),
    // The vertical CRS of a GeoTIFF gives the unit and direction of its heights.
    ("GTIFF_REPORT_COMPD_CS", "YES"),
    // No limit on the size of one feature.
    ("OGR_GEOJSON_MAX_OBJ_SIZE", "0"),
    // Databases are written as drafts, which replace their target only when they are complete.
    ("OGR_SQLITE_SYNCHRONOUS", "OFF"),
];

/// Sets GDAL up on first use, and applies the network rule to the calling thread. Call it before any call to GDAL.
pub(crate) fn start() {
    static START: Once = Once::new();
    START.call_once(|| {
        config::set_error_handler(on_message);
        for (key, value) in DEFAULT_SETTINGS {
            if config::get_config_option(key, "").is_ok_and(|current| current.is_empty()) {
                // This fails only on a NUL byte, and the settings are constants.
                config::set_config_option(key, value).ok();
            }
        }
        // The `gdal` crate registers the drivers when it is first asked about them.
        DriverManager::count();
    });
    rule::guard_this_thread();
}

/// Runs `work` with some of GDAL's settings changed. Other threads are not affected.
pub(crate) fn with_settings<T>(settings: &[(&str, &str)], work: impl FnOnce() -> T) -> T {
    // These calls fail only on a NUL byte, and the settings are constants.
    for (key, value) in settings {
        config::set_thread_local_config_option(key, value).ok();
    }
    let result = work();
    for (key, _) in settings {
        config::clear_thread_local_config_option(key).ok();
    }
    result
}

/// The version of the GDAL library in use, such as `3.6.2`.
pub fn gdal_version() -> String {
    gdal::version::VersionInfo::release_name()
}
