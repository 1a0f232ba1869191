//! Reads the bytes at an address, and finds the files beside it.

use std::io::{self, ErrorKind, Read};
use std::path::{Path, PathBuf};

use super::spelling::{archive_root, file_of, for_gdal, is_archive, is_remote, is_virtual};
use crate::error::Cause;
use crate::library::{c_path, quietly, take_failure};
use crate::network::rule;

/// An open file in one of GDAL's virtual file systems.
struct VirtualFile(*mut gdal_sys::VSILFILE);

impl Read for VirtualFile {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        // SAFETY: the file is open, and GDAL writes at most `buffer.len()` bytes.
        let count = unsafe { gdal_sys::VSIFReadL(buffer.as_mut_ptr().cast(), 1, buffer.len(), self.0) };
        match take_failure() {
            Some(failure) => Err(io::Error::other(failure)),
            None => Ok(count),
        }
    }
}

impl Drop for VirtualFile {
    fn drop(&mut self) {
        // SAFETY: the file is open, and nothing else has its handle.
        unsafe { gdal_sys::VSIFCloseL(self.0) };
    }
}

/// Fails with a clearer message than GDAL's if `address` is on a forbidden network, or its file is missing or empty.
pub(crate) fn check_readable(address: &Path) -> Result<(), Cause> {
    if !rule::is_allowed() && is_remote(address) {
        return Err(rule::refusal().into());
    }
    if is_virtual(address) {
        return Ok(());
    }
    match std::fs::metadata(file_of(address)) {
        Err(error) if error.kind() == ErrorKind::NotFound => Err("no such file".into()),
        Err(error) => Err(error.into()),
        Ok(metadata) if metadata.is_file() && metadata.len() == 0 => Err("the file is empty".into()),
        Ok(_) => Ok(()),
    }
}

/// Opens the file at `address` as a stream of decompressed bytes.
pub(crate) fn reader(address: &Path) -> Result<Box<dyn Read>, Cause> {
    check_readable(address)?;
    let path = for_gdal(address);
    if !is_virtual(&path) {
        return Ok(Box::new(std::fs::File::open(path)?));
    }
    // SAFETY: both strings are NUL-terminated.
    let file = unsafe { gdal_sys::VSIFOpenL(c_path(&path).as_ptr(), c"rb".as_ptr()) };
    if file.is_null() {
        return Err(take_failure().unwrap_or("no such file".into()).into());
    }
    Ok(Box::new(VirtualFile(file)))
}

/// Reads all the decompressed bytes of the file at `address`.
pub(crate) fn read(address: &Path) -> Result<Vec<u8>, Cause> {
    let mut bytes = Vec::new();
    reader(address)?.read_to_end(&mut bytes)?;
    Ok(bytes)
}

fn can_open(address: &Path) -> bool {
    quietly(|| reader(address).is_ok())
}

/// Finds the file beside `address` that has the same stem and the given `extension`, in lower or upper case.
pub(crate) fn find_sidecar(address: &Path, extension: &str) -> Option<PathBuf> {
    let text = address.to_string_lossy();
    let with_extension = |extension: String| match text.split_once('?') {
        // The sidecar of a URL needs the same query, which may hold a key.
        Some((file, query)) if is_remote(address) => {
            format!("{}?{query}", Path::new(file).with_extension(extension).display()).into()
        }
        _ => address.with_extension(extension),
    };
    let candidates = [extension.to_owned(), extension.to_uppercase()].map(with_extension);
    candidates.into_iter().find(|candidate| can_open(candidate))
}

/// Reads the file that [`find_sidecar`] finds.
pub(crate) fn sidecar(address: &Path, extension: &str) -> Option<Vec<u8>> {
    read(&find_sidecar(address, extension)?).ok()
}

/// Finds the file at `address` while ignoring the case of its name, as Windows does.
pub(crate) fn in_any_case(address: &Path) -> Option<PathBuf> {
    if can_open(address) {
        return Some(address.to_owned());
    }
    let wanted = address.file_name()?;
    let folder = address.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    check_readable(folder).ok()?;
    let folder = if is_archive(folder) { archive_root(folder) } else { for_gdal(folder) };
    let names = quietly(|| gdal::vsi::read_dir(folder, false)).ok()?;
    let name = names.into_iter().find(|name| wanted.eq_ignore_ascii_case(name))?;
    Some(address.with_file_name(name))
}
