//! Closes the ways to the network that GDAL itself has.

use std::ffi::{CString, c_char, c_int, c_void};
use std::ptr::null_mut;

use gdal::DriverManager;

use super::REFUSAL;
use crate::library;

/// The file systems that read only memory, or a file of another file system. All others are closed, so a new GDAL opens
/// no new way out.
const LOCAL_FILE_SYSTEMS: &str = "/vsimem/ /vsizip/ /vsigzip/ /vsitar/ /vsi7z/ /vsirar/ /vsisubfile/ /vsisparse/ \
    /vsicrypt/ /vsicached? /vsipmtiles/ /vsistdout/ /vsistdout_redirect/";
/// The drivers that have a client of their own. Those of other web services fetch through GDAL's.
const CONNECTING_DRIVERS: &str = "WMS DODS PostgreSQL PostGISRaster GNMDatabase MySQL MSSQLSpatial ODBC OCI GeoRaster HANA \
    IDB MongoDBv3 OGR_OGDI ADBC";

/// The start of GDAL's `CPLHTTPResult`.
#[repr(C)]
struct FetchResult {
    status: c_int,
    content_type: *mut c_char,
    error: *mut c_char,
}

type Fetch = unsafe extern "C" fn(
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
    fn CPLHTTPSetFetchCallback(fetch: Fetch, user_data: *mut c_void);
}

pub(super) fn disable() {
    for name in CONNECTING_DRIVERS.split_whitespace() {
        if let Ok(driver) = DriverManager::get_driver_by_name(name) {
            DriverManager::deregister_driver(&driver);
        }
    }
    library::take_failure();
    // SAFETY: GDAL copies the callbacks. It needs `open` and `stat`, and with no open file it calls no other that is
    // missing. Some versions keep the pointer to a prefix, so that is never freed.
    unsafe {
        let callbacks = gdal_sys::VSIAllocFilesystemPluginCallbacksStruct();
        (*callbacks).open = Some(refuse_open);
        (*callbacks).stat = Some(refuse_stat);
        for prefix in remote_file_systems() {
            gdal_sys::VSIInstallPluginHandler(CString::new(prefix).unwrap_or_default().into_raw(), callbacks);
        }
        gdal_sys::VSIFreeFilesystemPluginCallbacksStruct(callbacks);
        gdal_sys::OSRSetPROJEnableNetwork(0);
        CPLHTTPSetFetchCallback(refuse_fetch, null_mut());
    }
}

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
    library::record_failure(REFUSAL);
    null_mut()
}

extern "C" fn refuse_stat(_: *mut c_void, _: *const c_char, _: *mut gdal_sys::VSIStatBufL, _: c_int) -> c_int {
    library::record_failure(REFUSAL);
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
    const MAX_RESULT_BYTES: usize = 512;
    let message = CString::new(REFUSAL).unwrap_or_default();
    // SAFETY: the options are a list of GDAL's, or null. A `CPLHTTPResult` is valid when zeroed, and GDAL frees it.
    unsafe {
        // Drivers also call this to close connections, even if they never made one.
        if gdal_sys::CSLFetchNameValue(options.cast_mut().cast(), c"CLOSE_PERSISTENT".as_ptr()).is_null() {
            library::record_failure(REFUSAL);
        }
        let result = gdal_sys::CPLCalloc(1, MAX_RESULT_BYTES).cast::<FetchResult>();
        (*result).status = 1;
        (*result).error = gdal_sys::CPLStrdup(message.as_ptr());
        result
    }
}
