//! The walls that make a block of a DEM.
//!
//! Each belongs to one patch, and its shader takes its top from that patch's own vertices. So it meets the ground at
//! every level of detail. One mesh for all the sides would gape wherever the patches are coarser or finer than it is.

use bevy::math::DVec2;
use bytemuck::{Pod, Zeroable};
use drape_geometry::plane::Bounds;
use drape_render::View;

use crate::TerrainStyle;
use crate::cutout::Edge;
use crate::draws::{Chosen, Instance};
use crate::paged_dem::Relief;

/// Under its lowest point, the block is this share of its longer side thick.
const THICKNESS: f64 = 0.012;

/// One upright strip, no longer than a quad of its patch.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Wall {
    patch: Instance,
    /// In quads from the patch's corner.
    ends: [[f32; 2]; 2],
    outward: [f32; 2],
    /// One on the DEM's own edge, where a void may cut it away. Else zero.
    is_rim: f32,
}

pub const WALL: wgpu::VertexBufferLayout = wgpu::VertexBufferLayout {
    array_stride: size_of::<Wall>() as u64,
    step_mode: wgpu::VertexStepMode::Instance,
    attributes: &wgpu::vertex_attr_array![0 => Sint32x4, 1 => Float32, 2 => Float32x4, 3 => Float32x3],
};

impl Relief {
    /// An island in the ocean has none, and nothing but the layers shows in a plain picture.
    pub fn shows_sides(&self, view: &View, style: &TerrainStyle) -> bool {
        style.sides && !self.palette.is_in_ocean && !view.is_plain && !view.is_ground_only && !view.is_top_down
    }

    /// The height of the block's underside, before exaggeration.
    pub fn base_m(&self, view: &View) -> f64 {
        f64::from(self.dem.range_m[0]) - THICKNESS * self.dem.extent().size().max_element() / view.exaggeration
    }

    /// The DEM's own four edges, among the overview's samples.
    fn rim(&self) -> [Edge; 4] {
        let corners = self.overview.field.footprint.corners();
        [0, 1, 2, 3].map(|side| {
            let ends = [corners[side], corners[(side + 1) % 4]];
            Edge { ends, outward: -(ends[1] - ends[0]).normalize().perp() }
        })
    }

    /// Whether an area of the overview's samples has any walls.
    pub fn has_walls_in(&self, area: Bounds) -> bool {
        let inland = self.overview.field.footprint.grown(-1e-6);
        !(inland.contains(area.min) && inland.contains(area.max))
            || self.cutout.as_ref().is_some_and(|cutout| cutout.edges_near(area).next().is_some())
    }

    pub fn add_walls(&self, chosen: &Chosen, patch: Instance, walls: &mut Vec<Wall>) {
        let area = self.overview_area(chosen.page, chosen.patch.area());
        if !self.has_walls_in(area) {
            return;
        }
        let quad = chosen.patch.step() * f64::from(chosen.page.field.window.stride) / f64::from(self.dem.stride);
        let inner = self.cutout.iter().flat_map(|cutout| cutout.edges_near(area)).map(|&edge| (edge, false));
        let within = area.intersection(self.overview.field.footprint).grown(1e-9);
        for (Edge { ends: [from, to], outward }, is_rim) in self.rim().map(|edge| (edge, true)).into_iter().chain(inner)
        {
            let Some(shares) = within.clip(from, to) else { continue };
            let [from, to] = shares.map(|share| (from.lerp(to, share) - area.min) / quad);
            let outward = (self.dem.frame_from_lattice.matrix2 * outward).normalize_or_zero().as_vec2().into();
            let mut add = |a: DVec2, b: DVec2| {
                walls.push(Wall {
                    patch,
                    ends: [a, b].map(|end| end.as_vec2().into()),
                    outward,
                    is_rim: is_rim.into(),
                });
            };
            // It bends where it crosses a line of the patch's grid, along its longer axis.
            let axis = usize::from((to - from).y.abs() > (to - from).x.abs());
            let [mut start, end] = if from[axis] <= to[axis] { [from, to] } else { [to, from] };
            while end[axis] - start[axis] > 1e-6 {
                let line = ((start[axis] + 1e-6).floor() + 1.0).min(end[axis]);
                let next = start.lerp(end, (line - start[axis]) / (end - start)[axis]);
                add(start, next);
                start = next;
            }
        }
    }
}
