//! The two demo landscapes, and the algorithms that derive maps from their heights.
//!
//! The maps are only for show and for benchmarks. They are not meant as a general GIS toolbox.

mod alps;
mod contours;
mod coverage;
mod drainage;
mod island;
mod smoothing;
mod surface;

pub use self::alps::alps;
pub use self::island::Island;
