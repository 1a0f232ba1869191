//! Cuts away the voids that reach a DEM's edge. They are no part of the land: think of the corners of a warped grid, or
//! of everything beyond a country's border.
//!
//! The shader discards fragments where a mask, interpolated between samples, is over one half. The outline here follows
//! that same line, by marching squares, so that walls can stand on it. All positions are in overview samples.

use bevy::math::DVec2;
use bevy::prelude::*;
use drape_data::{Dem, Grid};
use drape_geometry::plane::Bounds;
use drape_render::Gpu;
use rayon::prelude::*;

/// The outline is indexed by square blocks of this many samples.
const BLOCK_SIDE: i32 = 16;
/// A wall's normal is averaged over this many samples to each side. Otherwise the outline's steps show as stripes.
const NORMAL_RADIUS: i32 = 4;
/// If one corner of a cell differs from the other three, the mask is one half this far along the diagonal from it.
const CORNER_BEND: f64 = 1.0 - std::f64::consts::FRAC_1_SQRT_2;

/// A straight part of the land's outline.
#[derive(Clone, Copy)]
pub struct Edge {
    pub ends: [DVec2; 2],
    /// The unit vector that points away from the land.
    pub outward: DVec2,
}

struct Block {
    edges: Vec<Edge>,
    has_land: bool,
}

/// The part of a DEM that is cut away, and its outline.
pub struct Cutout {
    is_cut: Grid<bool>,
    /// `is_cut` on the GPU.
    pub mask: wgpu::TextureView,
    /// Row by row.
    blocks: Vec<Block>,
    block_count: IVec2,
}

impl Cutout {
    /// Returns `None` if no void reaches the DEM's edge.
    pub fn new(dem: &Dem, gpu: &Gpu) -> Option<Self> {
        let voids = dem.voids.as_ref()?;
        let outer_voids = voids.clone().regions().filter(|region| region.iter().any(|&cell| voids.is_on_edge(cell)));
        let is_cut = Grid::marking(voids.size, outer_voids.flatten())?;

        let block_count = (is_cut.size.as_ivec2() + BLOCK_SIDE - 1) / BLOCK_SIDE;
        let blocks = (0..block_count.element_product())
            .into_par_iter()
            .map(|index| Block::new(&is_cut, IVec2::new(index % block_count.x, index / block_count.x) * BLOCK_SIDE))
            .collect();
        let texels: Vec<[u8; 1]> = is_cut.values.iter().map(|&is_cut| [u8::from(is_cut) * u8::MAX]).collect();
        Some(Self { mask: gpu.mipmapped_texture(is_cut.size, &texels), is_cut, blocks, block_count })
    }

    /// Whether the sample nearest to a position is cut away.
    pub fn is_cut(&self, position: DVec2) -> bool {
        let nearest = position.round().as_ivec2();
        self.is_cut.at(nearest.x, nearest.y)
    }

    /// Whether any land may be left in an area.
    pub fn may_have_land_in(&self, area: Bounds) -> bool {
        self.blocks_in(area).any(|block| block.has_land)
    }

    /// All edges of the outline in an area, and some that are only near it.
    pub fn edges_near(&self, area: Bounds) -> impl Iterator<Item = &Edge> {
        self.blocks_in(area).flat_map(|block| &block.edges)
    }

    fn blocks_in(&self, area: Bounds) -> impl Iterator<Item = &Block> {
        let block_at = |position: DVec2| (position.as_ivec2() / BLOCK_SIDE).clamp(IVec2::ZERO, self.block_count - 1);
        let first = block_at(area.min);
        let last = block_at(area.max - 1e-9);
        (first.y..=last.y)
            .flat_map(move |y| (first.x..=last.x).map(move |x| &self.blocks[(y * self.block_count.x + x) as usize]))
    }
}

impl Block {
    fn new(is_cut: &Grid<bool>, origin: IVec2) -> Self {
        let mut edges = Vec::new();
        let mut has_land = false;
        for y in origin.y..origin.y + BLOCK_SIDE {
            for x in origin.x..origin.x + BLOCK_SIDE {
                trace_cell(is_cut, IVec2::new(x, y), &mut edges);
                has_land |= !is_cut.at(x, y);
            }
        }
        Self { has_land: has_land || !edges.is_empty(), edges }
    }
}

/// Appends the edges of the outline within one cell, which is given by its first corner.
fn trace_cell(is_cut: &Grid<bool>, cell: IVec2, edges: &mut Vec<Edge>) {
    let corners = [IVec2::ZERO, IVec2::X, IVec2::ONE, IVec2::Y].map(|offset| cell + offset);
    let cuts = corners.map(|corner| is_cut.at(corner.x, corner.y));
    if cuts == [cuts[0]; 4] {
        return;
    }
    let outward = outward_direction(is_cut, cell);
    let mut add_edge = |from, to| edges.push(Edge { ends: [from, to], outward });

    // Side `i` runs from corner `i` to the next one.
    let position = |corner: usize| corners[corner % 4].as_dvec2();
    let midpoint = |side: usize| position(side).midpoint(position(side + 1));
    let is_isolated = |corner: usize| cuts[corner] != cuts[(corner + 1) % 4] && cuts[corner] != cuts[(corner + 3) % 4];
    if !(0..4).any(is_isolated) {
        // Two neighbouring corners are cut, so the outline runs straight across.
        let side = usize::from(cuts[0] == cuts[1]);
        add_edge(midpoint(side), midpoint(side + 2));
        return;
    }

    // The outline bends round each isolated corner. In a saddle, it goes round the two that are cut.
    let is_saddle = (0..4).all(is_isolated);
    for corner in (0..4).filter(|&corner| is_isolated(corner) && (cuts[corner] || !is_saddle)) {
        let bend = position(corner).lerp(position(corner + 2), if is_saddle { 0.5 } else { CORNER_BEND });
        add_edge(midpoint(corner + 3), bend);
        add_edge(bend, midpoint(corner));
    }
}

/// The direction from the centre of a cell to the centroid of the cut samples round it.
fn outward_direction(is_cut: &Grid<bool>, cell: IVec2) -> DVec2 {
    let mut sum = DVec2::ZERO;
    for y in -NORMAL_RADIUS..=NORMAL_RADIUS + 1 {
        for x in -NORMAL_RADIUS..=NORMAL_RADIUS + 1 {
            if is_cut.at(cell.x + x, cell.y + y) {
                sum += IVec2::new(x, y).as_dvec2() - 0.5;
            }
        }
    }
    sum.normalize_or(DVec2::X)
}
