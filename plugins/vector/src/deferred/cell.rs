//! One square of the index, and the exact windings at a point of it.

use bevy::prelude::*;

use super::nodes::Segment;

/// Down to this level every cell exists, so that a pixel goes straight to it.
pub const GRID_LEVEL: u32 = 7;
pub const NO_BATCH: u32 = u32::MAX;

/// A square of the lattice, with all that may come near it.
pub struct Cell {
    pub centre: IVec2,
    /// Its side is 2 to this power.
    pub shift: u32,
    pub level: u32,
    pub segments: Vec<Segment>,
    /// At its [`anchor`], by its own segments.
    pub windings: Windings,
}

/// The point of a cell at which its windings are known. It is off the middle, through which the lines of
/// regular data would pass exactly. `deferred.wgsl` has the same rule.
pub fn anchor(centre: IVec2, shift: u32) -> IVec2 {
    centre + ((IVec2::splat(1 << shift) / IVec2::new(23, 7)) & !1)
}

/// How often a batch winds round a point.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Winding {
    pub batch: u32,
    pub turns: i32,
}

/// Of the batches that wind round a point at all, in ascending order.
#[derive(Clone, Default)]
pub struct Windings(pub Vec<Winding>);

impl Windings {
    #[inline]
    pub fn add(&mut self, [left, right]: [u32; 2], turns: i32) {
        if turns == 0 {
            return;
        }
        for (batch, turns) in [(left, turns), (right, -turns)].into_iter().filter(|&(batch, _)| batch != NO_BATCH) {
            match self.0.binary_search_by_key(&batch, |winding| winding.batch) {
                Ok(at) if self.0[at].turns == -turns => _ = self.0.remove(at),
                Ok(at) => self.0[at].turns += turns,
                Err(at) => self.0.insert(at, Winding { batch, turns }),
            }
        }
    }
}

/// Exact. A point on the line counts as moved a little east, and far less north.
pub fn is_left([a, b]: [IVec2; 2], p: IVec2) -> bool {
    let (along, offset) = (b.as_i64vec2() - a.as_i64vec2(), p.as_i64vec2() - a.as_i64vec2());
    (along.x * offset.y - along.y * offset.x, -along.y, along.x) > (0, 0, 0)
}

/// What a segment adds to the winding round `p`, by the ray east from it. Vertices are odd and `p` is even.
#[inline]
pub fn east_crossing(ends: [IVec2; 2], p: IVec2) -> i32 {
    crossing(ends.map(|end| end.y > p.y), || is_left(ends, p))
}

/// The same by the ray north.
#[inline]
pub fn north_crossing(ends: [IVec2; 2], p: IVec2) -> i32 {
    crossing(ends.map(|end| end.x < p.x), || is_left(ends, p))
}

fn crossing([from_left, to_left]: [bool; 2], has_point_on_left: impl FnOnce() -> bool) -> i32 {
    if from_left != to_left && has_point_on_left() == to_left { i32::from(to_left) * 2 - 1 } else { 0 }
}
