//! Pictures without a window.

mod picture;
mod poster;
mod studio;

pub use self::picture::Picture;
pub use self::poster::{Poster, PosterOptions, Print};
pub use self::studio::{MOST_SIDE_PX, Studio, StudioError, task_pools};
