//! Map simplification that never changes topology. It needs no engine, GPU or GDAL.
//!
//! Start at [`Simplifier`]. Whatever the [`Method`]:
//!
//! - nothing new crosses or touches, and shared borders stay shared;
//! - junctions stay, and no ring collapses or vanishes;
//! - islands and control points keep their side;
//! - the tolerance is a true bound, and the result is the same on any number of threads.

mod antimeridian;
mod bending;
mod box_tree;
mod certificate;
mod check;
mod clean;
mod clip;
mod compliance;
mod descent;
mod footprints;
mod ground;
mod monotone;
mod network;
mod paths;
mod plane;
mod rounding;
mod runs;
mod shortcut;
mod simplify;
mod solids;
mod verdicts;
mod vertices;

pub use geo;

pub use self::ground::Metric;
pub use self::simplify::{Keep, Method, Simplified, Simplifier};

/// The working parts, for drape's other crates. They change without notice.
#[doc(hidden)]
pub mod internal {
    pub use crate::antimeridian::{Wrap, turn};
    pub use crate::bending::{AddedVertices, Reprojection, vertices_for_reprojection};
    pub use crate::box_tree::cut;
    pub use crate::check::{Changes, Fault, FaultKind, changes, faults};
    pub use crate::clean::{Cleaned, Cleaner, Repairs, Rings};
    pub use crate::clip::{clip_line, clip_ring};
    pub use crate::compliance::{Compliance, CpuCompliance, Tile, judge_in_tiles};
    pub use crate::ground::{Ellipsoid, GroundScale, LocalScale, Projection};
    pub use crate::monotone::pieces;
    pub use crate::network::{ArcUse, Arcs, Kept, Network};
    pub use crate::paths::{Path, PathKind, Paths};
    pub use crate::plane::{
        Bounds, breaks_within, is_inside, length_of, lengths_along, nearest_share, segment_distance, signed_area,
    };
    pub use crate::rounding::{round, round_on_globe, rounding_reach};
    pub use crate::shortcut::{Shortcut, Stretch};
    pub use crate::simplify::{Branch, LENS_SLOPE, RefinementTrees, Selection, Viewpoint, paths_of, select};
    pub use crate::verdicts::{Judge, Rank};
    pub use crate::vertices::{FormerRings, Step, Vertex, position};
}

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
