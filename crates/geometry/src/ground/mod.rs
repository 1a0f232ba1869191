//! Converts lengths and areas in a map's coordinates to metres on the ground.
//!
//! Topology is always decided on the coordinates as they are, and an edge is straight in the map's own CRS. Only
//! lengths and areas pass through this module. They are measured with the scale at the place in question. That is
//! accurate because a tolerance is far smaller than the distance over which a projection's scale changes.
//!
//! A [`GroundScale`] is built from a [`Metric`], which covers the common cases with formulas, or from any
//! [`Projection`].

mod ground_scale;
mod local_scale;
mod metric;
mod projection;
mod scale_field;

pub use self::ground_scale::GroundScale;
pub use self::local_scale::LocalScale;
pub use self::metric::Metric;
pub use self::projection::{Ellipsoid, Projection};
