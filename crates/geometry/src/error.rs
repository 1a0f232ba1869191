//! The crate's error type.

/// The largest number of coordinates in a map. With this limit, an index and a flag together fit in 32 bits.
pub(crate) const MAX_COORDS: usize = 1_000_000_000;

/// Why a map could not be simplified, checked or cleaned.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The simplifier has neither a tolerance nor a vertex count.
    #[error("give a tolerance, or a number of vertices to keep")]
    NoGoal,
    /// A tolerance or a snapping distance is negative or not a number.
    #[error("a tolerance must be zero or more, not {0}")]
    Tolerance(f64),
    /// The fraction of vertices to keep is not between 0 and 1.
    #[error("the fraction of vertices to keep must be from 0 to 1, not {0}")]
    Share(f64),
    /// A unit or a radius in the [`Metric`](crate::Metric) is not a positive number.
    #[error("a map unit must be a positive length, not {0}")]
    Unit(f64),
    /// A coordinate is infinite, not a number, or beyond 10¹⁸.
    #[error("a coordinate is not a finite number")]
    NotFinite,
    /// The map has more vertices than can be indexed.
    #[error("the map has {0} vertices, which is more than the limit of {MAX_COORDS}")]
    TooLarge(usize),
    /// Two maps that are to be compared have different numbers of geometries.
    #[error("the original has {original} geometries and its simplification has {simplified}, so they cannot be paired")]
    CountMismatch {
        /// The number of original geometries.
        original: usize,
        /// The number of simplified geometries.
        simplified: usize,
    },
    /// So many segments cross in nearly the same place that the cleaner cannot give them common vertices.
    #[error("the borders are too tangled to be repaired; try a larger snapping distance")]
    Tangled,
    /// The GPU could not run the compliance test.
    #[error("the GPU failed: {0}")]
    Gpu(String),
}
