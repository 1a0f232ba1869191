//! The command line: its flags, and one module for each command.

pub mod allocator;
pub mod args;
pub mod backends;
pub mod bench;
pub mod cache;
pub mod capture;
pub mod info;
pub mod render;
mod scene;
mod timing;
mod values;
mod video;
pub mod window;
