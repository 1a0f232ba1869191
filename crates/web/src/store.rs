//! The interface to wherever tiles are kept.

use crate::mercator::TileId;

/// Gives the encoded bytes of tiles, such as those of PNG files. It is called from several threads at once.
pub trait TileStore: Send + Sync {
    /// Returns the bytes of `tile`, or `None` if the store has no such tile.
    fn tile(&self, tile: TileId) -> Result<Option<Vec<u8>>, String>;
}
