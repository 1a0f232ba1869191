//! A run of consecutive points of one arc.

use std::ops::Range;

/// The part of an arc from point `first` to point `last`. Points are indices into
/// [`Arcs::points`](crate::network::Arcs::points).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stretch {
    /// The index of the arc.
    pub arc: u32,
    /// The first point of the stretch.
    pub first: u32,
    /// The last point of the stretch, which is included.
    pub last: u32,
}

impl Stretch {
    /// The points between the two ends, which a shortcut would remove.
    pub fn interior(self) -> Range<usize> {
        self.first as usize + 1..self.last as usize
    }

    /// All points of the stretch, including both ends.
    pub(crate) fn points(self) -> Range<usize> {
        self.first as usize..self.last as usize + 1
    }

    /// The parts before and after `point`, which both include it.
    pub fn split_at(self, point: u32) -> [Self; 2] {
        [Self { last: point, ..self }, Self { first: point, ..self }]
    }
}
