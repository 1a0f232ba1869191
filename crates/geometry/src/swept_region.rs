//! The region that a chain sweeps over when it is replaced by its chord.

use glam::DVec2;

use crate::plane::{Bounds, segment_distance, winding_step};

/// A longer chain is tested in parts of this many segments, most of which a test can skip.
pub(crate) const SEGMENTS_PER_PART: usize = 64;

/// The region enclosed by a chain and its chord. It includes its boundary, except for the chord's two ends.
pub(crate) struct SweptRegion<'a> {
    chain: &'a [DVec2],
    /// The bounding box of each part of a long chain. The first test fills this in.
    part_bounds: Vec<Bounds>,
    clearance: f64,
}

impl<'a> SweptRegion<'a> {
    pub fn new(chain: &'a [DVec2]) -> Self {
        Self { chain, part_bounds: Vec::new(), clearance: 0.0 }
    }

    /// Extends the region to everything that is nearer to the chord than `clearance`.
    ///
    /// On gridded data a chord often misses a vertex only by rounding, and would touch or cross it after the next
    /// reprojection.
    pub fn with_clearance(self, clearance: f64) -> Self {
        Self { clearance, ..self }
    }

    #[inline]
    pub fn contains(&mut self, point: DVec2) -> bool {
        let start = self.chain[0];
        let end = self.chain[self.chain.len() - 1];
        if point == start || point == end {
            return false;
        }
        self.winding_number(point) != Some(0) || segment_distance(point, start, end) < self.clearance
    }

    /// How often the loop of chain and chord winds round `point`, or `None` if `point` is on the loop.
    pub fn winding_number(&mut self, point: DVec2) -> Option<i32> {
        let chain = self.chain;
        let winding_along =
            |part: &[DVec2]| part.windows(2).map(|edge| winding_step(edge[0], edge[1], point)).sum::<Option<i32>>();
        let mut winding = winding_step(chain[chain.len() - 1], chain[0], point)?;
        if chain.len() <= SEGMENTS_PER_PART {
            return Some(winding + winding_along(chain)?);
        }

        let part_starts = (0..chain.len() - 1).step_by(SEGMENTS_PER_PART);
        let parts = part_starts.map(|start| &chain[start..chain.len().min(start + SEGMENTS_PER_PART + 1)]);
        if self.part_bounds.is_empty() {
            self.part_bounds = parts.clone().map(Bounds::from_slice).collect();
        }
        for (part, bounds) in parts.zip(&self.part_bounds) {
            // A part winds round a point outside its box just as its chord does.
            winding += if bounds.contains(point) {
                winding_along(part)?
            } else {
                winding_step(part[0], part[part.len() - 1], point)?
            };
        }
        Some(winding)
    }
}
