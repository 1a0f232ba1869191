//! Repairs a *coverage*: a set of polygons that are meant to lie side by side, without gaps or overlaps.
//!
//! 1. All borders get a vertex wherever they cross, and so cut the plane into *faces*. Each face is covered by any
//!    number of features, its *owners*.
//! 2. Short *bridges* across the cracks between polygons turn those cracks into faces too, even if they reach the
//!    outside.
//! 3. A narrow face that has no owner, or several, is given to a neighbour.
//! 4. Each feature becomes the outline of its faces, which is valid whatever its rings were.
//!
//! These steps are repeated until they change nothing, so cleaning a second time changes nothing either.
//!
//! The usual way to close cracks is to snap vertices to each other. That can widen an overlap elsewhere, and each
//! repetition could carry a vertex further. Here no vertex moves. Gaps and overlaps only ever shrink, which is also why
//! the repetition ends.
//!
//! `geo`'s Boolean operations round every vertex to a different grid in each operation, after which neighbours would no
//! longer match. So `geo` is used only for measuring, and a feature that needs no repair stays as it is, bit for bit.

mod bridges;
mod comparison;
mod faces;
mod gaps;
mod geometries;
mod linework;
mod outlines;
mod overlaps;
mod overlay;
mod owners;
mod passes;
mod repairs;
mod settings;
mod specks;
mod straighten;

pub use self::geometries::Cleaned;
pub use self::outlines::Rings;
pub use self::passes::CleanedPaths;
pub use self::repairs::Repairs;
pub use self::settings::Cleaner;
