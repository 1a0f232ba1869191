//! Terrain and imagery from tiles, in files and from a server of the tests' own on the loopback address.

mod client;
mod hill;
mod imagery;
mod keys;
mod server;
mod sources;
