//! ε-Voronoi compliance: does a shortcut stay in its own piece's cell?
//!
//! The papers rasterise the cells as cones. A raster must resolve the closest pair of lines, so its
//! cost follows the map's area, and it has to be redrawn for each ε. We ask the question where it
//! arises instead: at samples along the shortcut, is a segment of another piece nearer than the
//! shortcut's own stretch? That costs by the shortcut, and its answer holds for every ε at or above
//! the shortcut's error. Whatever slips between two samples is caught by the certificate.

mod cpu;
mod tile;

pub use self::cpu::CpuCompliance;
pub use self::tile::{ComplianceTile, test_in_tiles};
use crate::Error;
use crate::network::Network;
use crate::shortcut::Shortcut;

/// Somewhere to run the compliance test.
pub trait Compliance: Sync {
    /// One verdict for each of `shortcuts`.
    fn test(&self, network: &Network, shortcuts: &[Shortcut]) -> Result<Vec<bool>, Error>;
}
