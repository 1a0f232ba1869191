//! The lowest layer over GDAL: its start-up, its settings, the messages that it logs, and its C strings.

mod c_strings;
mod messages;
mod proj_database;
mod setup;

pub(crate) use self::c_strings::{Arguments, c_path, text};
pub(crate) use self::messages::{quietly, record_failure, take_failure, take_warnings};
pub(crate) use self::proj_database::check_proj_database;
pub use self::setup::gdal_version;
pub(crate) use self::setup::{start, with_settings};
