//! The textures and index patterns that all coats share.

use bevy::prelude::*;
use drape_view::Gpu;
use wgpu::{BufferUsages, TextureFormat, TextureUsages, TextureView};

use crate::records::RECORDS_PER_DRAW;

pub const FILLS_FORMAT: TextureFormat = TextureFormat::Rgba8Unorm;
pub const MARKS_FORMAT: TextureFormat = TextureFormat::R16Float;

/// The indices of one record's mesh, repeated for as many records as one draw takes.
pub struct Pattern {
    pub indices: wgpu::Buffer,
    pub vertices_per_record: u32,
    pub indices_per_record: u32,
}

impl Pattern {
    fn new(gpu: &Gpu, vertices_per_record: u32, one: &[u16]) -> Self {
        let firsts = (0..RECORDS_PER_DRAW).map(|record| (record * vertices_per_record) as u16);
        let indices: Vec<u16> = firsts.flat_map(|first| one.iter().map(move |index| first + index)).collect();
        Self {
            indices: gpu.buffer(BufferUsages::INDEX, &indices),
            vertices_per_record,
            indices_per_record: one.len() as u32,
        }
    }
}

pub struct Scratch {
    pub size: UVec2,
    /// The colours of near fills.
    pub fills: TextureView,
    /// The coverage and style of strokes.
    pub marks: TextureView,
    /// A copy of the scene's depth, with the stencil that Bevy's own lacks.
    pub stencil: TextureView,
    pub stencil_format: TextureFormat,
    pub sampler: wgpu::Sampler,
    pub boxes: Pattern,
    pub box_edges: Pattern,
    pub quads: Pattern,
    pub prisms: Pattern,
    pub prism_edges: Pattern,
}

impl Scratch {
    pub fn new(gpu: &Gpu, size: UVec2) -> Self {
        let stencil_format = match gpu.device.features().contains(wgpu::Features::DEPTH32FLOAT_STENCIL8) {
            true => TextureFormat::Depth32FloatStencil8,
            false => TextureFormat::Depth24PlusStencil8,
        };
        let target = |format, usage| gpu.texture(size, format, usage, 1).create_view(&default());
        let readable = TextureUsages::RENDER_ATTACHMENT | TextureUsages::TEXTURE_BINDING;
        let faces = [[0, 4, 6, 2], [1, 3, 7, 5], [0, 1, 5, 4], [2, 6, 7, 3], [0, 2, 3, 1], [4, 5, 7, 6]];
        let edges = [0, 1, 2, 3, 4, 5, 6, 7, 0, 2, 1, 3, 4, 6, 5, 7, 0, 4, 1, 5, 2, 6, 3, 7];
        Self {
            size,
            fills: target(FILLS_FORMAT, readable),
            marks: target(MARKS_FORMAT, readable),
            stencil: target(stencil_format, TextureUsages::RENDER_ATTACHMENT),
            stencil_format,
            sampler: gpu.sampler(wgpu::MipmapFilterMode::Nearest),
            boxes: Pattern::new(gpu, 8, faces.map(|[a, b, c, d]| [a, b, c, a, c, d]).as_flattened()),
            box_edges: Pattern::new(gpu, 8, &edges),
            quads: Pattern::new(gpu, 4, &[0, 1, 2, 2, 1, 3]),
            prisms: Pattern::new(gpu, 16, &[0, 1, 2, 0, 2, 3, 4, 6, 5, 7, 8, 9]),
            prism_edges: Pattern::new(gpu, 16, &[0, 1, 1, 2, 2, 3]),
        }
    }
}
