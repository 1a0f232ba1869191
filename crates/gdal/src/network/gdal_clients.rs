//! Closes GDAL's own routes to the network: its database drivers, its remote file systems and its HTTP client.

use std::ffi::{CString, c_char, c_int, c_void};
use std::ptr::null_mut;

use gdal::DriverManager;

use super::rule::refusal;
use crate::library;

/// The virtual file systems that read only memory, or a file of another file system. All others are closed, including
/// any that a newer GDAL adds.
const LOCAL_FILE_SYSTEMS: &str = "/vsimem/ /vsizip/ /vsigzip/ /vsitar/ /vsi7z/ /vsirar/ /vsisubfile/ /vsisparse/ \
    /vsicrypt/ /vsicached? /vsipmtiles/ /vsistdout/ /vsistdout_redirect/";

/// The drivers that have a network client of their own. Drivers for other web services use GDAL's HTTP client.
const CONNECTING_DRIVERS: &str = "WMS DODS PostgreSQL PostGISRaster GNMDatabase MySQL MSSQLSpatial ODBC OCI GeoRaster HANA \
    IDB MongoDBv3 OGR_OGDI ADBC";

/// The leading fields of GDAL's `CPLHTTPResult`.
#[repr(C)]
struct FetchResult {
    status: c_int,
    content_type: *mut c_char,
    error: *mut c_char,
}

/// GDAL's `CPLHTTPFetchCallbackFunc`, which replaces its HTTP client.
type FetchCallback = unsafe extern "C" fn(
    url: *const c_char,
    options: *const c_void,
    progress: *const c_void,
    progress_data: *mut c_void,
    write: *const c_void,
    write_data: *mut c_void,
    user_data: *mut c_void,
) -> *mut FetchResult;

// From `cpl_http.h`, which `gdal-sys` leaves out.
unsafe extern "C" {
    fn CPLHTTPSetFetchCallback(callback: FetchCallback, user_data: *mut c_void);
}

/// Closes all of these routes, and PROJ's downloads of grids.
pub(super) fn disable() {
    remove_connecting_drivers();
    replace_remote_file_systems();
    // SAFETY: the callback has the signature that GDAL expects, and needs no user data.
    unsafe {
        gdal_sys::OSRSetPROJEnableNetwork(0);
        CPLHTTPSetFetchCallback(refuse_fetch, null_mut());
    }
}

fn remove_connecting_drivers() {
    for name in CONNECTING_DRIVERS.split_whitespace() {
        if let Ok(driver) = DriverManager::get_driver_by_name(name) {
            DriverManager::deregister_driver(&driver);
        }
    }
    // Most builds of GDAL lack some of these drivers, which is no failure.
    library::take_failure();
}

/// Installs a file system that refuses everything, under the prefix of each remote one.
fn replace_remote_file_systems() {
    // SAFETY: GDAL copies the callbacks. It requires `open` and `stat`, and calls the missing ones only for an open
    // file. Some versions keep the pointer to the prefix, so that string is never freed.
    unsafe {
        let callbacks = gdal_sys::VSIAllocFilesystemPluginCallbacksStruct();
        (*callbacks).open = Some(refuse_open);
        (*callbacks).stat = Some(refuse_stat);
        for prefix in remote_file_systems() {
            gdal_sys::VSIInstallPluginHandler(CString::new(prefix).unwrap_or_default().into_raw(), callbacks);
        }
        gdal_sys::VSIFreeFilesystemPluginCallbacksStruct(callbacks);
    }
}

/// The prefixes of the file systems that may use the network, such as `/vsicurl/`.
fn remote_file_systems() -> Vec<String> {
    // GDAL leaves this spelling out of its list.
    let mut prefixes = vec!["/vsicurl?".to_owned()];
    // SAFETY: the list is ours to free, and holds as many strings as GDAL counts.
    unsafe {
        let list = gdal_sys::VSIGetFileSystemsPrefixes();
        prefixes.extend((0..gdal_sys::CSLCount(list)).map(|index| library::text(*list.add(index as usize))));
        gdal_sys::CSLDestroy(list);
    }
    prefixes.retain(|prefix| !LOCAL_FILE_SYSTEMS.split_whitespace().any(|local| local == prefix));
    prefixes
}

extern "C" fn refuse_open(_: *mut c_void, _: *const c_char, _: *const c_char) -> *mut c_void {
    library::record_failure(&refusal());
    null_mut()
}

extern "C" fn refuse_stat(_: *mut c_void, _: *const c_char, _: *mut gdal_sys::VSIStatBufL, _: c_int) -> c_int {
    library::record_failure(&refusal());
    -1
}

unsafe extern "C" fn refuse_fetch(
    _: *const c_char,
    options: *const c_void,
    _: *const c_void,
    _: *mut c_void,
    _: *const c_void,
    _: *mut c_void,
    _: *mut c_void,
) -> *mut FetchResult {
    /// Enough for a whole `CPLHTTPResult` in any version of GDAL.
    const MAX_RESULT_BYTES: usize = 512;
    let message = CString::new(refusal()).unwrap_or_default();
    // SAFETY: the options are null or one of GDAL's string lists. A `CPLHTTPResult` is valid when zeroed, and GDAL frees it.
    unsafe {
        // Drivers also call this to close connections, even if they never made one.
        if gdal_sys::CSLFetchNameValue(options.cast_mut().cast(), c"CLOSE_PERSISTENT".as_ptr()).is_null() {
            library::record_failure(&refusal());
        }
        let result = gdal_sys::CPLCalloc(1, MAX_RESULT_BYTES).cast::<FetchResult>();
        (*result).status = 1;
        (*result).error = gdal_sys::CPLStrdup(message.as_ptr());
        result
    }
}
