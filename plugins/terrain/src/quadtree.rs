//! A window of the DEM at one resolution, with its quadtree of patches.

use bevy::math::DVec2;
use bevy::prelude::*;
use drape_data::{Dem, Grid};
use drape_geometry::plane::Bounds;

/// Quads along a side of a patch.
pub const QUADS: i32 = 16;
pub const PATCH_VERTICES: usize = ((QUADS + 1) * (QUADS + 1)) as usize;
/// The finest patches have 2⁶ quads to a cell, which is also the unit of the GPU's lattice positions.
pub const FINEST_LEVEL: i32 = -6;
/// A patch's error is at least this many times its children's. So it has fully morphed before they split.
pub const ERROR_RATIO: f32 = 1.5;

/// A patch whose quads span 2^`level` samples.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Patch {
    pub level: i32,
    pub index: IVec2,
}

impl Patch {
    pub fn step(self) -> f64 {
        2.0_f64.powi(self.level)
    }

    /// What it covers, in samples.
    pub fn area(self) -> Bounds {
        let side = self.step() * f64::from(QUADS);
        Bounds { min: self.index.as_dvec2() * side, max: (self.index + 1).as_dvec2() * side }
    }

    pub fn children(self) -> [Self; 4] {
        [IVec2::ZERO, IVec2::X, IVec2::Y, IVec2::ONE]
            .map(|offset| Self { level: self.level - 1, index: self.index * 2 + offset })
    }
}

#[derive(Clone, Copy)]
pub struct Node {
    pub error_m: f32,
    pub range_m: [f32; 2],
}

/// Which samples of the lattice a field holds.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Window {
    pub first: UVec2,
    pub stride: u32,
}

impl Window {
    /// Where one of its samples lies among those of the DEM's overview.
    #[inline]
    pub fn in_overview(self, dem: &Dem, x: i32, y: i32) -> DVec2 {
        (self.first + UVec2::new(x as u32, y as u32) * self.stride).as_dvec2() / f64::from(dem.stride)
    }
}

pub struct Field {
    pub window: Window,
    pub heights: Grid<f32>,
    /// The part of it that is inside the DEM, in samples.
    pub footprint: Bounds,
    /// By level, from 0 up to the root.
    nodes: Vec<Grid<Node>>,
}

/// How far across and down a quad a place is.
fn share_of(quad: Bounds, at: DVec2) -> DVec2 {
    ((at - quad.min) / quad.size().max(DVec2::splat(1e-9))).clamp(DVec2::ZERO, DVec2::ONE)
}

/// The height at such a share of the two triangles of a quad, whose corners are in the order of [`Bounds::corners`].
fn on_quad([a, b, c, d]: [f64; 4], share: DVec2) -> f64 {
    if share.x > share.y {
        a + (b - a) * share.x + (c - b) * share.y
    } else {
        a + (d - a) * share.y + (c - d) * share.x
    }
}

impl Field {
    pub fn new(dem: &Dem, window: Window, heights: Grid<f32>) -> Self {
        let [min, max] = [dem.footprint().min, dem.footprint().max]
            .map(|p| (p - window.first.as_dvec2()) / f64::from(window.stride));
        let footprint =
            Bounds { min, max }.intersection(Bounds { min: DVec2::ZERO, max: (heights.size - 1).as_dvec2() });
        let mut field = Self { window, heights, footprint, nodes: Vec::new() };
        let mut count = (field.heights.size - 1 + QUADS as u32 - 1) / QUADS as u32;
        loop {
            let level = field.nodes.len() as i32;
            let nodes = Grid::from_fn(count, |x, y| field.measure(Patch { level, index: IVec2::new(x, y) }));
            field.nodes.push(nodes);
            if count == UVec2::ONE {
                return field;
            }
            count = (count + 1) / 2;
        }
    }

    pub fn root(&self) -> Patch {
        Patch { level: self.nodes.len() as i32 - 1, index: IVec2::ZERO }
    }

    /// Whether any of the patch is inside the DEM.
    pub fn has(&self, patch: Patch) -> bool {
        patch.area().intersection(self.footprint).size().min_element() > 0.0
    }

    pub fn node(&self, patch: Patch) -> Node {
        let below = (-patch.level).max(0);
        let node = self.nodes[patch.level.max(0) as usize].at(patch.index.x >> below, patch.index.y >> below);
        if below == 0 {
            return node;
        }
        // Inside a cell the surface is bilinear, and each halving quarters the triangles' error.
        let area = patch.area();
        let (first, last) = (area.min.floor().as_ivec2(), area.max.ceil().as_ivec2());
        let mut finer = Node { error_m: 0.0, range_m: [f32::MAX, f32::MIN] };
        for (x, y) in (first.y..last.y).flat_map(|y| (first.x..last.x).map(move |x| (x, y))) {
            finer = self.merge_cell(finer, x, y);
        }
        Node { error_m: finer.error_m / 4.0_f32.powi(below), ..finer }
    }

    fn merge_cell(&self, node: Node, x: i32, y: i32) -> Node {
        let [a, b, c, d] = self.heights.square(x, y);
        let [low, high] = node.range_m;
        Node {
            error_m: node.error_m.max((a - b - c + d).abs() / 4.0),
            range_m: [low.min(a.min(b)).min(c.min(d)), high.max(a.max(b)).max(c.max(d))],
        }
    }

    /// The mesh of one quad, as a function from samples to heights. Quads at the DEM's edge are cut short.
    fn quad(&self, level: i32, index: IVec2) -> impl Fn(DVec2) -> f64 {
        let [low, high] = [index, index + 1]
            .map(|corner| (corner.as_dvec2() * 2.0_f64.powi(level)).clamp(self.footprint.min, self.footprint.max));
        let bounds = Bounds { min: low, max: high };
        let heights_m = bounds.corners().map(|corner| self.heights.bilinear(corner));
        move |at| on_quad(heights_m, share_of(bounds, at))
    }

    /// How far the mesh of one quad is from its samples.
    fn quad_error_m(&self, level: i32, index: IVec2) -> f32 {
        let (first, end) = (index << level, (index + 1) << level);
        if self.footprint.contains(first.as_dvec2()) && self.footprint.contains(end.as_dvec2()) {
            return self.whole_quad_error_m(first, 1 << level);
        }
        let (mesh, end) = (self.quad(level, index), end.min(self.heights.size.as_ivec2() - 1));
        let samples = (first.y..=end.y).flat_map(|y| (first.x..=end.x).map(move |x| IVec2::new(x, y)));
        samples.map(|at| (mesh(at.as_dvec2()) as f32 - self.heights.at(at.x, at.y)).abs()).fold(0.0, f32::max)
    }

    /// The same for one that is not cut short, which is nearly all of them.
    fn whole_quad_error_m(&self, first: IVec2, side: usize) -> f32 {
        let width = self.heights.size.x as usize;
        let row = |y: usize| &self.heights.values[(first.y as usize + y) * width + first.x as usize..][..=side];
        let (a, b, c, d) = (row(0)[0], row(0)[side], row(side)[side], row(side)[0]);
        let (per_sample, mut error_m) = (1.0 / side as f32, 0.0);
        for y in 0..=side {
            let down = y as f32 * per_sample;
            for (x, height_m) in (0_i32..).zip(row(y)) {
                let across = x as f32 * per_sample;
                let rise_m =
                    if across > down { (b - a) * across + (c - b) * down } else { (d - a) * down + (c - d) * across };
                let off_m = (rise_m - (height_m - a)).abs();
                error_m = if off_m > error_m { off_m } else { error_m };
            }
        }
        error_m
    }

    fn measure(&self, patch: Patch) -> Node {
        let mut node = Node { error_m: 0.0, range_m: [f32::MAX, f32::MIN] };
        let quads = (0..QUADS * QUADS).map(|i| patch.index * QUADS + IVec2::new(i % QUADS, i / QUADS));
        if patch.level == 0 {
            return quads.fold(node, |node, cell| self.merge_cell(node, cell.x, cell.y));
        }
        let last = self.heights.size.as_ivec2() - 1;
        let on_grid = quads.filter(|&index| (index << patch.level).cmplt(last).all());
        node.error_m = on_grid.map(|index| self.quad_error_m(patch.level, index)).fold(0.0, f32::max);
        patch.children().into_iter().filter(|&child| self.has(child)).map(|child| self.node(child)).fold(
            node,
            |node, child| Node {
                error_m: node.error_m.max(child.error_m * ERROR_RATIO),
                range_m: [node.range_m[0].min(child.range_m[0]), node.range_m[1].max(child.range_m[1])],
            },
        )
    }

    /// For each vertex of a patch, its own height and its parent's height there.
    pub fn vertices(&self, patch: Patch) -> [[f32; 2]; PATCH_VERTICES] {
        const SIDE: usize = QUADS as usize + 1;
        let (first, step) = (patch.area().min, patch.step());
        let place = |vertex: DVec2| (first + vertex * step).clamp(self.footprint.min, self.footprint.max);
        let own_height_m = self.heights.resampler(UVec2::splat(SIDE as u32), place);
        let mut vertices = [[0.0; 2]; PATCH_VERTICES];
        for (index, [own, _]) in vertices.iter_mut().enumerate() {
            *own = own_height_m((index % SIDE) as i32, (index / SIDE) as i32);
        }
        // The parent has every other column and row. `shares[i]` says how far column i, and row i, are through its quad.
        let parents_first = |index: usize| index.min(SIDE - 2) & !1;
        let shares: [DVec2; SIDE] = std::array::from_fn(|index| {
            let [min, max, own] =
                [parents_first(index), parents_first(index) + 2, index].map(|index| place(DVec2::splat(index as f64)));
            share_of(Bounds { min, max }, own)
        });
        for y in 0..SIDE {
            for x in 0..SIDE {
                let corner = parents_first(y) * SIDE + parents_first(x);
                let height_m = |offset: usize| f64::from(vertices[corner + offset][0]);
                let heights_m = [height_m(0), height_m(2), height_m(2 * SIDE + 2), height_m(2 * SIDE)];
                vertices[y * SIDE + x][1] = on_quad(heights_m, DVec2::new(shares[x].x, shares[y].y)) as f32;
            }
        }
        vertices
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn children_start_in_their_parents_shape_and_within_its_error() {
        let terrain = crate::Terrain::from_fn(UVec2::new(70, 45), 10.0, |x, y| {
            (x as f32 * 0.7).sin() * 40.0 + (x * y % 7) as f32
        });
        let dem = terrain.dem().unwrap();
        let field = Field::new(dem, Window { first: UVec2::ZERO, stride: 1 }, dem.overview.clone());
        let mut open = vec![field.root()];
        while let Some(patch) = open.pop() {
            let (coarse, error_m) = (field.vertices(patch), field.node(patch).error_m);
            for child in patch.children().into_iter().filter(|&child| field.has(child) && child.level >= -1) {
                let (fine, corner) = (field.vertices(child), (child.index - patch.index * 2) * QUADS / 2);
                for (x, y) in (0..=QUADS / 2).flat_map(|y| (0..=QUADS / 2).map(move |x| (x, y))) {
                    let shared = coarse[((corner.y + y) * (QUADS + 1) + corner.x + x) as usize][0];
                    assert!((fine[(2 * y * (QUADS + 1) + 2 * x) as usize][1] - shared).abs() < 1e-4);
                }
                assert!(fine.iter().all(|[own, parents]| (own - parents).abs() <= error_m + 1e-4));
                assert!(field.node(child).error_m * ERROR_RATIO <= error_m + 1e-4);
                open.push(child);
            }
        }
    }
}
