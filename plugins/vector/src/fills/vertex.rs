//! The vertices of prisms, and the triangles of their caps.

use bevy::prelude::*;
use bytemuck::{Pod, Zeroable};

use crate::mesh::{END_OF_STRIP, MAX_VERTEX_OFFSET};

/// The position of `cap_ahead` in [`PrismVertex::links`]. Must match `fills.wgsl`.
const CAP_AHEAD_SHIFT: usize = 12;

/// A bottom and a top, as 16-bit fractions of the ground's whole range of heights.
pub type HeightRange = [u16; 2];

/// The range that holds no heights. Extending it by another gives that other.
pub const NO_HEIGHTS: HeightRange = [u16::MAX, 0];

/// A vertical edge of a prism.
#[derive(Clone, Copy, PartialEq)]
pub struct Post {
    /// A point of the lattice.
    pub position: IVec2,
    pub height_range: HeightRange,
}

impl Post {
    /// This post, made tall enough to hold another range as well.
    pub fn extended(self, [bottom, top]: HeightRange) -> Self {
        Self { height_range: [self.height_range[0].min(bottom), self.height_range[1].max(top)], ..self }
    }

    /// A vertex with a wall that leads to the next vertex.
    pub fn wall_start(self) -> PrismVertex {
        PrismVertex { position: self.position.into(), height_range: self.height_range, links: 0 }
    }

    /// A vertex from which no wall starts.
    pub fn wall_end(self) -> PrismVertex {
        PrismVertex { links: END_OF_STRIP, ..self.wall_start() }
    }
}

/// A [`Post`] on the GPU. Matches `PrismVertex` in `fills.wgsl`.
#[derive(Clone, Copy, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct PrismVertex {
    position: [i32; 2],
    height_range: HeightRange,
    /// How many vertices back and ahead the other corners of this vertex's cap triangle are, and [`END_OF_STRIP`].
    links: u32,
}

/// Gives each vertex of a ring, except the first and the last, one triangle of the prism's top and bottom.
///
/// Stencil counts are signed, so any triangles whose edges add up to the ring will do. A fan would be simplest, but its
/// triangles are as long as the ring is wide, and overlap each other. Here every other vertex is cut off by the chord
/// between its neighbours, then every other one that remains, and so on. That makes most of the triangles tiny.
pub fn add_caps(ring: &mut [PrismVertex]) {
    debug_assert!(ring.len() <= MAX_VERTEX_OFFSET);
    let last = ring.len().saturating_sub(1);
    for (index, vertex) in ring.iter_mut().enumerate().take(last).skip(1) {
        let back = 1 << index.trailing_zeros();
        let ahead = back.min(last - index);
        vertex.links |= (back | ahead << CAP_AHEAD_SHIFT) as u32;
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;

    #[test]
    fn the_edges_of_the_cap_triangles_add_up_to_the_ring() {
        for length in (3..70).chain([MAX_VERTEX_OFFSET]) {
            let mut ring = vec![PrismVertex::zeroed(); length];
            add_caps(&mut ring);

            let mut edge_sums = BTreeMap::new();
            let mut add_edge = |from: usize, to: usize, weight: i32| {
                *edge_sums.entry((from.min(to), from.max(to))).or_insert(0) += if from < to { weight } else { -weight };
            };
            for (index, vertex) in ring.iter().enumerate() {
                add_edge(index, (index + 1) % length, -1);
                let links = vertex.links as usize;
                if links != 0 {
                    let first = index - links % (1 << CAP_AHEAD_SHIFT);
                    let last = index + (links >> CAP_AHEAD_SHIFT);
                    for (from, to) in [(first, index), (index, last), (last, first)] {
                        add_edge(from, to, 1);
                    }
                }
            }
            assert!(edge_sums.values().all(|&sum| sum == 0), "{length} vertices");
        }
    }
}
