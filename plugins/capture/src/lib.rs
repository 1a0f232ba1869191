//! Pictures without a window, and the times of frames along a flight.
//!
//! This crate is a part of `bevy_drape`, and only what that re-exports is a stable interface.

mod chart;
mod picture;
mod poster;
mod record;
mod studio;
mod video;

pub use self::chart::chart;
pub use self::picture::Picture;
pub use self::poster::{Poster, PosterOptions, Print};
pub use self::record::{FrameRecord, Run, Summary};
pub use self::studio::{MOST_SIDE_PX, Studio, StudioError, task_pools};
pub use self::video::encode_video;
