//! Map simplification that never changes topology. It needs no engine, GPU or GDAL.
//!
//! Start at [`Simplifier`]. Whatever the [`Method`]:
//!
//! - nothing new crosses or touches, and shared borders stay shared;
//! - junctions stay, and no ring collapses or vanishes;
//! - islands and control points keep their side;
//! - the tolerance is a true bound, and the result is the same on any number of threads.

pub mod antimeridian;
pub mod box_tree;
mod certificate;
pub mod check;
pub mod clean;
pub mod clip;
pub mod compliance;
mod footprints;
pub mod ground;
pub mod monotone;
pub mod network;
pub mod paths;
pub mod plane;
pub mod ranking;
pub mod reprojection;
pub mod rounding;
mod segment_index;
pub mod shortcut;
pub mod simplify;
mod solids;
mod tree_certifier;
pub mod vertices;

pub use geo;

pub use self::ground::Metric;
pub use self::simplify::{Keep, Method, Simplified, Simplifier};

/// Why a map could not be simplified.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Neither a tolerance nor a count was set.
    #[error("give a tolerance, or a number of vertices to keep")]
    NoGoal,
    /// A tolerance is negative or not a number.
    #[error("a tolerance must be zero or more, not {0}")]
    Tolerance(f64),
    /// The share to keep is outside 0 to 1.
    #[error("the share to keep must be from 0 to 1, not {0}")]
    Share(f64),
    /// The [`Metric`]'s unit is not a positive number.
    #[error("a map unit must be a positive length, not {0}")]
    Unit(f64),
    /// A coordinate is infinite, not a number, or beyond 10¹⁸.
    #[error("a coordinate is not a finite number")]
    NotFinite,
    /// The map has more vertices than can be indexed.
    #[error("{0} vertices are more than the limit of {limit}", limit = paths::Paths::MAX_COORDS)]
    TooLarge(usize),
    /// So many segments cross so nearly in one place that they cannot be given vertices in common.
    #[error("its borders are too tangled to be repaired; try a larger snapping distance")]
    Tangled,
    /// The GPU could not run the compliance test.
    #[error("the GPU failed: {0}")]
    Gpu(String),
}
