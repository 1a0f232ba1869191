//! A polite HTTP client. It makes few requests at once, backs off when a server asks it to, and uses the cache.

mod client;
mod links;
mod reply;
mod reply_cache;
mod request;
mod socket_thread;
mod throttle;

pub use self::client::{Client, MAX_REPLY_BYTES, Redirects};
pub use self::links::{follow_link, parse_http_url};
pub use self::request::Request;
pub use self::socket_thread::reserve_thread;
