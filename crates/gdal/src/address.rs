//! The ways to name a dataset, and the bytes behind each.
//!
//! An *address* is a plain path, a member of an archive (`a.zip/maps/roads.shp`), one of GDAL's virtual paths, or a
//! subdataset (`NETCDF:"a.nc":height`). Users and scenes spell addresses. Only GDAL sees its own spelling of them.

use std::io::Read;
use std::path::{Path, PathBuf};

use drape_data::{names_server, without_secrets};

use crate::error::Cause;
use crate::library::{c_path, extension};

/// One raster of a file that holds several.
pub(crate) struct Subdataset {
    driver: String,
    pub file: PathBuf,
    /// Which raster: a variable, a table or a page.
    pub name: String,
}

impl Subdataset {
    pub fn parse(address: &Path) -> Option<Self> {
        const DRIVERS: [&str; 6] = ["NETCDF", "HDF5", "GPKG", "ZARR", "RASTERLITE2", "BAG"];
        let (driver, rest) = address.to_str()?.split_once(':')?;
        if !DRIVERS.contains(&driver.to_uppercase().as_str()) || address.exists() {
            return None;
        }
        // A shell takes the quotes away, unless they are quoted themselves.
        let (file, name) = match rest.strip_prefix('"') {
            Some(quoted) => quoted.split_once("\":")?,
            None => rest.rsplit_once(':')?,
        };
        Some(Self { driver: driver.to_uppercase(), file: file.into(), name: name.to_owned() })
    }

    /// The address of the same raster, if its file were at `file`.
    pub fn at(&self, file: &Path) -> PathBuf {
        let Self { driver, name, .. } = self;
        let quote = if driver == "GPKG" && !file.to_string_lossy().contains(':') { "" } else { "\"" };
        format!("{driver}:{quote}{}{quote}:{name}", file.display()).into()
    }
}

/// `address`, with the path in it changed by `change`.
pub fn with_path(address: &Path, change: impl FnOnce(&Path) -> PathBuf) -> PathBuf {
    match Subdataset::parse(address) {
        Some(subdataset) => subdataset.at(&change(&subdataset.file)),
        None => change(address),
    }
}

/// Whether `address` is a URL, or the connection string of a database.
pub fn is_remote(address: &Path) -> bool {
    names_server(&address.to_string_lossy()) && !address.exists()
}

pub(crate) fn is_virtual(address: &Path) -> bool {
    address.to_string_lossy().starts_with("/vsi") || is_remote(address)
}

pub(crate) fn is_archive(address: &Path) -> bool {
    ["zip", "kmz"].contains(&extension(address).as_str()) && !address.is_dir()
}

/// The file on disk that holds `address`.
pub fn file_of(address: &Path) -> PathBuf {
    let path = Subdataset::parse(address).map_or(address.to_owned(), |subdataset| subdataset.file);
    path.ancestors().find(|outer| is_archive(outer) && outer.is_file()).unwrap_or(&path).to_owned()
}

/// The extension that tells the format, in lower case: `csv` for `a.CSV.gz`.
pub(crate) fn format_extension(address: &Path) -> String {
    if extension(address) == "gz" { extension(&address.with_extension("")) } else { extension(address) }
}

/// The name of the file, with no extensions of format or compression.
pub(crate) fn stem(address: &Path) -> String {
    let shown =
        if is_remote(address) { without_secrets(&address.to_string_lossy()).into() } else { address.to_owned() };
    let unpacked = if extension(&shown) == "gz" { shown.with_extension("") } else { shown };
    unpacked.file_stem().unwrap_or_default().to_string_lossy().into_owned()
}

/// GDAL's spelling of the top folder of an archive.
pub(crate) fn inside(archive: &Path) -> PathBuf {
    match for_gdal(archive) {
        nested if is_virtual(&nested) => format!("/vsizip/{{{}}}", nested.display()).into(),
        plain => format!("/vsizip/{}", plain.display()).into(),
    }
}

/// GDAL's spelling of `address`.
pub(crate) fn for_gdal(address: &Path) -> PathBuf {
    with_path(address, |path| {
        let is_packed = !path.exists() && !path.starts_with("/vsizip");
        let archive = path.ancestors().skip(1).find(|outer| is_packed && is_archive(outer));
        let member = archive.and_then(|archive| Some(inside(archive).join(path.strip_prefix(archive).ok()?)));
        match member.unwrap_or(path.to_owned()) {
            gzip if extension(&gzip) == "gz" && !gzip.starts_with("/vsigzip") => {
                format!("/vsigzip/{}", gzip.display()).into()
            }
            plain => plain,
        }
    })
}

/// Fails if the file that should hold `address` is missing or empty.
pub(crate) fn ensure_present(address: &Path) -> Result<(), Cause> {
    if is_virtual(address) {
        return Ok(());
    }
    match std::fs::metadata(file_of(address)) {
        Err(error) if error.kind() == std::io::ErrorKind::NotFound => Err("no such file".into()),
        Err(error) => Err(error.into()),
        Ok(found) if found.is_file() && found.len() == 0 => Err("the file is empty".into()),
        Ok(_) => Ok(()),
    }
}

/// A file that GDAL reads for us.
struct VirtualFile(*mut gdal_sys::VSILFILE);

impl Read for VirtualFile {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        // SAFETY: the file is open, and GDAL writes no more than the buffer's length.
        let count = unsafe { gdal_sys::VSIFReadL(buffer.as_mut_ptr().cast(), 1, buffer.len(), self.0) };
        crate::library::take_failure().map_or(Ok(count), |failure| Err(std::io::Error::other(failure)))
    }
}

impl Drop for VirtualFile {
    fn drop(&mut self) {
        // SAFETY: the file is open, and ours alone.
        unsafe { gdal_sys::VSIFCloseL(self.0) };
    }
}

/// The bytes at `address`, unpacked, as a stream.
pub(crate) fn reader(address: &Path) -> Result<Box<dyn Read>, Cause> {
    crate::network::screen(address)?;
    ensure_present(address)?;
    let path = for_gdal(address);
    if !is_virtual(&path) {
        return Ok(Box::new(std::fs::File::open(path)?));
    }
    let name = c_path(&path);
    // SAFETY: both strings end in a NUL byte.
    let file = unsafe { gdal_sys::VSIFOpenL(name.as_ptr(), c"rb".as_ptr()) };
    if file.is_null() {
        return Err(crate::library::take_failure().unwrap_or("no such file".into()).into());
    }
    Ok(Box::new(VirtualFile(file)))
}

/// The bytes at `address`, unpacked.
pub(crate) fn read(address: &Path) -> Result<Vec<u8>, Cause> {
    let mut bytes = Vec::new();
    reader(address)?.read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// The address of the file beside `address` that has another extension, in either case.
pub(crate) fn find_sidecar(address: &Path, extension: &str) -> Option<PathBuf> {
    let text = address.to_string_lossy();
    let with_extension = |spelling: String| match text.split_once('?') {
        Some((file, query)) if is_remote(address) => {
            format!("{}?{query}", Path::new(file).with_extension(spelling).display()).into()
        }
        _ => address.with_extension(spelling),
    };
    let spellings = [extension.to_owned(), extension.to_uppercase()].map(with_extension);
    spellings.into_iter().find(|sidecar| crate::library::quietly(|| reader(sidecar).is_ok()))
}

/// The address of the file that Windows would find at `address`.
pub(crate) fn in_any_case(address: &Path) -> Option<PathBuf> {
    crate::library::quietly(|| {
        if reader(address).is_ok() {
            return Some(address.to_owned());
        }
        let folder = address.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        crate::network::screen(folder).ok()?;
        let names =
            gdal::vsi::read_dir(if is_archive(folder) { inside(folder) } else { for_gdal(folder) }, false).ok()?;
        let name = names
            .into_iter()
            .find(|name| address.file_name().is_some_and(|wanted| wanted.eq_ignore_ascii_case(name)))?;
        Some(address.with_file_name(name))
    })
}

/// The bytes of the file beside `address` that has another extension.
pub(crate) fn sidecar(address: &Path, extension: &str) -> Option<Vec<u8>> {
    read(&find_sidecar(address, extension)?).ok()
}
