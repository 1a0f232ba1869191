//! The command line: its arguments, one module for each command, and the steps that commands share.
//!
//! `simplify`, `clean` and `check` need no engine, and live in `drape_lite`.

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
mod video;
pub mod window;
