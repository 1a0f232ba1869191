//! A disk cache for results that are slow to compute or to download.
//!
//! The cache holds no user data: any entry may be missing, and every entry is checked before it is used. An entry is
//! written as a [`Draft`] and then renamed into place, so it appears whole or not at all, and it never changes after
//! that. Several processes can therefore share the folder without waiting for each other.
//!
//! ```
//! use drape_data::cache::{Cache, Key};
//!
//! let folder = tempfile::tempdir()?;
//! let cache = Cache { folder: folder.path().to_owned(), limit_bytes: 1 << 20 };
//! let key = Key { subject: "tile 3/4/2".into(), version: "1".into() };
//! cache.write(&key, "A tile", b"heights".to_vec())?;
//! assert_eq!(cache.read(&key), Some(b"heights".to_vec()));
//! assert_eq!(cache.read(&Key { version: "2".into(), ..key }), None);
//! # Ok::<(), std::io::Error>(())
//! ```

mod folder;
mod footer;
mod store;

pub use self::folder::{Cache, Draft, Entry, InvalidCacheLimit, Key};
pub use self::store::{Blob, Store};
