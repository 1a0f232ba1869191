//! Layers that are too large to hold. They are prepared once, as tiles in the cache, and streamed from there.
//!
//! The tiles are in the frame of a scene, which may itself follow from the layer. So there are two steps: a *survey*
//! learns a layer's CRS and extent from as little of it as it can, and once the frame is known it is *prepared*.

pub(crate) mod prepare;
pub(crate) mod progress;
pub(crate) mod survey;
pub(crate) mod version;

pub use crate::vector::large::prepare::TilingPlan;
pub use crate::vector::large::progress::Progress;
pub use crate::vector::large::survey::LayerSurvey;
pub use crate::vector::large::survey::Surveyed;
pub use crate::vector::large::survey::survey_layers;

use crate::vector::read::batches::Batch;

/// A layer that has so many vertices is large.
pub const MIN_STREAMED_VERTICES: usize = 1_000_000;

/// Whether a batch is as much of a large layer as is held at once.
fn is_full(batch: &Batch) -> bool {
    const MOST_VERTICES: usize = 250_000;
    const MOST_VALUES: usize = 500_000;
    batch.paths.vertex_count() >= MOST_VERTICES || batch.rows * batch.values.len().max(1) >= MOST_VALUES
}
