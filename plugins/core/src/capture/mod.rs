//! Rendering to images, with no window or display.
//!
//! A [`Studio`] owns a headless Bevy app and draws a frame whenever it is asked for a [`Picture`]. A [`Poster`] uses a
//! studio to draw images at any scale, in tiles if they exceed the adapter's limits.
//!
//! Both block the calling thread while the GPU and the background jobs work, so they are not for use in a browser.

mod engine;
mod error;
mod picture;
mod poster;
mod studio;
mod target;

pub use self::engine::task_pools;
pub use self::error::StudioError;
pub use self::picture::Picture;
pub use self::poster::{Poster, PosterImage, PosterOptions};
pub use self::studio::Studio;
