//! The walls that make a DEM look like a solid block.
//!
//! Each wall belongs to one patch, and the shader takes its top from that patch's own vertices. So it meets the ground
//! at every level of detail. A single mesh for all sides would leave gaps wherever the patches are coarser or finer.

use bevy::math::DVec2;
use bytemuck::{Pod, Zeroable};
use drape_geometry::plane::Bounds;
use drape_render::View;

use crate::cutout::Edge;
use crate::paged_dem::PagedDem;
use crate::patch::{PatchInstance, SelectedPatch};
use crate::style::TerrainStyle;

/// The thickness of the block under its lowest point, as a fraction of its longer side.
const BASE_THICKNESS: f64 = 0.012;

/// The per-instance vertex data of one upright strip, which is no longer than a quad of its patch.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Wall {
    patch: PatchInstance,
    /// The two ends, in quads from the patch's first corner.
    ends: [[f32; 2]; 2],
    /// The horizontal normal, in map coordinates.
    outward: [f32; 2],
    /// 1 on the DEM's rectangular border, where the cutout may remove the wall, and 0 on the cutout's outline.
    is_on_border: f32,
}

impl Wall {
    pub const LAYOUT: wgpu::VertexBufferLayout<'static> = wgpu::VertexBufferLayout {
        array_stride: size_of::<Self>() as u64,
        step_mode: wgpu::VertexStepMode::Instance,
        attributes: &wgpu::vertex_attr_array![0 => Sint32x4, 1 => Float32, 2 => Float32x4, 3 => Float32x3],
    };
}

impl PagedDem {
    /// Whether a camera draws the walls. An island in the ocean has none, and a plain picture shows only the layers.
    pub fn shows_sides(&self, view: &View, style: &TerrainStyle) -> bool {
        style.sides && !self.shading.palette.is_in_ocean && !view.is_plain && !view.is_ground_only && !view.is_top_down
    }

    /// The height of the block's underside, before exaggeration.
    pub fn base_m(&self, view: &View) -> f64 {
        f64::from(self.dem.range_m[0]) - BASE_THICKNESS * self.dem.extent().size().max_element() / view.exaggeration
    }

    /// Whether there may be walls in an area of overview samples.
    pub fn has_walls_in(&self, area: Bounds) -> bool {
        let interior = self.overview.quadtree.footprint.grown(-1e-6);
        let reaches_border = !(interior.contains(area.min) && interior.contains(area.max));
        reaches_border || self.cutout.as_ref().is_some_and(|cutout| cutout.edges_near(area).next().is_some())
    }

    /// Appends the walls of one patch.
    pub fn add_walls(&self, selected: &SelectedPatch, patch: PatchInstance, walls: &mut Vec<Wall>) {
        let area = self.overview_area(selected.page, selected.patch.area());
        if !self.has_walls_in(area) {
            return;
        }
        let quad_size = selected.patch.quad_size() * f64::from(selected.page.key().stride) / f64::from(self.dem.stride);
        let clip_area = area.intersection(self.overview.quadtree.footprint).grown(1e-9);

        let border = self.border_edges().into_iter().map(|edge| (edge, true));
        let outline = self.cutout.iter().flat_map(|cutout| cutout.edges_near(area)).map(|&edge| (edge, false));
        for (Edge { ends: [from, to], outward }, is_on_border) in border.chain(outline) {
            let Some(fractions) = clip_area.clip(from, to) else { continue };
            let ends = fractions.map(|fraction| (from.lerp(to, fraction) - area.min) / quad_size);
            let outward = (self.dem.frame_from_lattice.matrix2 * outward).normalize_or_zero().as_vec2().into();
            split_at_grid_lines(ends, |part| {
                let ends = part.map(|end| end.as_vec2().into());
                walls.push(Wall { patch, ends, outward, is_on_border: is_on_border.into() });
            });
        }
    }

    /// The four sides of the DEM's rectangle, in overview samples.
    fn border_edges(&self) -> [Edge; 4] {
        let corners = self.overview.quadtree.footprint.corners();
        std::array::from_fn(|side| {
            let ends = [corners[side], corners[(side + 1) % 4]];
            Edge { ends, outward: -(ends[1] - ends[0]).normalize().perp() }
        })
    }
}

/// Splits a segment at the whole numbers of its longer axis, which is where the ground above a wall bends.
fn split_at_grid_lines([from, to]: [DVec2; 2], mut emit: impl FnMut([DVec2; 2])) {
    let axis = usize::from((to - from).y.abs() > (to - from).x.abs());
    let [mut start, end] = if from[axis] <= to[axis] { [from, to] } else { [to, from] };
    while end[axis] - start[axis] > 1e-6 {
        let grid_line = ((start[axis] + 1e-6).floor() + 1.0).min(end[axis]);
        let next = start.lerp(end, (grid_line - start[axis]) / (end - start)[axis]);
        emit([start, next]);
        start = next;
    }
}
