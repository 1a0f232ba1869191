//! GDAL's process-wide state: its drivers, its messages and its cache.

use std::cell::RefCell;
use std::ffi::{CStr, c_char};
use std::path::{Path, PathBuf};
use std::sync::Once;

use gdal::errors::CplErrType;
use gdal::{Dataset, DatasetOptions, DriverManager, GdalOpenFlags};

use crate::error::Cause;

thread_local! {
    static FAILURE: RefCell<Option<String>> = const { RefCell::new(None) };
    static WARNINGS: RefCell<Vec<String>> = const { RefCell::new(Vec::new()) };
}

const MOST_WARNINGS: usize = 5;

pub(crate) fn start() {
    static START: Once = Once::new();
    START.call_once(|| {
        gdal::config::set_error_handler(|class, _, message| match class {
            CplErrType::Failure | CplErrType::Fatal => FAILURE.with_borrow_mut(|first| {
                first.get_or_insert_with(|| message.trim().to_owned());
            }),
            CplErrType::Warning => WARNINGS.with_borrow_mut(|warnings| {
                if warnings.len() < MOST_WARNINGS {
                    warnings.push(message.trim().to_owned());
                }
            }),
            _ => {}
        });
        let defaults = [
            ("GDAL_CACHEMAX", "192"),
            ("GDAL_ERROR_ON_LIBJPEG_WARNING", "TRUE"),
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
}

/// The first error that GDAL logged on this thread since the last call.
pub(crate) fn take_failure() -> Option<String> {
    FAILURE.take()
}

/// Runs a trial, whose errors and warnings are of no account.
pub(crate) fn quietly<T>(trial: impl FnOnce() -> T) -> T {
    let before = (FAILURE.take(), WARNINGS.take());
    let value = trial();
    FAILURE.set(before.0);
    WARNINGS.set(before.1);
    value
}

/// The first few warnings that GDAL logged on this thread since the last call.
pub(crate) fn take_warnings() -> Vec<String> {
    WARNINGS.take()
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

pub(crate) fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// Opens a file, looking inside it if it is an archive.
pub(crate) fn open(path: &Path, kinds: GdalOpenFlags, open_options: &[&str]) -> Result<Dataset, Cause> {
    crate::network::screen(path)?;
    let is_virtual = path.to_string_lossy().starts_with("/vsi") || path.to_string_lossy().contains("://");
    if !is_virtual {
        let metadata = std::fs::metadata(path).map_err(|error| match error.kind() {
            std::io::ErrorKind::NotFound => Cause::from("no such file"),
            _ => error.into(),
        })?;
        if metadata.is_file() && metadata.len() == 0 {
            return Err("the file is empty".into());
        }
    }
    let attempt = |path: &Path| {
        let open_flags = GdalOpenFlags::from_bits_retain(kinds.bits()) | GdalOpenFlags::GDAL_OF_VERBOSE_ERROR;
        let opened = Dataset::open_ex(
            path,
            DatasetOptions { open_flags, open_options: Some(open_options), ..Default::default() },
        );
        // A driver may log an error and leave the file to the next one.
        opened.inspect(|_| drop(take_failure())).map_err(Cause::from)
    };
    attempt(path).or_else(|cause| {
        let inside = |scheme: &str| PathBuf::from(format!("/{scheme}/{}", path.display()));
        let members = match extension(path).as_str() {
            "gz" => vec![inside("vsigzip")],
            "zip" | "kmz" => archive_members(&inside("vsizip")),
            _ => Vec::new(),
        };
        members.iter().find_map(|member| attempt(member).ok()).ok_or_else(|| {
            match cause.0.contains("not recognized as") {
                true => "not a DEM, map or image in any format that GDAL reads".into(),
                false => cause,
            }
        })
    })
}

/// What to try in an archive: the folder of its Shapefiles, so that each is a layer, or else each file.
fn archive_members(archive: &Path) -> Vec<PathBuf> {
    let mut members = gdal::vsi::read_dir(archive, true).unwrap_or_default();
    members.retain(|member| !member.starts_with("__MACOSX") && member.extension().is_some());
    members.sort_by_key(|member| extension(member) != "shp");
    let target = |member: &PathBuf| match member.parent() {
        Some(folder) if extension(member) == "shp" => archive.join(folder),
        _ => archive.join(member),
    };
    members.iter().map(target).collect()
}
