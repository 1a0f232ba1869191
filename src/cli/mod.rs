//! The command line: its flags, and one module for each command.

pub mod allocator;
pub mod args;
pub mod cache;
pub mod capture;
pub mod check;
pub mod info;
pub mod render;
pub mod report;
mod scene;
pub mod simplify;
mod values;
pub mod window;
