//! Keeps the keys and passwords in addresses out of everything that is shown, logged or saved.
//!
//! | Module | Job |
//! |---|---|
//! | `find` | Locates the secrets in an address or a connection string |
//! | `redact` | Hides them in sources and messages |
//! | `origin` | Tells which server an address leads to |
//! | `keyring` | Swaps them for placeholders in saved scenes, and puts them back for the right server only |

mod find;
mod keyring;
mod origin;
mod redact;

pub use self::find::{Secret, names_server, secrets_in};
pub use self::keyring::{Keyring, MissingKey};
pub use self::origin::{is_url, origin_of};
pub use self::redact::{distinctive_secrets, text_without_secrets, text_without_secrets_of, without_secrets};
