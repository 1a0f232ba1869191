//! The error for a file or an address that cannot be read or written.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use crate::secrets::{text_without_secrets_of, without_secrets};

/// A file or an address could not be read or written. It is safe to show, since it holds no keys or passwords.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}: {cause}", path.display())]
#[non_exhaustive]
pub struct FileError {
    /// The path of the file, or the address without its keys.
    pub path: PathBuf,
    /// What went wrong, in words for the user.
    pub cause: String,
}

impl FileError {
    /// Creates an error for `path`. Any keys or passwords in that address are removed from it, and from `cause`.
    pub fn new(path: impl AsRef<Path>, cause: impl Display) -> Self {
        let path = path.as_ref();
        let cause = text_without_secrets_of(&path.to_string_lossy(), &cause.to_string());
        let path = match path.to_str() {
            Some(address) => without_secrets(address).into(),
            None => path.to_owned(),
        };
        Self { path, cause }
    }
}
