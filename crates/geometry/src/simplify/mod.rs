//! Simplifies a whole map, to a tolerance or to a vertex count.
//!
//! [`Simplifier`] holds the settings, and simplifies `geo` geometries. [`select_vertices`] does the same work on flat
//! arrays, and returns which vertices remain, so that the caller can edit its own data. It takes these steps:
//!
//! 1. Lay the map out flat if it crosses 180°, and cut it into a [`Network`](crate::network::Network) of arcs.
//! 2. For the two methods that use shortcuts, take the largest shortcuts that are safe against the original map.
//! 3. Remove further vertices one at a time, testing each against the map as it then stands.
//! 4. Check the result near gaps and overlaps. If any has grown, keep more vertices there and start again.
//!
//! The steps remove *points* of arcs, but a quota counts the input's *vertices*. A point on a shared border stands for
//! one vertex in each path that runs along it.
//!
//! [`RefinementTrees`] prepare a map for a renderer that chooses the level of detail separately for each vertex.

mod bends;
mod geometries;
mod leaps;
mod linked_arcs;
mod methods;
mod orders;
mod refinement;
mod select;
mod selection;
mod settings;
mod suspects;
mod sweep;
mod thinning;
mod verification;

pub use self::geometries::Simplified;
pub use self::refinement::{Branch, LENS_SLOPE, RefinementTrees, Viewpoint};
pub use self::select::select_vertices;
pub use self::selection::Selection;
pub use self::settings::{Keep, Method, Simplifier};
