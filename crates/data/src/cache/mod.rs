//! Work that is kept on disk, to be done only once.
//!
//! The cache is no user data: any entry may be missing, and none is believed unchecked. An entry appears whole or not
//! at all, and is never changed, so processes share the folder with no waiting.

mod folder;
mod footer;
mod store;

pub use self::folder::{Cache, Draft, Entry, Key};
pub use self::store::{Blob, Store};
