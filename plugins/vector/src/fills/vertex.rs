//! The tops and bottoms of prisms.
//!
//! Stencil counts are signed, so any triangles whose edges add up to a ring will do for its caps. A fan is the simplest,
//! but each of its triangles is as long as the ring is wide, and they lie over each other. Here every other vertex is cut
//! off by the chord between its neighbours, then every other one that is left, and so on. So most triangles are tiny.

use crate::mesh::vertices::{MOST_OFFSET, Record};

/// A record's word has how far back its triangle's first corner is and, from this bit on, how far ahead its last.
/// `fills.wgsl` has it too.
const AHEAD_SHIFT: usize = 12;

/// Gives each record of a ring, but the first and the last, one triangle of its caps.
pub fn add_caps(ring: &mut [Record]) {
    debug_assert!(ring.len() <= MOST_OFFSET);
    let last = ring.len().saturating_sub(1);
    for (index, record) in ring.iter_mut().enumerate().take(last).skip(1) {
        let back = 1 << index.trailing_zeros();
        let ahead = back.min(last - index);
        record.word |= (back | ahead << AHEAD_SHIFT) as u32;
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use bytemuck::Zeroable;

    use super::*;

    #[test]
    fn the_edges_of_the_triangles_add_up_to_the_ring() {
        for length in (3..70).chain([MOST_OFFSET]) {
            let mut ring = vec![Record::zeroed(); length];
            add_caps(&mut ring);
            let mut sums = BTreeMap::new();
            let mut add = |from: usize, to: usize, weight: i32| {
                *sums.entry((from.min(to), from.max(to))).or_insert(0) += if from < to { weight } else { -weight };
            };
            for (index, word) in ring.iter().map(|record| record.word as usize).enumerate() {
                add(index, (index + 1) % length, -1);
                if word != 0 {
                    let (first, last) = (index - word % (1 << AHEAD_SHIFT), index + (word >> AHEAD_SHIFT));
                    [(first, index), (index, last), (last, first)].into_iter().for_each(|(a, b)| add(a, b, 1));
                }
            }
            assert!(sums.values().all(|&sum| sum == 0), "{length} records");
        }
    }
}
