//! End-to-end tests of the engine, the command line and the window.
//!
//! - Engine tests render on a real graphics adapter through [`rig::Rig`], and compare each pixel with the geometry
//!   under it. They fail if there is no adapter.
//! - Command-line tests run the `drape` binary in a temporary [`folder::Folder`].
//! - Window tests drive the real window on an Xvfb server.
#![expect(clippy::unwrap_used, reason = "a test fails by panicking")]

mod altitudes;
mod annotations;
mod anti_aliasing;
mod assets;
mod automatic_style;
mod bad_input;
mod buildings;
mod cache;
mod cameras;
mod capture;
mod changing_layers;
mod clean;
mod compliance;
mod decorations;
mod dems;
mod dense_layers;
mod export;
mod fast_paths;
mod fills;
mod folder;
#[cfg(feature = "pbr")]
mod game;
mod grids;
mod images;
mod inputs;
mod labels;
mod level_of_detail;
mod library;
mod lighting;
mod lines;
mod loading;
mod pass_times;
mod posters;
mod qgis;
mod queries;
mod rig;
mod rules;
mod scenes;
mod simplify;
mod simplify_formats;
mod streamed_heights;
mod streaming;
mod style_flags;
mod terrain_style;
mod tiles;
mod vector_files;
#[cfg(target_os = "linux")]
mod window;
