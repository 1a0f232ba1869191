//! Opens GDAL datasets.

use std::path::Path;

use gdal::{Dataset, DatasetOptions, Driver, DriverManager, GdalOpenFlags, Metadata};

use crate::error::Cause;
use crate::network::rule;
use crate::{address, library};

/// Opens the rasters or the vector layers at `address`, as `flags` say.
pub(crate) fn open(address: &Path, flags: GdalOpenFlags) -> Result<Dataset, Cause> {
    open_with(address, flags, &[])
}

/// Like [`open`], with `NAME=VALUE` options for the driver.
pub(crate) fn open_with(address: &Path, flags: GdalOpenFlags, options: &[&str]) -> Result<Dataset, Cause> {
    library::start();
    address::check_readable(address)?;
    silence_hdf5(address);
    let open_flags = flags | GdalOpenFlags::GDAL_OF_VERBOSE_ERROR;
    let options = DatasetOptions { open_flags, open_options: Some(options), ..Default::default() };
    let dataset = match Dataset::open_ex(address::for_gdal(address), options).map_err(Cause::from) {
        Ok(dataset) => dataset,
        Err(Cause(cause)) if cause.contains("not recognized as") => {
            return Err("not a DEM, map or image in any format that GDAL reads".into());
        }
        Err(cause) => return Err(cause),
    };

    // A logged error is usually harmless here: one driver failed, and left the file to the next. But a driver that was
    // refused something on the network, such as the file's CRS, has made a guess instead. GML is the exception, since
    // its schema adds nothing that the file itself lacks.
    match library::take_failure() {
        Some(failure) if failure == rule::refusal() && dataset.driver().short_name() != "GML" => Err(failure.into()),
        _ => Ok(dataset),
    }
}

/// The driver that recognises the file at `address` from its name and its first bytes, without opening it.
pub(crate) fn identify_driver(address: &Path) -> Option<Driver> {
    silence_hdf5(address);
    let name = library::c_path(&address::for_gdal(address));
    // SAFETY: the name is NUL-terminated, the list of sibling files is optional, and drivers live as long as the process.
    library::quietly(|| unsafe {
        let driver = gdal_sys::GDALIdentifyDriver(name.as_ptr(), std::ptr::null_mut());
        if driver.is_null() { None } else { Some(Driver::from_c_driver(driver)) }
    })
}

/// Creates an empty dataset in memory, for vector layers.
pub(crate) fn in_memory() -> Result<Dataset, Cause> {
    // GDAL 3.11 merged the vector driver `Memory` into the raster driver `MEM`.
    let mut driver = DriverManager::get_driver_by_name("MEM")?;
    if driver.metadata_item("DCAP_VECTOR", "").is_none() {
        driver = DriverManager::get_driver_by_name("Memory")?;
    }
    Ok(driver.create_vector_only("")?)
}

/// Stops HDF5 from printing errors on this thread, if `address` may be a netCDF or HDF5 file.
///
/// The netCDF library probes its files by trial and error. It tells HDF5 not to print each failure, but only on the
/// first thread that uses it.
#[cfg(unix)]
fn silence_hdf5(address: &Path) {
    use std::ffi::c_void;

    type SetErrorPrinter = unsafe extern "C" fn(stack: i64, printer: *const c_void, data: *mut c_void) -> i32;
    const DEFAULT_STACK: i64 = 0;

    let is_netcdf = ["nc", "nc4", "grd", "h5"].contains(&address::format_extension(address).as_str());
    if !is_netcdf && address::Subdataset::parse(address).is_none() {
        return;
    }
    // SAFETY: the symbol is null unless GDAL has loaded HDF5, where it has this signature. A null printer means none.
    unsafe {
        let symbol = libc::dlsym(libc::RTLD_DEFAULT, c"H5Eset_auto2".as_ptr());
        if let Some(set_printer) = std::mem::transmute::<*mut c_void, Option<SetErrorPrinter>>(symbol) {
            set_printer(DEFAULT_STACK, std::ptr::null(), std::ptr::null_mut());
        }
    }
}

#[cfg(not(unix))]
fn silence_hdf5(_address: &Path) {}
