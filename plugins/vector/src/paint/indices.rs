//! The index buffers that all meshes share.
//!
//! A shader expands each of a mesh's vertices into a fixed shape, such as a box or a quad. The high bits of
//! `vertex_index` select the vertex, and the low bits a corner of the shape. So the indices are the same for every
//! mesh.

use std::ops::Range;

use bevy::prelude::*;
use drape_render::Gpu;
use wgpu::BufferUsages;
use wgpu::util::DrawIndexedIndirectArgs;

use crate::mesh::VERTICES_PER_DRAW;

/// The indices of one shape, repeated for as many vertices as one draw covers.
pub struct ShapeIndices {
    pub buffer: wgpu::Buffer,
    corners_per_shape: u32,
    indices_per_shape: u32,
}

impl ShapeIndices {
    fn new(gpu: &Gpu, corners_per_shape: u32, shape: &[u16]) -> Self {
        let first_corners = (0..VERTICES_PER_DRAW).map(|vertex| (vertex * corners_per_shape) as u16);
        let indices: Vec<u16> =
            first_corners.flat_map(|first| shape.iter().map(move |corner| first + corner)).collect();
        Self {
            buffer: gpu.buffer(BufferUsages::INDEX, &indices),
            corners_per_shape,
            indices_per_shape: shape.len() as u32,
        }
    }

    /// The arguments that draw the shape for a range of a page's vertices.
    pub fn draw_args(&self, vertices: Range<u32>) -> DrawIndexedIndirectArgs {
        DrawIndexedIndirectArgs {
            index_count: vertices.len() as u32 * self.indices_per_shape,
            instance_count: 1,
            base_vertex: (vertices.start * self.corners_per_shape) as i32,
            ..default()
        }
    }
}

/// The indices of each shape. Those for edges are line lists, for wireframes.
#[derive(Resource)]
pub struct IndexBuffers {
    pub boxes: ShapeIndices,
    pub box_edges: ShapeIndices,
    pub quads: ShapeIndices,
    /// One wall, and one triangle of each cap. See `prism_vertex` in `fills.wgsl`.
    pub prisms: ShapeIndices,
    pub prism_edges: ShapeIndices,
}

impl FromWorld for IndexBuffers {
    fn from_world(world: &mut World) -> Self {
        let gpu = world.resource::<Gpu>();
        let box_faces = [[0, 4, 6, 2], [1, 3, 7, 5], [0, 1, 5, 4], [2, 6, 7, 3], [0, 2, 3, 1], [4, 5, 7, 6]];
        let box_triangles = box_faces.map(|[a, b, c, d]| [a, b, c, a, c, d]);
        let box_edges = [0, 1, 2, 3, 4, 5, 6, 7, 0, 2, 1, 3, 4, 6, 5, 7, 0, 4, 1, 5, 2, 6, 3, 7];
        Self {
            boxes: ShapeIndices::new(gpu, 8, box_triangles.as_flattened()),
            box_edges: ShapeIndices::new(gpu, 8, &box_edges),
            quads: ShapeIndices::new(gpu, 4, &[0, 1, 2, 2, 1, 3]),
            prisms: ShapeIndices::new(gpu, 16, &[0, 1, 2, 0, 2, 3, 4, 6, 5, 7, 8, 9]),
            prism_edges: ShapeIndices::new(gpu, 16, &[0, 1, 1, 2, 2, 3]),
        }
    }
}
