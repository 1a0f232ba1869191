//! The heights of one page, and the quadtree of patches over them.
//!
//! Positions in this module count the page's own samples.

use bevy::math::DVec2;
use bevy::prelude::*;
use drape_data::{Dem, Grid};
use drape_geometry::plane::Bounds;

/// The number of quads along each side of a patch.
pub const PATCH_QUADS: i32 = 16;
pub const PATCH_VERTICES: usize = ((PATCH_QUADS + 1) * (PATCH_QUADS + 1)) as usize;
/// The finest patches have 2⁶ quads along each cell of the DEM. Such a quad is also the GPU's unit of position.
pub const FINEST_LEVEL: i32 = -6;
/// A patch's error is at least this many times its children's, so that it has finished morphing before they split.
pub const ERROR_RATIO: f32 = 1.5;

/// Identifies a page by the samples of the lattice that it holds.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct PageKey {
    /// The lattice position of the page's first sample.
    pub origin: UVec2,
    /// The number of lattice steps between two of the page's samples.
    pub stride: u32,
}

impl PageKey {
    /// The position of one of the page's samples, in samples of the DEM's overview.
    #[inline]
    pub fn overview_position(self, dem: &Dem, x: i32, y: i32) -> DVec2 {
        (self.origin + UVec2::new(x as u32, y as u32) * self.stride).as_dvec2() / f64::from(dem.stride)
    }
}

/// Identifies a node of a [`Quadtree`].
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Patch {
    /// Each quad of the patch spans 2^`level` samples. Negative levels subdivide the DEM's cells.
    pub level: i32,
    /// The column and row among the patches of that level.
    pub index: IVec2,
}

impl Patch {
    /// The side of one quad, in samples.
    pub fn quad_size(self) -> f64 {
        2.0_f64.powi(self.level)
    }

    /// The area that the patch covers, in samples.
    pub fn area(self) -> Bounds {
        let side = self.quad_size() * f64::from(PATCH_QUADS);
        Bounds { min: self.index.as_dvec2() * side, max: (self.index + 1).as_dvec2() * side }
    }

    pub fn children(self) -> [Self; 4] {
        [IVec2::ZERO, IVec2::X, IVec2::Y, IVec2::ONE]
            .map(|offset| Self { level: self.level - 1, index: self.index * 2 + offset })
    }
}

/// What is known about the ground under a patch.
#[derive(Clone, Copy)]
pub struct PatchStats {
    /// An upper bound on the vertical distance between the patch's mesh and the DEM.
    pub error_m: f32,
    /// The lowest and the highest ground.
    pub range_m: [f32; 2],
}

impl PatchStats {
    const EMPTY: Self = Self { error_m: 0.0, range_m: [f32::MAX, f32::MIN] };

    #[inline]
    fn include(&mut self, error_m: f32, [low_m, high_m]: [f32; 2]) {
        self.error_m = self.error_m.max(error_m);
        self.range_m = [self.range_m[0].min(low_m), self.range_m[1].max(high_m)];
    }
}

/// The heights of one page, with the error and height range of each patch.
pub struct Quadtree {
    pub key: PageKey,
    pub heights: Grid<f32>,
    /// The part of the page that lies inside the DEM, in samples.
    pub footprint: Bounds,
    /// One grid for each level, from 0 up to the root. Finer levels are computed on demand.
    levels: Vec<Grid<PatchStats>>,
}

impl Quadtree {
    pub fn new(dem: &Dem, key: PageKey, heights: Grid<f32>) -> Self {
        let to_samples = |lattice: DVec2| (lattice - key.origin.as_dvec2()) / f64::from(key.stride);
        let whole_dem = Bounds { min: to_samples(dem.footprint().min), max: to_samples(dem.footprint().max) };
        let footprint = whole_dem.intersection(Bounds { min: DVec2::ZERO, max: (heights.size - 1).as_dvec2() });

        let mut patch_count = (heights.size - 1).map(|cells| cells.div_ceil(PATCH_QUADS as u32));
        let mut tree = Self { key, heights, footprint, levels: Vec::new() };
        loop {
            let level = tree.levels.len() as i32;
            let stats = Grid::from_fn(patch_count, |x, y| tree.measure(Patch { level, index: IVec2::new(x, y) }));
            tree.levels.push(stats);
            if patch_count == UVec2::ONE {
                return tree;
            }
            patch_count = (patch_count + 1) / 2;
        }
    }

    pub fn root(&self) -> Patch {
        Patch { level: self.levels.len() as i32 - 1, index: IVec2::ZERO }
    }

    /// Whether any part of the patch lies inside the DEM.
    pub fn contains(&self, patch: Patch) -> bool {
        patch.area().intersection(self.footprint).size().min_element() > 0.0
    }

    pub fn stats(&self, patch: Patch) -> PatchStats {
        if patch.level >= 0 {
            return self.levels[patch.level as usize].at(patch.index.x, patch.index.y);
        }
        // Inside a cell the surface is bilinear, so each halving of the quads divides their error by four.
        let area = patch.area();
        let cells = self.measure_cells(area.min.floor().as_ivec2(), area.max.ceil().as_ivec2());
        PatchStats { error_m: cells.error_m / 4.0_f32.powi(-patch.level), ..cells }
    }

    /// Computes the statistics of a patch, given those of all lower levels.
    fn measure(&self, patch: Patch) -> PatchStats {
        let first_quad = patch.index * PATCH_QUADS;
        if patch.level == 0 {
            return self.measure_cells(first_quad, first_quad + PATCH_QUADS);
        }
        let mut stats = PatchStats::EMPTY;
        let last_sample = self.heights.size.as_ivec2() - 1;
        for y in 0..PATCH_QUADS {
            for x in 0..PATCH_QUADS {
                let quad = first_quad + IVec2::new(x, y);
                if (quad << patch.level).cmplt(last_sample).all() {
                    stats.error_m = stats.error_m.max(self.quad_error_m(patch.level, quad));
                }
            }
        }
        for child in patch.children() {
            if self.contains(child) {
                let child = self.stats(child);
                stats.include(child.error_m * ERROR_RATIO, child.range_m);
            }
        }
        stats
    }

    /// The statistics of the cells from `first` up to `end`, if each is drawn as two triangles.
    fn measure_cells(&self, first: IVec2, end: IVec2) -> PatchStats {
        let mut stats = PatchStats::EMPTY;
        for y in first.y..end.y {
            for x in first.x..end.x {
                let [a, b, c, d] = self.heights.square(x, y);
                // The triangles are furthest from the bilinear surface at the centre of the cell.
                stats.include((a - b - c + d).abs() / 4.0, [a.min(b).min(c.min(d)), a.max(b).max(c.max(d))]);
            }
        }
        stats
    }

    /// The greatest vertical distance between the two triangles of a quad and the samples that it covers.
    fn quad_error_m(&self, level: i32, quad: IVec2) -> f32 {
        let first = quad << level;
        let last = (quad + 1) << level;
        if self.footprint.contains(first.as_dvec2()) && self.footprint.contains(last.as_dvec2()) {
            return self.inner_quad_error_m(first, 1 << level);
        }

        // A quad at the DEM's edge is cut short.
        let clipped = Bounds { min: self.clamp(first.as_dvec2()), max: self.clamp(last.as_dvec2()) };
        let corners_m = clipped.corners().map(|corner| self.heights.bilinear(corner));
        let last = last.min(self.heights.size.as_ivec2() - 1);
        let mut error_m = 0.0_f32;
        for y in first.y..=last.y {
            for x in first.x..=last.x {
                let mesh_m = height_on_quad(corners_m, fraction_within(clipped, IVec2::new(x, y).as_dvec2()));
                error_m = error_m.max((mesh_m as f32 - self.heights.at(x, y)).abs());
            }
        }
        error_m
    }

    /// The fast path of [`Quadtree::quad_error_m`], for a quad that lies wholly inside the DEM, as nearly all do.
    fn inner_quad_error_m(&self, first: IVec2, side: usize) -> f32 {
        let width = self.heights.size.x as usize;
        let row = |y: usize| &self.heights.values[(first.y as usize + y) * width + first.x as usize..][..=side];
        let [a, b, c, d] = [row(0)[0], row(0)[side], row(side)[side], row(side)[0]];
        let fraction_per_sample = 1.0 / side as f32;
        let mut max_error_m = 0.0;
        for y in 0..=side {
            let down = y as f32 * fraction_per_sample;
            for (x, height_m) in (0_i32..).zip(row(y)) {
                let across = x as f32 * fraction_per_sample;
                let rise_m =
                    if across > down { (b - a) * across + (c - b) * down } else { (d - a) * down + (c - d) * across };
                let error_m = (rise_m - (height_m - a)).abs();
                // Unlike `f32::max`, this comparison compiles to a single instruction.
                max_error_m = if error_m > max_error_m { error_m } else { max_error_m };
            }
        }
        max_error_m
    }

    /// The nearest position inside the DEM.
    fn clamp(&self, position: DVec2) -> DVec2 {
        position.clamp(self.footprint.min, self.footprint.max)
    }

    /// The vertices of a patch, row by row. Each has its own height, and then the height of the parent's mesh there.
    /// The vertex shader morphs between the two.
    pub fn vertices(&self, patch: Patch) -> [[f32; 2]; PATCH_VERTICES] {
        const SIDE: usize = PATCH_QUADS as usize + 1;
        let origin = patch.area().min;
        let quad_size = patch.quad_size();
        let position = |vertex: DVec2| self.clamp(origin + vertex * quad_size);

        let height_m = self.heights.resampler(UVec2::splat(SIDE as u32), position);
        let mut vertices = [[0.0; 2]; PATCH_VERTICES];
        for (index, vertex) in vertices.iter_mut().enumerate() {
            vertex[0] = height_m((index % SIDE) as i32, (index / SIDE) as i32);
        }

        // The parent has every other column and row. `fractions[i]` says how far column `i` (in x) and row `i` (in y)
        // lie within the parent's quad, which is not always 0 or 0.5 at the DEM's edge.
        let parent_start = |index: usize| index.min(SIDE - 2) & !1;
        let diagonal = |index: usize| position(DVec2::splat(index as f64));
        let fractions: [DVec2; SIDE] = std::array::from_fn(|index| {
            let parent_quad = Bounds { min: diagonal(parent_start(index)), max: diagonal(parent_start(index) + 2) };
            fraction_within(parent_quad, diagonal(index))
        });
        for y in 0..SIDE {
            for x in 0..SIDE {
                let first_corner = parent_start(y) * SIDE + parent_start(x);
                let corner_m = |offset: usize| f64::from(vertices[first_corner + offset][0]);
                let corners_m = [corner_m(0), corner_m(2), corner_m(2 * SIDE + 2), corner_m(2 * SIDE)];
                let fraction = DVec2::new(fractions[x].x, fractions[y].y);
                vertices[y * SIDE + x][1] = height_on_quad(corners_m, fraction) as f32;
            }
        }
        vertices
    }
}

/// How far a position lies across and down a quad, each from 0 to 1.
fn fraction_within(quad: Bounds, position: DVec2) -> DVec2 {
    ((position - quad.min) / quad.size().max(DVec2::splat(1e-9))).clamp(DVec2::ZERO, DVec2::ONE)
}

/// The height on the two triangles of a quad, whose corner heights are in the order of [`Bounds::corners`].
fn height_on_quad([a, b, c, d]: [f64; 4], fraction: DVec2) -> f64 {
    if fraction.x > fraction.y {
        a + (b - a) * fraction.x + (c - b) * fraction.y
    } else {
        a + (d - a) * fraction.y + (c - d) * fraction.x
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::terrain::Terrain;

    #[test]
    fn children_start_in_their_parents_shape_and_within_its_error() {
        let rough = |x: u32, y: u32| (x as f32 * 0.7).sin() * 40.0 + (x * y % 7) as f32;
        let terrain = Terrain::from_fn(UVec2::new(70, 45), 10.0, rough);
        let dem = terrain.dem().unwrap();
        let tree = Quadtree::new(dem, PageKey { origin: UVec2::ZERO, stride: 1 }, dem.overview.clone());
        let vertex_index = |vertex: IVec2| (vertex.y * (PATCH_QUADS + 1) + vertex.x) as usize;

        let mut unvisited = vec![tree.root()];
        while let Some(parent) = unvisited.pop() {
            let parent_vertices = tree.vertices(parent);
            let parent_error_m = tree.stats(parent).error_m;
            for child in parent.children().into_iter().filter(|&child| tree.contains(child) && child.level >= -1) {
                let child_vertices = tree.vertices(child);
                let offset = (child.index - parent.index * 2) * PATCH_QUADS / 2;
                for y in 0..=PATCH_QUADS / 2 {
                    for x in 0..=PATCH_QUADS / 2 {
                        let [parent_m, _] = parent_vertices[vertex_index(offset + IVec2::new(x, y))];
                        let [_, unmorphed_m] = child_vertices[vertex_index(2 * IVec2::new(x, y))];
                        assert!((unmorphed_m - parent_m).abs() < 1e-4);
                    }
                }
                for [height_m, unmorphed_m] in child_vertices {
                    assert!((height_m - unmorphed_m).abs() <= parent_error_m + 1e-4);
                }
                assert!(tree.stats(child).error_m * ERROR_RATIO <= parent_error_m + 1e-4);
                unvisited.push(child);
            }
        }
    }
}
