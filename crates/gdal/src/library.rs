//! GDAL's process-wide state: its drivers, its messages and its cache.

use std::cell::RefCell;
use std::ffi::{CStr, CString, c_char, c_void};
use std::path::Path;
use std::sync::Once;

use gdal::errors::CplErrType;
use gdal::{Dataset, DatasetOptions, DriverManager, GdalOpenFlags};

use crate::address;
use crate::error::Cause;

thread_local! {
    static FAILURE: RefCell<Option<String>> = const { RefCell::new(None) };
    static WARNINGS: RefCell<Vec<Warning>> = const { RefCell::new(Vec::new()) };
}

/// A warning, and those after it that differ only in their numbers and quoted values.
struct Warning {
    first: String,
    pattern: String,
    count: usize,
}

fn add_warning(warnings: &mut Vec<Warning>, message: &str) {
    // The last kind takes in all that come after it, so that a file cannot make the list endless.
    const MOST_KINDS: usize = 200;
    // An older GDAL says the first of every newer GeoPackage, and reads it well. `check` reports the second.
    if ["may only be partially supported", "Non closed ring detected"].iter().any(|noise| message.contains(noise)) {
        return;
    }
    let message = message.split(" This warning will not").next().unwrap_or(message);
    let pattern: String = message.split('\'').step_by(2).flat_map(str::chars).filter(|c| !c.is_ascii_digit()).collect();
    let known = warnings.iter().position(|warning| warning.pattern == pattern);
    match warnings.get_mut(known.unwrap_or(MOST_KINDS - 1)) {
        Some(warning) => warning.count += 1,
        None => warnings.push(Warning { first: message.to_owned(), pattern, count: 1 }),
    }
}

/// Sets GDAL up, and this thread for calling it.
pub(crate) fn start() {
    static START: Once = Once::new();
    START.call_once(|| {
        gdal::config::set_error_handler(|class, _, message| match class {
            CplErrType::Failure | CplErrType::Fatal => record_failure(message.trim()),
            CplErrType::Warning => WARNINGS.with_borrow_mut(|warnings| add_warning(warnings, message.trim())),
            _ => {}
        });
        let defaults = [
            ("CPL_VSIL_GZIP_WRITE_PROPERTIES", "NO"),
            ("GDAL_CACHEMAX", "192"),
            ("GDAL_ERROR_ON_LIBJPEG_WARNING", "TRUE"),
            ("GTIFF_REPORT_COMPD_CS", "YES"),
            ("OGR_GEOJSON_MAX_OBJ_SIZE", "0"),
            ("OGR_SQLITE_SYNCHRONOUS", "OFF"),
        ];
        for (key, value) in defaults {
            if gdal::config::get_config_option(key, "").is_ok_and(|set| set.is_empty()) {
                // Fails only on a NUL byte, and these are constants.
                gdal::config::set_config_option(key, value).ok();
            }
        }
        DriverManager::count();
    });
    crate::network::guard_thread();
}

/// Keeps `message` for [`take_failure`], unless another came before it.
pub(crate) fn record_failure(message: &str) {
    FAILURE.with_borrow_mut(|first| {
        first.get_or_insert_with(|| message.to_owned());
    });
}

/// The first error that GDAL logged on this thread since the last call.
pub(crate) fn take_failure() -> Option<String> {
    FAILURE.take().map(crate::network::explain)
}

/// The result of a call that returns an `OGRErr`.
pub(crate) fn succeeded(status: gdal_sys::OGRErr::Type) -> Result<(), Cause> {
    match status {
        gdal_sys::OGRErr::OGRERR_NONE => Ok(()),
        _ => Err(take_failure().unwrap_or("could not be written".into()).into()),
    }
}

/// The words of a command line, for GDAL's programs as functions.
pub(crate) struct Arguments {
    _words: Vec<CString>,
    pointers: Vec<*mut c_char>,
}

impl Arguments {
    pub fn new<'a>(words: impl IntoIterator<Item = &'a str>) -> Self {
        let words: Vec<CString> = words.into_iter().map(|word| CString::new(word).unwrap_or_default()).collect();
        let pointers = words.iter().map(|word| word.as_ptr().cast_mut()).chain([std::ptr::null_mut()]).collect();
        Self { _words: words, pointers }
    }

    /// A list that ends in null, and lives as long as this does.
    pub fn as_mut_ptr(&mut self) -> *mut *mut c_char {
        self.pointers.as_mut_ptr()
    }
}

/// Runs a trial, whose errors and warnings are of no account.
pub(crate) fn quietly<T>(trial: impl FnOnce() -> T) -> T {
    let (failure, warnings) = (FAILURE.take(), WARNINGS.take());
    let value = trial();
    FAILURE.set(failure);
    WARNINGS.set(warnings);
    value
}

/// Each kind of warning that GDAL logged on this thread since the last call.
pub(crate) fn take_warnings() -> Vec<String> {
    let in_words = |Warning { first, count, .. }| match count {
        1 => first,
        _ => format!("{first} (and {} more like it)", drape_data::format_count(count - 1)),
    };
    WARNINGS.take().into_iter().map(in_words).collect()
}

/// Runs `work` with some of GDAL's settings changed, on this thread alone.
pub(crate) fn with_settings<T>(settings: &[(&str, &str)], work: impl FnOnce() -> T) -> T {
    // Either fails only on a NUL byte, and settings are constants.
    for (key, value) in settings {
        gdal::config::set_thread_local_config_option(key, value).ok();
    }
    let value = work();
    for (key, _) in settings {
        gdal::config::clear_thread_local_config_option(key).ok();
    }
    value
}

/// An empty dataset in memory, for layers. GDAL 3.11 merged that driver into the one for rasters.
pub(crate) fn memory_dataset() -> Result<Dataset, Cause> {
    let raster_driver = DriverManager::get_driver_by_name("MEM")?;
    let is_merged = gdal::Metadata::metadata_item(&raster_driver, "DCAP_VECTOR", "").is_some();
    let driver = if is_merged { raster_driver } else { DriverManager::get_driver_by_name("Memory")? };
    Ok(driver.create_vector_only("")?)
}

/// The version of the GDAL in use, such as `3.6.2`.
pub fn gdal_version() -> String {
    gdal::version::VersionInfo::release_name()
}

/// Copies a string that GDAL owns.
///
/// # Safety
/// `text` is null or ends in a NUL byte.
pub(crate) unsafe fn text(text: *const c_char) -> String {
    // SAFETY: the caller's promise.
    if text.is_null() { String::new() } else { unsafe { CStr::from_ptr(text) }.to_string_lossy().into_owned() }
}

/// A path for GDAL's C functions. One with a NUL byte in it becomes empty, and so names no file.
pub(crate) fn c_path(path: &Path) -> CString {
    CString::new(path.to_string_lossy().as_bytes()).unwrap_or_default()
}

/// In lower case, and empty if there is none.
pub(crate) fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// Opens the rasters or the layers at `address`, as `flags` say.
pub(crate) fn open(address: &Path, flags: GdalOpenFlags) -> Result<Dataset, Cause> {
    open_with(address, flags, &[])
}

/// As [`open`], with options for the driver.
pub(crate) fn open_with(address: &Path, flags: GdalOpenFlags, options: &[&str]) -> Result<Dataset, Cause> {
    start();
    crate::network::screen(address)?;
    address::ensure_present(address)?;
    silence_hdf5(address);
    let open_flags = flags | GdalOpenFlags::GDAL_OF_VERBOSE_ERROR;
    let options = DatasetOptions { open_flags, open_options: Some(options), ..Default::default() };
    match Dataset::open_ex(address::for_gdal(address), options).map_err(Cause::from) {
        Ok(dataset) => {
            // A driver may log an error and leave the file to the next one. But one that was denied something that the
            // file refers to, such as its CRS, has made a guess. Only GML's schema adds nothing that the file lacks.
            match take_failure() {
                Some(failure) if crate::network::is_refusal(&failure) && dataset.driver().short_name() != "GML" => {
                    Err(failure.into())
                }
                _ => Ok(dataset),
            }
        }
        Err(cause) if cause.0.contains("not recognized as") => {
            Err("not a DEM, map or image in any format that GDAL reads".into())
        }
        Err(cause) => Err(cause),
    }
}

/// netCDF probes its files by trial, and tells HDF5 not to print each failure. But it does so on one thread only.
#[cfg(unix)]
pub(crate) fn silence_hdf5(address: &Path) {
    type SetErrorPrinter = unsafe extern "C" fn(stack: i64, printer: *const c_void, data: *mut c_void) -> i32;
    const DEFAULT_STACK: i64 = 0;
    let is_netcdf = ["nc", "nc4", "grd", "h5"].contains(&address::format_extension(address).as_str());
    if !is_netcdf && address::Subdataset::parse(address).is_none() {
        return;
    }
    // SAFETY: if GDAL brought HDF5 in, this is its function of that signature, and null means no printer.
    unsafe {
        let found = libc::dlsym(libc::RTLD_DEFAULT, c"H5Eset_auto2".as_ptr());
        if let Some(set_printer) = std::mem::transmute::<*mut c_void, Option<SetErrorPrinter>>(found) {
            set_printer(DEFAULT_STACK, std::ptr::null(), std::ptr::null_mut());
        }
    }
}

#[cfg(not(unix))]
pub(crate) fn silence_hdf5(_: &Path) {}
