//! Terrain and imagery from tiles, in files and from a server of the tests' own on the loopback address.

mod client;
pub mod hill;
mod imagery;
mod keys;
pub mod server;
mod sources;
mod spires;
