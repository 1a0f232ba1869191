//! The scene model of drape, and the one loader that fills it with data. It needs neither GDAL nor a game engine.
//!
//! | Type | Is |
//! |---|---|
//! | [`Scene`] | A description of terrain, layers, camera and settings. It is plain data, and what a scene file holds. |
//! | [`Loader`] | A set of [sources](drape_data::source) that can read the data which a scene names. |
//! | [`Document`] | A scene with its data loaded, in one frame. Each of its layers is an [`Item`]. |
//!
//! The window, the commands and the Bevy components are all thin fronts on these three.
//!
//! ```
//! use drape_data::Grid;
//! use drape_data::source::MemorySource;
//! use drape_geometry::plane::Bounds;
//! use drape_scene::{InputOptions, Loader, Scene};
//! use glam::{DVec2, UVec2};
//!
//! let bounds = Bounds { min: DVec2::ZERO, max: DVec2::splat(640.0) };
//! let heights = Grid::from_fn(UVec2::splat(64), |column, _| column as f32);
//! let snow = Grid::from_fn(UVec2::splat(8), |_, row| row as f32);
//! let source = MemorySource::new().with_terrain("slope", heights, bounds, None).with_grid("snow", snow, bounds);
//!
//! let scene = Scene::from_toml(
//!     r#"
//!     version = 1
//!     terrain.source = "slope"
//!     layer = [{ source = "snow", style = { ramp = "blues" } }]
//!     "#,
//! )?;
//! let document = Loader::new().with_source(source).load(scene, &InputOptions::default())?;
//! assert_eq!(document.dem.range_m, [0.0, 63.0]);
//! assert_eq!(document.items[0].name(), "snow");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! This crate is a part of `bevy_drape`, and only what that re-exports is a stable interface.

mod auto_style;
mod document;
mod export;
mod first_view;
mod format;
mod ground;
mod item;
mod keys;
mod load;
mod loader;
mod overrides;
mod preparation;
mod scene_files;

pub use self::document::Document;
pub use self::format::{
    Bookmark, Camera, FlightFile, Framing, LayerEntry, ParseError, Scene, Settings, Site, SunPosition, SunTime,
    TerrainEntry, checked_bounds, is_toml,
};
pub use self::ground::flat_ground;
pub use self::item::{Content, Item};
pub use self::load::{InputOptions, LoadedLayer, TargetFrame};
pub use self::loader::Loader;
pub use self::overrides::OverrideError;
pub use self::preparation::Preparation;
