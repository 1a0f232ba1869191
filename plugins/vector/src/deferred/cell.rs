//! One cell of the quadtree, and the exact winding numbers at one point of it.

use bevy::prelude::*;

use super::nodes::Segment;

/// Down to this level every cell exists, so a pixel can jump straight to its cell there.
pub const GRID_LEVEL: u32 = 7;
/// The batch on a side of a border that has no polygon.
pub const NO_BATCH: u32 = u32::MAX;

/// A square of the lattice, with every segment that may come near it.
pub struct Cell {
    pub centre: IVec2,
    /// The cell's side is 2 to this power.
    pub shift: u32,
    pub level: u32,
    pub segments: Vec<Segment>,
    /// The winding numbers at the cell's anchor, with the map refined as far as `segments` are.
    pub windings: Windings,
}

impl Cell {
    /// The point at which the cell's winding numbers are known. Must match `find_cell` in `deferred.wgsl`.
    ///
    /// It is off the centre, because the lines of gridded data would pass exactly through that.
    pub fn anchor(&self) -> IVec2 {
        self.centre + ((IVec2::splat(1 << self.shift) / IVec2::new(23, 7)) & !1)
    }
}

/// How many times a batch of polygons winds round a point.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Winding {
    pub batch: u32,
    pub turns: i32,
}

/// The winding numbers that are not zero, sorted by batch.
#[derive(Clone, Default)]
pub struct Windings(pub Vec<Winding>);

impl Windings {
    /// Adds `turns` to the batch on the left of a border, and subtracts it from the batch on the right.
    #[inline]
    pub fn add(&mut self, [left, right]: [u32; 2], turns: i32) {
        if turns != 0 {
            self.add_to_batch(left, turns);
            self.add_to_batch(right, -turns);
        }
    }

    fn add_to_batch(&mut self, batch: u32, turns: i32) {
        if batch == NO_BATCH {
            return;
        }
        match self.0.binary_search_by_key(&batch, |winding| winding.batch) {
            Ok(index) if self.0[index].turns == -turns => {
                self.0.remove(index);
            }
            Ok(index) => self.0[index].turns += turns,
            Err(index) => self.0.insert(index, Winding { batch, turns }),
        }
    }
}

/// Whether `point` is to the left of the line from `a` to `b`, exactly.
///
/// A point on the line counts as moved slightly east, and by far less than that north.
pub fn is_left([a, b]: [IVec2; 2], point: IVec2) -> bool {
    let along = b.as_i64vec2() - a.as_i64vec2();
    let offset = point.as_i64vec2() - a.as_i64vec2();
    (along.x * offset.y - along.y * offset.x, -along.y, along.x) > (0, 0, 0)
}

/// What a segment adds to the winding number at `point`, counted along the ray that goes east from it.
///
/// Vertices have odd coordinates and `point` must have even ones, so the ray never passes through a vertex.
#[inline]
pub fn east_crossing(ends: [IVec2; 2], point: IVec2) -> i32 {
    ray_crossing(ends, point, ends.map(|end| end.y > point.y))
}

/// Like [`east_crossing`], along the ray that goes north.
#[inline]
pub fn north_crossing(ends: [IVec2; 2], point: IVec2) -> i32 {
    ray_crossing(ends, point, ends.map(|end| end.x < point.x))
}

/// The last argument says for each end of the segment whether it is to the left of the ray.
#[inline]
fn ray_crossing(ends: [IVec2; 2], point: IVec2, [starts_left, ends_left]: [bool; 2]) -> i32 {
    if starts_left == ends_left || is_left(ends, point) != ends_left {
        0
    } else if ends_left {
        1
    } else {
        -1
    }
}
