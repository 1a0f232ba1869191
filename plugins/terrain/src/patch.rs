//! A patch that a camera has selected, and the mesh that all patches are instances of.

use bevy::prelude::*;
use bytemuck::{Pod, Zeroable};
use drape_render::{Box3, Gpu};

use crate::page::Page;
use crate::quadtree::{FINEST_LEVEL, PATCH_QUADS, Patch};

/// The GPU gets positions as whole numbers. This many of their units make one step between the DEM's finest samples.
pub const UNITS_PER_STEP: f64 = (1 << -FINEST_LEVEL) as f64;

/// A patch that a camera has selected for this frame.
pub struct SelectedPatch<'a> {
    pub page: &'a Page,
    pub patch: Patch,
    pub bounds: Box3,
    /// The distance from the eye to `bounds`.
    pub distance_m: f64,
    /// How far the patch has morphed from its parent's shape (0) to its own (1).
    pub morph: f32,
    /// Whether it may be in view. If not, it is only drawn into shadow maps.
    pub is_visible: bool,
}

/// The per-instance vertex data of a patch.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct PatchInstance {
    /// The corner with the lowest coordinates, in the units that [`UNITS_PER_STEP`] defines.
    origin: [i32; 2],
    /// The side of one quad, in the same units.
    quad_size: i32,
    /// Where the patch's heights are in the vertex cache.
    slot: u32,
    morph: f32,
}

impl PatchInstance {
    pub const LAYOUT: wgpu::VertexBufferLayout<'static> = wgpu::VertexBufferLayout {
        array_stride: size_of::<Self>() as u64,
        step_mode: wgpu::VertexStepMode::Instance,
        attributes: &wgpu::vertex_attr_array![0 => Sint32x4, 1 => Float32],
    };

    pub fn new(selected: &SelectedPatch, slot: u32) -> Self {
        let page_origin = selected.page.key().origin.as_dvec2() * UNITS_PER_STEP;
        let units_per_sample = f64::from(selected.page.key().stride) * UNITS_PER_STEP;
        Self {
            origin: (page_origin + selected.patch.area().min * units_per_sample).as_ivec2().into(),
            quad_size: (selected.patch.quad_size() * units_per_sample) as i32,
            slot,
            morph: selected.morph,
        }
    }
}

/// The GPU resources that all patches share.
#[derive(Clone)]
pub struct PatchMesh {
    /// There is no vertex buffer. Each index encodes a position in the patch's grid, as `32 * row + column`.
    pub indices: wgpu::Buffer,
    pub index_count: u32,
    pub sampler: wgpu::Sampler,
    /// Bound in place of a texture that the pipeline declares but does not read.
    pub fallback_texture: wgpu::TextureView,
}

impl PatchMesh {
    pub fn new(gpu: &Gpu) -> Self {
        const INDICES_PER_ROW: u16 = 32;
        const TWO_TRIANGLES: [u16; 6] = [0, 1, INDICES_PER_ROW + 1, 0, INDICES_PER_ROW + 1, INDICES_PER_ROW];
        // The outermost ring of quads is the skirt, which needs none in its corners.
        const SIDE: u16 = PATCH_QUADS as u16 + 2;
        let is_skirt = |index: u16| index == 0 || index == SIDE - 1;

        let mut indices = Vec::new();
        for y in 0..SIDE {
            for x in 0..SIDE {
                if !(is_skirt(x) && is_skirt(y)) {
                    indices.extend(TWO_TRIANGLES.map(|offset| y * INDICES_PER_ROW + x + offset));
                }
            }
        }
        Self {
            indices: gpu.buffer(wgpu::BufferUsages::INDEX, &indices),
            index_count: indices.len() as u32,
            sampler: gpu.sampler(wgpu::MipmapFilterMode::Linear),
            fallback_texture: gpu.mipmapped_texture(UVec2::ONE, &[[0]]),
        }
    }
}
