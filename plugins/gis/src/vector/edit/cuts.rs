//! What became of the paths of one layer, by their coordinates.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use drape_geometry::internal::{Step, Vertex, position};
use glam::DVec2;
use rustc_hash::FxHashMap;
use xxhash_rust::xxh3::xxh3_128;

struct Cut {
    steps: Vec<Step>,
    is_claimed: AtomicBool,
}

/// It has only the paths that changed.
#[derive(Default)]
pub(in crate::vector) struct Cuts(FxHashMap<(u128, usize), Cut>);

/// A hash of a path, and its length. The coordinates themselves would be another copy of the map.
fn key(positions: impl Iterator<Item = DVec2>) -> (u128, usize) {
    // Parsers differ in the sign of zero, and in which NaN they give.
    let bits = |number: f64| if number.is_finite() { (number + 0.0).to_bits() } else { u64::MAX };
    let all: Vec<[u64; 2]> = positions.map(|position| position.to_array().map(bits)).collect();
    (xxh3_128(bytemuck::cast_slice(&all)), all.len())
}

impl Cuts {
    pub fn add(&mut self, vertices: &[Vertex], steps: Vec<Step>) {
        self.0.insert(key(vertices.iter().map(position)), Cut { steps, is_claimed: AtomicBool::new(false) });
    }

    pub fn merge(&mut self, other: Self) {
        self.0.extend(other.0);
    }

    /// What became of the path with these vertices, unless it is unchanged.
    pub(super) fn claim(&self, positions: impl Iterator<Item = DVec2>) -> Option<&[Step]> {
        if self.0.is_empty() {
            return None;
        }
        let cut = self.0.get(&key(positions))?;
        cut.is_claimed.store(true, Relaxed);
        Some(&cut.steps)
    }

    pub(super) fn holds(&self, positions: impl Iterator<Item = DVec2>) -> bool {
        self.0.contains_key(&key(positions))
    }

    pub(super) fn are_all_claimed(&self) -> bool {
        self.0.values().all(|cut| cut.is_claimed.load(Relaxed))
    }
}
