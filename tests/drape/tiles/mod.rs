//! Tiled terrain and imagery, read from local files and from a test server on the loopback address.

mod client;
mod fine_zooms;
pub mod hill;
mod imagery;
mod keys;
pub mod server;
mod sources;
