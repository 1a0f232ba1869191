//! What became of the paths of one layer, by their coordinates.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use drape_geometry::vertices::{Vertex, VertexSource, position};
use glam::DVec2;
use rustc_hash::FxHashMap;

use crate::vector::changes::lineage::fingerprint;

struct Cut {
    steps: Vec<VertexSource>,
    is_claimed: AtomicBool,
}

/// It has only the paths that changed, by their hashes. The coordinates themselves would be another copy of the map.
#[derive(Default)]
pub(crate) struct Cuts(FxHashMap<u128, Cut>);

impl Cuts {
    pub fn add(&mut self, vertices: &[Vertex], steps: Vec<VertexSource>) {
        self.0.insert(fingerprint(vertices.iter().map(position)), Cut { steps, is_claimed: AtomicBool::new(false) });
    }

    pub fn merge(&mut self, other: Self) {
        self.0.extend(other.0);
    }

    /// What became of the path with these vertices, unless it is unchanged.
    pub(crate) fn claim(&self, positions: impl Iterator<Item = DVec2>) -> Option<&[VertexSource]> {
        if self.0.is_empty() {
            return None;
        }
        let cut = self.0.get(&fingerprint(positions))?;
        cut.is_claimed.store(true, Relaxed);
        Some(&cut.steps)
    }

    pub(crate) fn are_all_claimed(&self) -> bool {
        self.0.values().all(|cut| cut.is_claimed.load(Relaxed))
    }
}
