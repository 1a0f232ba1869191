//! Resolves the links in a KML file to addresses.

use std::path::{Component, Path, PathBuf};

use percent_encoding::percent_decode_str;

use crate::address;

/// The address that `href` refers to in the file at `kml`.
///
/// Authors write links with backslashes, in the wrong case, and with or without percent-encoding. The first spelling
/// that names an existing file is used.
pub(crate) fn resolve(href: &str, kml: &Path) -> PathBuf {
    let href = href.strip_prefix("file://").unwrap_or(href).replace('\\', "/");
    if address::is_virtual(Path::new(&href)) {
        return href.into();
    }
    let literal = relative_to(kml, &href);
    let decoded = relative_to(kml, &percent_decode_str(&href).decode_utf8_lossy());
    address::in_any_case(&literal).or_else(|| address::in_any_case(&decoded)).unwrap_or(literal)
}

/// Joins `href` to the folder of `kml`.
fn relative_to(kml: &Path, href: &str) -> PathBuf {
    let mut path = kml.parent().unwrap_or(kml).to_owned();
    for component in Path::new(href).components() {
        match component {
            Component::CurDir => {}
            // Within an archive, no file system would resolve `..` for us.
            Component::ParentDir if !path.is_dir() && path.pop() => {}
            component => path.push(component),
        }
    }
    path
}
