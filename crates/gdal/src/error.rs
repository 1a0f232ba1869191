//! What went wrong, and with which file.

use std::fmt::Display;
use std::path::Path;

pub(crate) use drape_data::FileError;

/// A failure that does not yet know its file.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Cause(pub String);

impl From<gdal::errors::GdalError> for Cause {
    fn from(error: gdal::errors::GdalError) -> Self {
        use gdal::errors::GdalError::{CplError, NullPointer};
        Self(match (crate::library::take_failure(), error) {
            (Some(message), _) => message,
            (None, CplError { msg, .. } | NullPointer { msg, .. }) if !msg.is_empty() => msg,
            (None, other) => other.to_string(),
        })
    }
}

impl From<std::io::Error> for Cause {
    fn from(error: std::io::Error) -> Self {
        Self(error.to_string())
    }
}

impl From<drape_data::xml::XmlError> for Cause {
    fn from(error: drape_data::xml::XmlError) -> Self {
        Self(error.to_string())
    }
}

impl From<String> for Cause {
    fn from(text: String) -> Self {
        Self(text)
    }
}

impl From<&str> for Cause {
    fn from(text: &str) -> Self {
        Self(text.to_owned())
    }
}

/// Runs `work`, and blames any failure on `path`. So it does with an error that GDAL only logged:
/// that is how most drivers report a truncated file.
pub(crate) fn in_file<T>(path: &Path, work: impl FnOnce() -> Result<T, Cause>) -> Result<T, FileError> {
    crate::library::start();
    crate::proj_database::ensure_usable().map_err(|cause| FileError::new(path, cause))?;
    crate::library::take_failure();
    let value = work().map_err(|cause| FileError::new(path, crate::network::explain(cause.0)))?;
    crate::library::take_failure().map_or(Ok(value), |message| Err(FileError::new(path, message)))
}

/// Names for a message: `a`, `b` and `c`.
pub(crate) fn listed(names: impl IntoIterator<Item = impl Display>) -> String {
    let mut quoted: Vec<String> = names.into_iter().map(|name| format!("`{name}`")).collect();
    match quoted.pop() {
        Some(last) if !quoted.is_empty() => format!("{} and {last}", quoted.join(", ")),
        only => only.unwrap_or_default(),
    }
}
