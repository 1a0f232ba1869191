//! What went wrong, and with which file.

use std::fmt::Display;
use std::path::{Path, PathBuf};

/// A file could not be read or written.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}: {cause}", path.display())]
#[non_exhaustive]
pub struct FileError {
    /// The file.
    pub path: PathBuf,
    /// Why, in words for the user.
    pub cause: String,
}

impl FileError {
    #[doc(hidden)]
    pub fn new(path: impl AsRef<Path>, cause: impl Display) -> Self {
        Self { path: path.as_ref().to_owned(), cause: cause.to_string() }
    }
}
