//! Takes addresses apart, and spells them for GDAL.

use std::path::{Path, PathBuf};

use drape_data::{names_server, without_secrets};

/// The address of one raster in a file that holds several, such as `NETCDF:"a.nc":height`.
pub(crate) struct Subdataset {
    /// The driver's prefix, in upper case.
    driver: String,
    /// The file that holds the raster.
    pub file: PathBuf,
    /// The name of the variable, table or page.
    pub name: String,
}

impl Subdataset {
    /// Returns `None` if `address` is of any other kind, or if a file has that very name.
    pub fn parse(address: &Path) -> Option<Self> {
        const DRIVERS: [&str; 6] = ["NETCDF", "HDF5", "GPKG", "ZARR", "RASTERLITE2", "BAG"];
        let (driver, rest) = address.to_str()?.split_once(':')?;
        let driver = driver.to_uppercase();
        if !DRIVERS.contains(&driver.as_str()) || address.exists() {
            return None;
        }
        // The quotes are optional, because a shell removes them unless they are quoted themselves.
        let (file, name) = match rest.strip_prefix('"') {
            Some(quoted) => quoted.split_once("\":")?,
            None => rest.rsplit_once(':')?,
        };
        Some(Self { driver, file: file.into(), name: name.to_owned() })
    }

    /// The address that this raster would have if its file were at `file`.
    pub fn address_in(&self, file: &Path) -> PathBuf {
        let Self { driver, name, .. } = self;
        let quote = if driver == "GPKG" && !file.to_string_lossy().contains(':') { "" } else { "\"" };
        format!("{driver}:{quote}{}{quote}:{name}", file.display()).into()
    }
}

/// Applies `change` to the path in `address`. For a subdataset, the driver and the raster's name are kept.
pub fn with_path(address: &Path, change: impl FnOnce(&Path) -> PathBuf) -> PathBuf {
    match Subdataset::parse(address) {
        Some(subdataset) => subdataset.address_in(&change(&subdataset.file)),
        None => change(address),
    }
}

/// The file on disk that holds `address`. For a member of an archive, that is the archive.
pub fn file_of(address: &Path) -> PathBuf {
    let path = match Subdataset::parse(address) {
        Some(subdataset) => subdataset.file,
        None => address.to_owned(),
    };
    let archive = path.ancestors().find(|ancestor| is_archive(ancestor) && ancestor.is_file());
    archive.unwrap_or(&path).to_owned()
}

/// Whether `address` is a URL or the connection string of a database.
pub fn is_remote(address: &Path) -> bool {
    names_server(&address.to_string_lossy()) && !address.exists()
}

/// Whether only GDAL can read `address`, because it is remote or in one of GDAL's virtual file systems.
pub(crate) fn is_virtual(address: &Path) -> bool {
    address.to_string_lossy().starts_with("/vsi") || is_remote(address)
}

/// Whether `address` names a zip or a KMZ.
pub(crate) fn is_archive(address: &Path) -> bool {
    ["zip", "kmz"].contains(&extension(address).as_str()) && !address.is_dir()
}

/// Whether the extension of `address` is that of GeoJSON, TopoJSON or another kind of JSON.
pub(crate) fn is_json(address: &Path) -> bool {
    const EXTENSIONS: [&str; 7] = ["json", "geojson", "topojson", "geojsonl", "geojsons", "jsonl", "ndjson"];
    EXTENSIONS.contains(&format_extension(address).as_str())
}

/// The extension of `path` in lower case, or an empty string if it has none.
pub(crate) fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

fn without_gz(path: &Path) -> PathBuf {
    if extension(path) == "gz" { path.with_extension("") } else { path.to_owned() }
}

/// The extension that gives the format, in lower case. It is `csv` for `a.CSV.gz`.
pub(crate) fn format_extension(address: &Path) -> String {
    extension(&without_gz(address))
}

/// The file's name without the extensions for its format and compression. It is safe to show: a URL's keys are removed.
pub(crate) fn stem(address: &Path) -> String {
    let shown =
        if is_remote(address) { without_secrets(&address.to_string_lossy()).into() } else { address.to_owned() };
    without_gz(&shown).file_stem().unwrap_or_default().to_string_lossy().into_owned()
}

/// GDAL's spelling of the top folder inside `archive`.
pub(crate) fn archive_root(archive: &Path) -> PathBuf {
    let archive = for_gdal(archive);
    if is_virtual(&archive) {
        // Braces tell GDAL where the address of a nested archive ends.
        format!("/vsizip/{{{}}}", archive.display()).into()
    } else {
        format!("/vsizip/{}", archive.display()).into()
    }
}

/// GDAL's spelling of `address`, which has `/vsizip/` for a member of an archive and `/vsigzip/` for a `.gz`.
pub(crate) fn for_gdal(address: &Path) -> PathBuf {
    with_path(address, |path| {
        let path = archive_member_for_gdal(path).unwrap_or_else(|| path.to_owned());
        if extension(&path) == "gz" && !path.starts_with("/vsigzip") {
            format!("/vsigzip/{}", path.display()).into()
        } else {
            path
        }
    })
}

/// GDAL's spelling of `path`, if that leads through an archive and is not spelt so already.
fn archive_member_for_gdal(path: &Path) -> Option<PathBuf> {
    if path.exists() || path.starts_with("/vsizip") {
        return None;
    }
    let archive = path.ancestors().skip(1).find(|ancestor| is_archive(ancestor))?;
    Some(archive_root(archive).join(path.strip_prefix(archive).ok()?))
}
