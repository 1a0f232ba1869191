//! Builds a quadtree from the top down.
//!
//! Each cell starts from its parent's segments. It drops those that cannot come near it, and splits those whose
//! splitter is certain to be active for every pixel that uses the cell.

use bevy::math::DVec2;
use bevy::prelude::*;
use drape_geometry::plane::Bounds;
use drape_geometry::simplify::LENS_SLOPE;
use rayon::prelude::*;

use super::cell::{Cell, GRID_LEVEL, Windings, east_crossing, north_crossing};
use super::lists::{Content, TaggedArc};
use super::nodes::{Nodes, Segment, Texel};

/// The side of the smallest cell is 2 to this power, in steps of the lattice.
const MIN_CELL_SHIFT: u32 = 5;
/// A segment whose edges are this many times longer than a cell is no reason to subdivide it. Where many lines meet or
/// run together, no subdivision would separate them.
const MAX_EDGE_CELLS: f64 = 12.0;

/// The number of cells in the full grids of all the levels above `level`.
const fn cells_above(level: u32) -> usize {
    (1 << (2 * level)) / 3
}

/// The parameters of one quadtree.
pub struct QuadtreeBuilder<'a> {
    pub nodes: &'a Nodes,
    pub content: Content<'a>,
    /// A cell is at least this many pixels wide for the pixels that use it.
    pub cell_px: f64,
    /// A cell is not subdivided if a pixel takes no more steps than this in it.
    pub leaf_steps: u32,
    pub focal_px: f64,
    pub lattice_step_m: f64,
    /// A cell lists every segment that comes within `reach_px` pixels plus `reach_m` metres of it.
    pub reach_px: f64,
    pub reach_m: f64,
}

/// A cell of a full grid, with its list and all its descendants. Addresses count from that cell, which is the first
/// texel.
struct Subtree {
    texels: Vec<Texel>,
    /// The texels that are cells. Their first two words are addresses, or zero.
    cells: Vec<u32>,
}

impl Subtree {
    fn offset_addresses(&mut self, offset: u32) {
        for &cell in &self.cells {
            for address in &mut self.texels[cell as usize][..2] {
                if *address != 0 {
                    *address += offset;
                }
            }
        }
    }
}

impl QuadtreeBuilder<'_> {
    /// Returns the texels of the quadtree, for a texture in which they start at `address`.
    ///
    /// The root cell has its lowest corner at `corner`, and a side of 2 to the power `shift`.
    pub fn build(&self, arcs: &[TaggedArc], corner: IVec2, shift: u32, address: u32) -> Vec<Texel> {
        let mut texels = vec![[0; 4]; cells_above(GRID_LEVEL + 1)];
        let mut grid = vec![self.root(arcs, corner, shift)];
        for level in 0..=GRID_LEVEL {
            let subtrees: Vec<Subtree> = grid.par_iter().map(|cell| self.subtree(cell)).collect();
            for (index, mut subtree) in subtrees.into_iter().enumerate() {
                // The cell itself goes into the grid, and the rest of its subtree at the end.
                subtree.offset_addresses(address + texels.len() as u32 - 1);
                texels[cells_above(level) + index] = subtree.texels[0];
                texels.extend(&subtree.texels[1..]);
            }
            if level < GRID_LEVEL {
                grid = self.next_grid(&grid, level);
            }
        }
        texels
    }

    fn root(&self, arcs: &[TaggedArc], corner: IVec2, shift: u32) -> Cell {
        let segments = arcs.iter().flat_map(|&(arc, tags)| self.nodes.roots(arc, tags)).collect();
        let centre = corner + (1 << (shift - 1));
        let mut root = Cell { centre, shift, level: 0, segments, windings: Windings::default() };
        if self.content.needs_windings() {
            let anchor = root.anchor();
            for &segment in &root.segments {
                root.windings.add(segment.tags, east_crossing(self.nodes.ends(segment), anchor));
            }
        }
        root
    }

    /// The children of all the cells of one level, row by row.
    fn next_grid(&self, grid: &[Cell], level: u32) -> Vec<Cell> {
        let parent_side = 1 << level;
        let child = |index: usize| {
            let x = index % (2 * parent_side);
            let y = index / (2 * parent_side);
            self.child(&grid[y / 2 * parent_side + x / 2], x % 2 + y % 2 * 2)
        };
        (0..4 * grid.len()).into_par_iter().map(child).collect()
    }

    fn subtree(&self, cell: &Cell) -> Subtree {
        let mut subtree = Subtree { texels: vec![[0; 4]], cells: vec![0] };
        if cell.level >= self.content.first_level() {
            self.write_cell(cell, 0, &mut subtree);
        }
        subtree
    }

    /// Writes a cell into the texel at `address`, and appends its list and any children below the full grids.
    fn write_cell(&self, cell: &Cell, address: usize, subtree: &mut Subtree) {
        let list_start = subtree.texels.len() as u32;
        let background = self.content.write_list(self.nodes, cell, self.pixel_steps(cell.shift), &mut subtree.texels);
        let list_length = subtree.texels.len() as u32 - list_start;
        subtree.texels[address] = [0, if list_length > 0 { list_start } else { 0 }, list_length, background];

        if cell.level >= GRID_LEVEL && self.should_subdivide(cell) {
            let children = subtree.texels.len();
            subtree.texels[address][0] = children as u32;
            subtree.texels.extend([[0; 4]; 4]);
            subtree.cells.extend(children as u32..children as u32 + 4);
            for quadrant in 0..4 {
                self.write_cell(&self.child(cell, quadrant), children + quadrant, subtree);
            }
        }
    }

    fn should_subdivide(&self, cell: &Cell) -> bool {
        let side = f64::from(1 << cell.shift);
        if cell.shift <= MIN_CELL_SHIFT || side * self.lattice_step_m <= self.reach_m {
            return false;
        }
        let has_short_edges = |segment: &&Segment| {
            let [a, b] = self.nodes.ends(**segment);
            (b - a).as_dvec2().length() < MAX_EDGE_CELLS * side * f64::from(segment.length)
        };
        // From close by, a pixel walks down each tree as far as it goes.
        let steps: u32 = cell.segments.iter().filter(has_short_edges).map(|segment| 1 + segment.length.ilog2()).sum();
        steps > self.leaf_steps
    }

    /// The size of the largest pixel that uses a cell with this shift, in steps of the lattice.
    fn pixel_steps(&self, shift: u32) -> f64 {
        f64::from(1 << shift) / self.cell_px
    }

    fn child(&self, parent: &Cell, quadrant: usize) -> Cell {
        let nodes = self.nodes;
        let shift = parent.shift - 1;
        let level = parent.level + 1;
        let half_side = 1 << (shift - 1);
        let direction = IVec2::new(quadrant as i32 % 2, quadrant as i32 / 2) * 2 - 1;
        let centre = parent.centre + direction * half_side;
        let mut cell = Cell { centre, shift, level, segments: Vec::new(), windings: parent.windings.clone() };

        let pixel_steps = self.pixel_steps(shift);
        let reach =
            f64::from(half_side) + 1.01 * self.reach_px * pixel_steps + self.reach_m / self.lattice_step_m + 4.0;
        // The farthest that the camera can be when it uses this cell. The first level that has lists serves any
        // distance.
        let max_distance_m = if level > self.content.first_level() {
            1.01 * pixel_steps * self.lattice_step_m * self.focal_px
        } else {
            f64::INFINITY
        };
        let from_centre = |point: IVec2| point.as_dvec2() - centre.as_dvec2();
        let may_be_inactive = |node: u32| {
            let to_far_corner = from_centre(nodes.position(node)).abs() + f64::from(half_side);
            nodes.radius_m(node) <= max_distance_m + LENS_SLOPE * (to_far_corner.length() * self.lattice_step_m)
        };

        // The windings are carried from the parent's anchor to this cell's: first east or west, and then north or
        // south.
        let needs_windings = self.content.needs_windings();
        let old_anchor = parent.anchor();
        let anchor = cell.anchor();
        let turn = old_anchor.with_x(anchor.x);

        let mut stack = Vec::new();
        for &inherited in &parent.segments {
            if needs_windings {
                let ends = nodes.ends(inherited);
                let along_x = east_crossing(ends, turn) - east_crossing(ends, old_anchor);
                let along_y = north_crossing(ends, anchor) - north_crossing(ends, turn);
                cell.windings.add(inherited.tags, along_x + along_y);
            }
            stack.push(inherited);
            while let Some(segment) = stack.pop() {
                let ends = nodes.ends(segment);
                if !may_touch_square(ends.map(from_centre), nodes.error(segment), reach) {
                    continue;
                }
                if segment.splitter().is_none_or(may_be_inactive) {
                    cell.segments.push(segment);
                    continue;
                }
                let halves = nodes.halves(segment);
                if needs_windings {
                    let [first, second] = halves.map(|half| east_crossing(nodes.ends(half), anchor));
                    cell.windings.add(segment.tags, first + second - east_crossing(ends, anchor));
                }
                stack.extend(halves.into_iter().rev());
            }
        }
        cell
    }
}

/// Whether anything within `error` of a segment may touch the square that extends by `reach` round the origin.
fn may_touch_square([a, b]: [DVec2; 2], error: f64, reach: f64) -> bool {
    let along = b - a;
    Bounds::from_points([a, b]).intersects(Bounds::from_points([DVec2::ZERO]).grown(reach + error))
        && a.perp_dot(along).abs() <= reach * along.abs().element_sum() + error * along.length()
}
