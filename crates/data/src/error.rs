//! What went wrong, and with which file.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use crate::{text_without_secrets_of, without_secrets};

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
        let path = path.as_ref();
        let cause = text_without_secrets_of(&path.to_string_lossy(), &cause.to_string());
        let path = path.to_str().map_or_else(|| path.to_owned(), |source| without_secrets(source).into());
        Self { path, cause }
    }
}
