//! Layers that are too large to hold in memory. They are turned into tiles in the cache once, and streamed from there.
//!
//! The tiles are in the frame of a scene, and that frame may itself be chosen to fit the layer. So there are three
//! steps:
//!
//! 1. [`survey_layers`] reads as little of the layer as it needs to learn its CRS and extent, and gives a
//!    [`LayerSurvey`].
//! 2. Once the frame is known, [`LayerSurvey::place`] gives a [`TilingPlan`].
//! 3. [`TilingPlan::prepare`] finds the tiles in the cache, or reads the layer in batches and builds them.

mod progress;
mod survey;
mod tiling;
mod version;

pub use self::progress::Progress;
pub use self::survey::{LayerSurvey, MIN_STREAMED_VERTICES, Surveyed, survey_layers};
pub use self::tiling::TilingPlan;
