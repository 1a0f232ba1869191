//! The voids that reach a DEM's edge. They are no part of the land, such as the corners of a warped grid or all beyond
//! a border, and are cut away.
//!
//! Fragments are dropped where a mask, blended between samples, is over a half. The outline follows that same line, so
//! that walls can stand on it.

use bevy::math::DVec2;
use bevy::prelude::*;
use drape_data::{Dem, Grid};
use drape_geometry::plane::Bounds;
use drape_render::Gpu;
use rayon::prelude::*;

/// The outline is sorted into squares of so many samples.
const BLOCK_SIDE: i32 = 16;
/// A wall is lit as if it faced away from the land within so many samples. Its own steps would show as stripes.
const SMOOTHING: i32 = 4;
/// How far along the diagonal of a cell the mask is a half, from a corner that differs from the other three.
const ROUND_CORNER: f64 = 1.0 - std::f64::consts::FRAC_1_SQRT_2;

/// A stretch of the outline, among the overview's samples.
#[derive(Clone, Copy)]
pub struct Edge {
    pub ends: [DVec2; 2],
    pub outward: DVec2,
}

struct Block {
    edges: Vec<Edge>,
    has_land: bool,
}

pub struct Cutout {
    is_cut: Grid<bool>,
    /// The same, for the GPU.
    pub mask: wgpu::TextureView,
    blocks: Vec<Block>,
    block_count: IVec2,
}

/// The outline within the cell whose first corner is `first`.
fn edges_in(is_cut: &Grid<bool>, first: IVec2, into: &mut Vec<Edge>) {
    let corners = [IVec2::ZERO, IVec2::X, IVec2::ONE, IVec2::Y].map(|offset| first + offset);
    let cuts = corners.map(|corner| is_cut.at(corner.x, corner.y));
    if cuts == [cuts[0]; 4] {
        return;
    }
    let around = (-SMOOTHING..=SMOOTHING + 1).flat_map(|y| (-SMOOTHING..=SMOOTHING + 1).map(move |x| IVec2::new(x, y)));
    let voids = around.filter(|offset| is_cut.at(first.x + offset.x, first.y + offset.y));
    let outward = voids.map(|offset| offset.as_dvec2() - 0.5).sum::<DVec2>().normalize_or(DVec2::X);
    let place = |corner: usize| corners[corner % 4].as_dvec2();
    let middle = |side: usize| place(side).midpoint(place(side + 1));
    let is_alone = |corner: usize| cuts[corner] != cuts[(corner + 1) % 4] && cuts[corner] != cuts[(corner + 3) % 4];
    let is_saddle = (0..4).all(is_alone);
    let mut add = |from, to| into.push(Edge { ends: [from, to], outward });
    for corner in (0..4).filter(|&corner| is_alone(corner) && (cuts[corner] || !is_saddle)) {
        let bend = place(corner).lerp(place(corner + 2), if is_saddle { 0.5 } else { ROUND_CORNER });
        add(middle(corner + 3), bend);
        add(bend, middle(corner));
    }
    if !(0..4).any(is_alone) {
        let side = usize::from(cuts[0] == cuts[1]);
        add(middle(side), middle(side + 2));
    }
}

impl Cutout {
    /// None if no void reaches the edge.
    pub fn of(dem: &Dem, gpu: &Gpu) -> Option<Self> {
        let voids = dem.voids.as_ref()?;
        let outer = voids.clone().regions().filter(|region| region.iter().any(|&cell| voids.is_on_edge(cell)));
        let is_cut = Grid::marking(voids.size, outer.flatten())?;
        let block_count = (is_cut.size.as_ivec2() + BLOCK_SIDE - 1) / BLOCK_SIDE;
        let block = |index: i32| {
            let first = IVec2::new(index % block_count.x, index / block_count.x) * BLOCK_SIDE;
            let mut edges = Vec::new();
            let mut cells = (0..BLOCK_SIDE * BLOCK_SIDE).map(|i| first + IVec2::new(i % BLOCK_SIDE, i / BLOCK_SIDE));
            cells.clone().for_each(|cell| edges_in(&is_cut, cell, &mut edges));
            Block { has_land: !edges.is_empty() || cells.any(|cell| !is_cut.at(cell.x, cell.y)), edges }
        };
        let blocks = (0..block_count.element_product()).into_par_iter().map(block).collect();
        let texels: Vec<[u8; 1]> = is_cut.values.iter().map(|&is_cut| [u8::from(is_cut) * u8::MAX]).collect();
        Some(Self { mask: gpu.mipmapped_texture(is_cut.size, &texels), is_cut, blocks, block_count })
    }

    pub fn cuts(&self, sample: DVec2) -> bool {
        let nearest = sample.round().as_ivec2();
        self.is_cut.at(nearest.x, nearest.y)
    }

    fn blocks_in(&self, area: Bounds) -> impl Iterator<Item = &Block> {
        let [first, last] = [area.min, area.max - 1e-9]
            .map(|corner| (corner.as_ivec2() / BLOCK_SIDE).clamp(IVec2::ZERO, self.block_count - 1));
        (first.y..=last.y)
            .flat_map(move |y| (first.x..=last.x).map(move |x| &self.blocks[(y * self.block_count.x + x) as usize]))
    }

    /// Whether an area of the overview's samples may hold land.
    pub fn spares_any_of(&self, area: Bounds) -> bool {
        self.blocks_in(area).any(|block| block.has_land)
    }

    /// The outline in such an area, and a little more.
    pub fn edges_near(&self, area: Bounds) -> impl Iterator<Item = &Edge> {
        self.blocks_in(area).flat_map(|block| &block.edges)
    }
}
