//! Where a link in a KML file leads.

use std::path::{Component, Path, PathBuf};

use crate::address;

/// The address that a link in the file `kml` leads to.
pub(crate) fn resolve(href: &str, kml: &Path) -> PathBuf {
    let href = href.strip_prefix("file://").unwrap_or(href).replace('\\', "/");
    if address::is_virtual(Path::new(&href)) {
        return href.into();
    }
    let beside = |href: &str| {
        let mut path = kml.parent().unwrap_or(kml).to_owned();
        for step in Path::new(href).components() {
            match step {
                Component::CurDir => {}
                // Within an archive, nothing else would resolve it.
                Component::ParentDir if !path.is_dir() && path.pop() => {}
                step => path.push(step),
            }
        }
        path
    };
    let spellings = [beside(&href), beside(&unescaped(&href))];
    spellings.iter().find_map(|path| address::in_any_case(path)).unwrap_or(beside(&href))
}

/// `url`, with each `%20` and the like as its letter.
fn unescaped(url: &str) -> String {
    let mut pieces = url.split('%');
    let mut bytes = pieces.next().unwrap_or_default().as_bytes().to_vec();
    for piece in pieces {
        match piece.get(..2).and_then(|digits| u8::from_str_radix(digits, 16).ok()) {
            Some(byte) => bytes.extend([byte].into_iter().chain(piece[2..].bytes())),
            None => bytes.extend([b'%'].into_iter().chain(piece.bytes())),
        }
    }
    String::from_utf8_lossy(&bytes).into_owned()
}
