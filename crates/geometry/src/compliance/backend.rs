//! The interface that the CPU and the GPU implement.

use crate::Error;
use crate::network::Network;
use crate::shortcut::Shortcut;

/// A back end that runs the compliance test.
pub trait Compliance: Sync {
    /// Returns whether each of `shortcuts` is compliant, in the same order.
    fn test(&self, network: &Network, shortcuts: &[Shortcut]) -> Result<Vec<bool>, Error>;
}
