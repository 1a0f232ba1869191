//! Records which vertices each simplified path has kept.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use drape_geometry::vertices::{Vertex, VertexSource, position};
use glam::DVec2;
use rustc_hash::FxHashMap;

use super::lineage::fingerprint;

struct Cut {
    /// The source of each vertex that the path has now.
    sources: Vec<VertexSource>,
    /// Whether an editor has found the path in the file.
    is_claimed: AtomicBool,
}

/// The paths of one layer that have changed, keyed by a hash of their old coordinates. To key them by the coordinates
/// themselves would take another copy of the map.
#[derive(Default)]
pub(crate) struct Cuts(FxHashMap<u128, Cut>);

impl Cuts {
    pub(super) fn add(&mut self, old_vertices: &[Vertex], sources: Vec<VertexSource>) {
        let key = fingerprint(old_vertices.iter().map(position));
        self.0.insert(key, Cut { sources, is_claimed: AtomicBool::new(false) });
    }

    pub(super) fn merge(&mut self, other: Self) {
        self.0.extend(other.0);
    }

    /// The sources of the new vertices of the path that had `old_positions`, or `None` if it is unchanged.
    pub fn claim(&self, old_positions: impl Iterator<Item = DVec2>) -> Option<&[VertexSource]> {
        if self.0.is_empty() {
            return None;
        }
        let cut = self.0.get(&fingerprint(old_positions))?;
        cut.is_claimed.store(true, Relaxed);
        Some(&cut.sources)
    }

    /// Whether [`Cuts::claim`] has found every changed path.
    pub fn are_all_claimed(&self) -> bool {
        self.0.values().all(|cut| cut.is_claimed.load(Relaxed))
    }
}
