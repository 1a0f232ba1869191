//! What went wrong, and with which file.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use crate::without_secrets;

/// A file could not be read or written.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}: {cause}", path.display())]
#[non_exhaustive]
pub struct FileError {
    /// The file, or an address without its keys.
    pub path: PathBuf,
    /// Why, in words for the user.
    pub cause: String,
}

impl FileError {
    #[doc(hidden)]
    pub fn new(path: impl AsRef<Path>, cause: impl Display) -> Self {
        let address = path.as_ref().to_str().filter(|text| text.contains("://"));
        let path = address.map_or_else(|| path.as_ref().to_owned(), |address| without_secrets(address).into());
        Self { path, cause: without_secrets(&cause.to_string()) }
    }
}
