//! The topology of a map: its welded vertices, its shared arcs, and the points that must stay.
//!
//! | Term | Meaning |
//! |---|---|
//! | Coordinate | An entry of [`Paths::coords`](crate::paths::Paths::coords) |
//! | Vertex | All coordinates at one position, *welded* together. It is named by the index of the first of them. |
//! | Walk | A path as a list of vertices, without consecutive repeats. Each entry is a *step*. |
//! | Node | A vertex where paths end, meet or part |
//! | Arc | A chain from one node to the next. A border that two polygons share is a single arc. |
//! | Point | An entry of [`Arcs::points`]. A node has a point in each of its arcs. |
//! | Segment | The edge from one point to the next, named by its first point |
//! | Span | The part of an arc between two *pinned* points, which are points that must stay |
//! | Frozen | Of a path or a segment: all its vertices must stay |
//! | Foot | A point that is inserted into a segment, opposite a point of a border that runs beside it |
//!
//! Every proof in this crate assumes that arcs meet only at their ends. Real maps break that rule in two ways, and both
//! are dealt with here. A vertex that lies on another path's segment is inserted into that segment. Segments that cross
//! are pinned at both ends, so that the crossing stays exactly where it is. The exception is borders that weave along
//! each other, which become [`Bundles`].

mod arcs;
pub(crate) mod bundles;
pub(crate) mod contacts;
mod heights;
mod kept;
mod noding;
mod topology;
mod trace;
mod walks;
pub(crate) mod weld;

pub(crate) use self::arcs::Place;
pub use self::arcs::{ArcUse, Arcs};
pub use self::bundles::Bundles;
pub use self::kept::Kept;
pub(crate) use self::noding::NodedMap;
pub use self::topology::Network;
