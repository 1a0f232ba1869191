//! ε-Voronoi compliance: the test that a shortcut stays nearer to its own piece than to any other.
//!
//! The papers rasterise the pieces' Voronoi cells as cones. A raster must resolve the closest pair of lines, so its
//! cost grows with the map's area, and it has to be drawn again for each tolerance ε. We sample each shortcut instead,
//! and ask whether a segment of another piece is nearer to a sample than the shortcut's own stretch is. The cost then
//! depends only on the number of shortcuts, and the answer holds for every ε at or above the shortcut's error.
//!
//! Sampling can miss an intruder. That does no harm, since every shortcut must also pass the exact certificate.

mod backend;
mod cpu;
mod tile;

pub use self::backend::Compliance;
pub use self::cpu::CpuCompliance;
pub use self::tile::{ComplianceTile, TileNode, TileShortcut, test_in_tiles};
