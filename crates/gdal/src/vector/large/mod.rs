//! Layers that are too large to hold. They are prepared once, as tiles in the cache, and streamed from there.
//!
//! The tiles are in the frame of a scene, which may itself follow from the layer. So there are two steps: a *survey*
//! learns a layer's CRS and extent from as little of it as it can, and once the frame is known it is *prepared*.

mod prepare;
mod progress;
mod survey;
mod version;

pub use self::prepare::PlacedLargeLayer;
pub use self::progress::Progress;
pub use self::survey::{LargeLayer, Surveyed, survey_layers};

use super::batches::Batch;

/// A layer that has so many vertices is large.
pub const LEAST_LARGE_VERTICES: usize = 1_000_000;

/// Whether a batch is as much of a large layer as is held at once.
fn is_full(batch: &Batch) -> bool {
    const MOST_VERTICES: usize = 250_000;
    const MOST_VALUES: usize = 500_000;
    batch.paths.vertex_count() >= MOST_VERTICES || batch.rows * batch.values.len().max(1) >= MOST_VALUES
}
