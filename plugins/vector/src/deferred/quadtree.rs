//! Builds the index from the top down. Each cell refines its parent's segments as far as is sure.

use bevy::math::DVec2;
use bevy::prelude::*;
use drape_geometry::plane::Bounds;
use drape_geometry::simplify::LENS_SLOPE;
use rayon::prelude::*;

use super::cell::{Cell, GRID_LEVEL, Windings, anchor, east_crossing, north_crossing};
use super::lists::Content;
use super::nodes::{Nodes, Segment, Texel};

const LEAST_SHIFT: u32 = 5;
/// A cell is not divided once it is this many times smaller than its shortest segment. Where many
/// lines meet or run together, no division would part them.
const LEAST_SHARE: f64 = 12.0;

pub struct Quadtree<'a> {
    pub nodes: &'a Nodes,
    pub content: Content<'a>,
    pub cell_px: f64,
    pub leaf_steps: u32,
    pub focal_px: f64,
    pub quantum_m: f64,
    pub reach_px: f64,
    pub reach_m: f64,
}

/// Texels whose addresses count from their own start.
#[derive(Default)]
struct Branch {
    texels: Vec<Texel>,
    /// Which of them are cells, whose first two words are addresses.
    cells: Vec<u32>,
}

impl Quadtree<'_> {
    /// The texels of the index, for a texture in which they start at `address`.
    pub fn build(&self, arcs: &[(u32, [u32; 2])], corner: IVec2, shift: u32, address: u32) -> Vec<Texel> {
        let segments: Vec<_> = arcs.iter().flat_map(|&(arc, tags)| self.nodes.roots(arc, tags)).collect();
        let (centre, mut windings) = (corner + (1 << (shift - 1)), Windings::default());
        for &segment in segments.iter().filter(|_| self.content.winds()) {
            windings.add(segment.tags, east_crossing(self.nodes.ends(segment), anchor(centre, shift)));
        }
        let mut texels = vec![[0; 4]; (1 << (2 * GRID_LEVEL + 2)) / 3];
        let mut grid = vec![Cell { centre, shift, level: 0, segments, windings }];
        for level in 0..=GRID_LEVEL {
            let branch = |cell: &Cell| {
                let mut branch = Branch { texels: vec![[0; 4]], cells: vec![0] };
                if level >= self.content.first_level() {
                    self.emit(cell, 0, &mut branch);
                }
                branch
            };
            for (index, mut branch) in grid.par_iter().map(branch).collect::<Vec<_>>().into_iter().enumerate() {
                let offset = address + texels.len() as u32 - 1;
                for &cell in &branch.cells {
                    let words = branch.texels[cell as usize][..2].iter_mut();
                    words.filter(|word| **word != 0).for_each(|word| *word += offset);
                }
                texels[(1 << (2 * level)) / 3 + index] = branch.texels[0];
                texels.extend(&branch.texels[1..]);
            }
            if level < GRID_LEVEL {
                let child = |i: usize| {
                    let (x, y) = (i & ((2 << level) - 1), i >> (level + 1));
                    self.child(&grid[(y / 2) << level | (x / 2)], x % 2 + y % 2 * 2)
                };
                grid = (0..4 * grid.len()).into_par_iter().map(child).collect();
            }
        }
        texels
    }

    fn emit(&self, cell: &Cell, at: usize, branch: &mut Branch) {
        let first = branch.texels.len();
        let background = self.content.list(self.nodes, cell, self.pixel(cell.shift), &mut branch.texels);
        let count = (branch.texels.len() - first) as u32;
        branch.texels[at] = [0, if count > 0 { first as u32 } else { 0 }, count, background];
        if cell.level >= GRID_LEVEL && self.divides(cell) {
            let children = branch.texels.len();
            branch.texels[at][0] = children as u32;
            branch.texels.extend([[0; 4]; 4]);
            branch.cells.extend(children as u32..children as u32 + 4);
            (0..4).for_each(|quarter| self.emit(&self.child(cell, quarter), children + quarter, branch));
        }
    }

    fn divides(&self, cell: &Cell) -> bool {
        let side = f64::from(1 << cell.shift);
        let is_short = |&segment: &Segment| {
            let [a, b] = self.nodes.ends(segment);
            (b - a).as_dvec2().length() < LEAST_SHARE * side * f64::from(segment.length)
        };
        // From close by, a pixel walks down a tree as far as it goes.
        let steps = cell.segments.iter().filter(|segment| is_short(segment)).map(|segment| 1 + segment.length.ilog2());
        cell.shift > LEAST_SHIFT && side * self.quantum_m > self.reach_m && steps.sum::<u32>() > self.leaf_steps
    }

    /// The largest pixel that a cell of this size is for, in steps of the lattice.
    fn pixel(&self, shift: u32) -> f64 {
        f64::from(1 << shift) / self.cell_px
    }

    fn child(&self, parent: &Cell, quarter: usize) -> Cell {
        let (nodes, shift, level) = (self.nodes, parent.shift - 1, parent.level + 1);
        let half = 1 << (shift - 1);
        let centre = parent.centre + IVec2::new(quarter as i32 % 2 * 2 - 1, quarter as i32 / 2 * 2 - 1) * half;
        let mut cell = Cell { centre, shift, level, segments: Vec::new(), windings: parent.windings.clone() };
        let winds = self.content.winds();
        let reach = f64::from(half) + 1.01 * self.reach_px * self.pixel(shift) + self.reach_m / self.quantum_m + 4.0;
        // The first level in use serves every distance.
        let farthest_m = match level > self.content.first_level() {
            true => 1.01 * self.pixel(shift) * self.quantum_m * self.focal_px,
            false => f64::INFINITY,
        };
        let (from, to) = (anchor(parent.centre, parent.shift), anchor(centre, shift));
        let (bend, mut open) = (from.with_x(to.x), Vec::new());
        let local = |p: IVec2| p.as_dvec2() - centre.as_dvec2();
        for &segment in &parent.segments {
            if winds {
                let ends = nodes.ends(segment);
                let eastward = east_crossing(ends, bend) - east_crossing(ends, from);
                cell.windings.add(segment.tags, eastward + north_crossing(ends, to) - north_crossing(ends, bend));
            }
            open.push(segment);
            while let Some(segment) = open.pop() {
                let ends = nodes.ends(segment);
                if !comes_within(ends.map(local), reach, nodes.error(segment)) {
                    continue;
                }
                let splitter = segment.first + u32::from(segment.split);
                let apart_m = (local(nodes.at(splitter)).abs() + f64::from(half)).length() * self.quantum_m;
                if segment.split == 0 || nodes.radius_m(splitter) <= farthest_m + LENS_SLOPE * apart_m {
                    cell.segments.push(segment);
                    continue;
                }
                let halves = nodes.halves(segment);
                if winds {
                    let [left, right] = halves.map(|half| east_crossing(nodes.ends(half), to));
                    cell.windings.add(segment.tags, left + right - east_crossing(ends, to));
                }
                open.extend(halves.into_iter().rev());
            }
        }
        cell
    }
}

/// Whether all within `error` of a segment may meet the square that reaches so far round the origin.
fn comes_within([a, b]: [DVec2; 2], reach: f64, error: f64) -> bool {
    let along = b - a;
    Bounds::from_points([a, b]).intersects(Bounds::from_points([DVec2::ZERO]).grown(reach + error))
        && a.perp_dot(along).abs() <= reach * along.abs().element_sum() + error * along.length()
}
