//! Keeps GDAL off the network, whatever a file tells it to fetch.
//!
//! GDAL has no one switch for this, so each way out is closed: its remote file systems, its HTTP
//! client, and the drivers that open connections of their own. The text of a VRT is screened too,
//! which gives the clearer message and catches URLs that a format's own library would follow.

use std::ffi::{c_char, c_void};
use std::io::Read;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use gdal::DriverManager;

use crate::address;
use crate::error::Cause;

static FORBIDDEN: AtomicBool = AtomicBool::new(false);

const REFUSAL: &str = "names a network address; pass --allow-network to let drape fetch it";
const REMOTE_FILE_SYSTEMS: [&std::ffi::CStr; 17] = [
    c"/vsicurl/",
    c"/vsicurl?",
    c"/vsicurl_streaming/",
    c"/vsis3/",
    c"/vsis3_streaming/",
    c"/vsigs/",
    c"/vsigs_streaming/",
    c"/vsiaz/",
    c"/vsiaz_streaming/",
    c"/vsiadls/",
    c"/vsioss/",
    c"/vsioss_streaming/",
    c"/vsiswift/",
    c"/vsiswift_streaming/",
    c"/vsihdfs/",
    c"/vsiwebhdfs/",
    c"/vsistdin/",
];
const REMOTE_DRIVERS: &str = "HTTP WMS WMTS WCS WFS OAPIF OGCAPI CSW DODS DAAS EEDA EEDAI PLMOSAIC PLSCENES NGW Carto \
    AmigoCloud Elasticsearch PostgreSQL PostGISRaster MySQL MSSQLSpatial ODBC OCI GeoRaster HANA MongoDBv3 OGR_OGDI ADBC";
const MOST_NESTED_VRTS: usize = 8;

/// From now on, GDAL reads local files only. It holds for the whole process, and cannot be undone.
pub fn forbid_network() {
    crate::library::start();
    if FORBIDDEN.swap(true, Relaxed) {
        return;
    }
    for driver in REMOTE_DRIVERS.split_whitespace().filter_map(|name| DriverManager::get_driver_by_name(name).ok()) {
        DriverManager::deregister_driver(&driver);
    }
    crate::library::take_failure();
    // SAFETY: GDAL copies the callbacks, and treats each missing one as a failing operation.
    unsafe {
        let callbacks = gdal_sys::VSIAllocFilesystemPluginCallbacksStruct();
        for prefix in REMOTE_FILE_SYSTEMS {
            gdal_sys::VSIInstallPluginHandler(prefix.as_ptr(), callbacks);
        }
        gdal_sys::VSIFreeFilesystemPluginCallbacksStruct(callbacks);
        gdal_sys::OSRSetPROJEnableNetwork(0);
        CPLHTTPSetFetchCallback(refuse_fetch, std::ptr::null_mut());
    }
}

type Fetch = unsafe extern "C" fn(
    *const c_char,
    *const c_void,
    *const c_void,
    *mut c_void,
    *const c_void,
    *mut c_void,
    *mut c_void,
) -> *mut i32;

// From `cpl_http.h`, which `gdal-sys` leaves out.
unsafe extern "C" {
    fn CPLHTTPSetFetchCallback(fetch: Fetch, user_data: *mut c_void);
}

unsafe extern "C" fn refuse_fetch(
    _: *const c_char,
    _: *const c_void,
    _: *const c_void,
    _: *mut c_void,
    _: *const c_void,
    _: *mut c_void,
    _: *mut c_void,
) -> *mut i32 {
    // SAFETY: a `CPLHTTPResult` is far smaller than this, is valid when zeroed, and starts with its status.
    unsafe {
        let result = gdal_sys::CPLCalloc(1, 512).cast::<i32>();
        *result = 1;
        result
    }
}

/// Whether addresses may be fetched.
#[cfg(feature = "web")]
pub(crate) fn is_allowed() -> bool {
    !FORBIDDEN.load(Relaxed)
}

fn is_remote(name: &str) -> bool {
    name.contains("://") || REMOTE_FILE_SYSTEMS.iter().any(|prefix| name.contains(&*prefix.to_string_lossy()))
}

/// Refuses a path that is remote, or a VRT with a remote source, if the network is forbidden.
pub(crate) fn screen(path: &Path) -> Result<(), Cause> {
    if FORBIDDEN.load(Relaxed) && leads_out(path, MOST_NESTED_VRTS) { Err(REFUSAL.into()) } else { Ok(()) }
}

/// As [`screen`], for a file whose bytes are only read.
pub(crate) fn screen_address(address: &Path) -> Result<(), Cause> {
    if FORBIDDEN.load(Relaxed) && is_remote(&address.to_string_lossy()) { Err(REFUSAL.into()) } else { Ok(()) }
}

fn leads_out(path: &Path, depth: usize) -> bool {
    if is_remote(&path.to_string_lossy()) {
        return true;
    }
    let mut head = Vec::new();
    let read = crate::library::quietly(|| Ok::<_, Cause>(address::reader(path)?.take(1024).read_to_end(&mut head)?));
    if depth == 0
        || read.is_err()
        || !["<VRTDataset", "<OGRVRTDataSource"].iter().any(|tag| String::from_utf8_lossy(&head).contains(tag))
    {
        return false;
    }
    let xml = address::read(path).unwrap_or_default();
    String::from_utf8_lossy(&xml).split('<').filter_map(|element| element.split_once('>')).any(|(tag, source)| {
        let names_source = ["sourcefilename", "sourcedataset", "srcdatasource"]
            .iter()
            .any(|name| tag.to_lowercase().starts_with(name));
        names_source
            && (is_remote(source) || source.contains("&#") || leads_out(&path.with_file_name(source.trim()), depth - 1))
    })
}
