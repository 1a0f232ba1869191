//! The index of a tiled map.

use serde::{Deserialize, Serialize};

use super::counts::GeometryCounts;
use super::elevated::ElevatedIndex;
use super::shapes::Quantiser;
use super::sizes::SizeClasses;
use super::tile::Tile;
use crate::cache::Blob;

/// Describes the tiles of a map, and where they are in their store. It is small, and always held in memory.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct TileIndex {
    pub(crate) quantiser: Quantiser,
    pub(crate) classes: SizeClasses,
    pub(crate) counts: GeometryCounts,
    /// The [`GeometryKinds`](super::GeometryKinds) of each feature.
    pub(crate) kinds: Blob,
    pub(crate) tiles: Vec<Tile>,
    /// `None` for a map without Z.
    pub(crate) elevated: Option<ElevatedIndex>,
}
