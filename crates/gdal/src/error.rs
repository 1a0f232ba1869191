//! Errors, and the wrapper that attaches a file's name to them.

use std::fmt::Display;
use std::path::Path;

use drape_data::FileError;
use gdal::errors::GdalError;
use gdal_sys::OGRErr;

use crate::library::{self, take_failure};
use crate::network::rule;

/// Why something failed, in words for the user. It becomes a [`FileError`] once the file is known.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Cause(pub String);

impl From<GdalError> for Cause {
    /// Prefers the first error that GDAL logged, since later ones are usually only its consequences.
    fn from(error: GdalError) -> Self {
        if let Some(logged) = take_failure() {
            return Self(logged);
        }
        match error {
            GdalError::CplError { msg, .. } | GdalError::NullPointer { msg, .. } if !msg.is_empty() => Self(msg),
            other => Self(other.to_string()),
        }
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

impl From<zip::result::ZipError> for Cause {
    fn from(error: zip::result::ZipError) -> Self {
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

/// Runs `work`, which uses GDAL, and attributes any failure to the file at `path`.
///
/// It also fails if `work` succeeds but GDAL logged an error meanwhile, which is how most drivers report a truncated
/// file. Every public entry point goes through here, so this is also where GDAL is started and PROJ is checked.
pub(crate) fn in_file<T>(path: &Path, work: impl FnOnce() -> Result<T, Cause>) -> Result<T, FileError> {
    library::start();
    library::check_proj_database().map_err(|cause| FileError::new(path, cause))?;
    // An earlier failure on this thread is not about this file.
    take_failure();
    let value = work().map_err(|Cause(cause)| FileError::new(path, rule::explain_failure(cause)))?;
    match take_failure() {
        Some(logged) => Err(FileError::new(path, logged)),
        None => Ok(value),
    }
}

/// Converts the status of an OGR function that writes into a `Result`.
pub(crate) fn check_status(status: OGRErr::Type) -> Result<(), Cause> {
    if status == OGRErr::OGRERR_NONE {
        return Ok(());
    }
    Err(take_failure().unwrap_or("could not be written".into()).into())
}

/// Quotes and joins names for a message, as in `` `a`, `b` and `c` ``.
pub(crate) fn listed(names: impl IntoIterator<Item = impl Display>) -> String {
    let quoted: Vec<String> = names.into_iter().map(|name| format!("`{name}`")).collect();
    match quoted.as_slice() {
        [] => String::new(),
        [only] => only.clone(),
        [others @ .., last] => format!("{} and {last}", others.join(", ")),
    }
}
