//! The grid of tiles that prisms are clipped to.

use bevy::math::DVec2;
use bevy::prelude::*;
use drape_geometry::plane::Bounds;
use drape_render::{Box3, Heights};

use super::tile_groups::TileGroups;
use super::vertex::{HeightRange, NO_HEIGHTS, Post};
use crate::mesh::Lattice;

/// Square tiles over an area, each with the range of heights in it.
///
/// The grid's lines are at even lattice coordinates and vertices are at odd ones, so no vertex lies on a line.
pub struct TileGrid {
    lattice: Lattice,
    /// All geometry is clamped to this area.
    area: Bounds,
    /// The grid's lowest corner on the lattice.
    origin: IVec2,
    /// The side of a tile in lattice steps.
    side: i32,
    count: IVec2,
    /// The minimum and the extent of all heights, which a [`HeightRange`] is relative to.
    pub height_range_m: [f64; 2],
    /// The box round the ground in each tile, row by row.
    pub boxes: Vec<Box3>,
    pub groups: TileGroups,
}

impl TileGrid {
    pub fn new(ground: &(dyn Heights + 'static), area: Bounds, lattice: Lattice, tiles_per_side: i32) -> Self {
        let origin = lattice.snap(area.min) - 1;
        let size = lattice.snap(area.max) - origin;
        let side = (size.max_element() / tiles_per_side + 2) & !1;
        let count = size / side + 1;

        let tile_box = |index: i32| {
            let min = origin + IVec2::new(index % count.x, index / count.x) * side;
            ground.bounding_box(Bounds { min: lattice.to_metres(min), max: lattice.to_metres(min + side) })
        };
        let boxes: Vec<Box3> = (0..count.element_product()).map(tile_box).collect();
        let groups = TileGroups::new(count.as_uvec2(), &boxes);
        let [low_m, high_m] = ground.range_m(ground.extent());
        let height_range_m = [low_m, (high_m - low_m).max(1e-3)];
        Self { lattice, area, origin, side, count, height_range_m, boxes, groups }
    }

    pub fn tile_side_m(&self) -> f64 {
        self.lattice.to_metres(self.origin + self.side).x - self.lattice.to_metres(self.origin).x
    }

    /// Packs a lowest and a highest height, rounding outwards.
    pub fn pack_heights(&self, heights_m: [f64; 2]) -> HeightRange {
        let [min_m, extent_m] = self.height_range_m;
        let [bottom, top] = heights_m.map(|height_m| (height_m - min_m) / extent_m * f64::from(u16::MAX));
        [bottom.floor() as u16, top.ceil() as u16]
    }

    /// The column and row of the tile that holds a lattice point.
    fn tile_at(&self, point: IVec2) -> IVec2 {
        (point - self.origin) / self.side
    }

    /// The lowest corner of a tile on the lattice.
    pub fn tile_corner(&self, tile: IVec2) -> IVec2 {
        self.origin + tile * self.side
    }

    /// The index of a tile in `boxes`. A tile outside the grid gets that of the nearest one inside.
    pub fn tile_index(&self, tile: IVec2) -> usize {
        let tile = tile.clamp(IVec2::ZERO, self.count - 1);
        (tile.y * self.count.x + tile.x) as usize
    }

    /// A post that is tall enough for every tile that it touches. That is up to four, if it lies on the grid's lines.
    pub fn post_at(&self, position: IVec2) -> Post {
        let low = self.tile_at(position - 1);
        let high = self.tile_at(position);
        let mut post = Post { position, height_range: NO_HEIGHTS };
        for tile in [low, high, low.with_x(high.x), high.with_x(low.x)] {
            let bounds = self.boxes[self.tile_index(tile)];
            post = post.extended(self.pack_heights([bounds.min.z, bounds.max.z]));
        }
        post
    }

    pub fn is_within_one_tile(&self, area: Bounds) -> bool {
        self.tile_at(self.snap(area.min)) == self.tile_at(self.snap(area.max))
    }

    /// The lattice point for a position, clamped to the grid's area.
    pub fn snap(&self, position: DVec2) -> IVec2 {
        self.lattice.snap(position.clamp(self.area.min, self.area.max))
    }

    /// Clamps the segment from `a` to `b` to the grid's area, and visits its vertices after `a`.
    ///
    /// The parts outside are flattened onto the area's border, which changes no winding number inside it.
    pub fn clamp_segment(&self, a: DVec2, b: DVec2, mut visit: impl FnMut(IVec2)) {
        if !(self.area.contains(a) && self.area.contains(b)) {
            let [to_min, to_max] = [self.area.min, self.area.max].map(|border| (border - a) / (b - a));
            let mut fractions = [to_min.x, to_min.y, to_max.x, to_max.y];
            fractions.sort_by(f64::total_cmp);
            for fraction in fractions {
                if fraction > 0.0 && fraction < 1.0 {
                    visit(self.snap(a.lerp(b, fraction)));
                }
            }
        }
        visit(self.snap(b));
    }

    /// Cuts the segment from `a` to `b` at the grid's lines, and visits the end of each part, finishing with `b`.
    pub fn split_segment(&self, a: IVec2, b: IVec2, mut visit: impl FnMut(IVec2, TileStep)) {
        let mut tile = self.tile_at(a);
        let last_tile = self.tile_at(b);
        while tile != last_tile {
            let corner = self.tile_corner(tile);
            let heading = (last_tile - tile).signum();
            let next_lines = corner + heading.max(IVec2::ZERO) * self.side;
            let fractions = (next_lines - a).as_dvec2() / (b - a).as_dvec2();
            let axis = usize::from(heading.x == 0 || (heading.y != 0 && fractions.y < fractions.x));

            let crossing = a.as_dvec2().lerp(b.as_dvec2(), fractions[axis]).round().as_ivec2();
            let mut crossing = crossing.clamp(corner, corner + self.side);
            crossing[axis] = next_lines[axis];
            visit(crossing, TileStep { tile, exit: heading * IVec2::AXES[axis] });
            tile[axis] += heading[axis];
        }
        visit(b, TileStep { tile: last_tile, exit: IVec2::ZERO });
    }
}

/// Where one part of a split segment lies.
#[derive(Clone, Copy)]
pub struct TileStep {
    /// The column and row of its tile.
    pub tile: IVec2,
    /// The direction in which it leaves that tile at its end, or zero if it ends inside.
    pub exit: IVec2,
}
