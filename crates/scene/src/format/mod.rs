//! The contents of scene and flight files, as plain data. Once a key has been released, it keeps its meaning.

mod parse;
mod scene;
mod settings;
mod sun_time;
mod views;

pub use self::parse::{ParseError, is_toml};
pub(crate) use self::parse::{explain_misspelling, line_of_error};
pub use self::scene::{LayerEntry, Scene, TerrainEntry, checked_bounds};
pub use self::settings::{Framing, Settings};
pub use self::sun_time::{Site, SunPosition, SunTime};
pub use self::views::{Bookmark, Camera, FlightFile};
