//! End-to-end tests of the engine, the command line and the window.
//!
//! - Engine tests render on a real graphics adapter through [`rig::Rig`], and compare each pixel with the geometry
//!   under it. They fail if there is no adapter.
//! - Command-line tests run the `drape` binary in a temporary [`folder::Folder`].
//! - Window tests drive the real window on an Xvfb server.
#![expect(clippy::unwrap_used, reason = "a test fails by panicking")]

mod altitudes;
mod annotations;
mod assets;
mod bad_input;
mod buildings;
mod cache;
mod cameras;
mod capture;
mod clean;
mod compliance;
mod crowds;
mod dems;
mod detail;
mod drafts;
mod edges;
mod export;
mod fast_paths;
mod fills;
mod folder;
#[cfg(feature = "pbr")]
mod game;
mod grids;
mod ground;
mod images;
mod inputs;
mod labels;
mod library;
mod light;
mod lines;
mod live;
mod loading;
mod maps;
mod margins;
mod pass_times;
mod pipelines;
mod posters;
mod qgis;
mod queries;
mod rig;
mod rules;
mod scenes;
mod simplify;
mod streamed_heights;
mod streaming;
mod style_flags;
mod tiles;
#[cfg(target_os = "linux")]
mod window;
