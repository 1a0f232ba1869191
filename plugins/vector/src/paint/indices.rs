//! The indices that all meshes of records share.

use std::ops::Range;

use bevy::prelude::*;
use drape_render::Gpu;
use wgpu::BufferUsages;
use wgpu::util::DrawIndexedIndirectArgs;

use crate::mesh::vertices::RECORDS_PER_DRAW;

/// The indices of one record's mesh, repeated for as many records as one draw takes.
pub struct Pattern {
    pub indices: wgpu::Buffer,
    vertices_per_record: u32,
    indices_per_record: u32,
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

    /// The draw of some records of a page.
    pub fn draw_of(&self, records: Range<u32>) -> DrawIndexedIndirectArgs {
        DrawIndexedIndirectArgs {
            index_count: records.len() as u32 * self.indices_per_record,
            instance_count: 1,
            base_vertex: (records.start * self.vertices_per_record) as i32,
            ..default()
        }
    }
}

#[derive(Resource)]
pub struct Patterns {
    pub boxes: Pattern,
    pub box_edges: Pattern,
    pub quads: Pattern,
    pub prisms: Pattern,
    pub prism_edges: Pattern,
}

impl FromWorld for Patterns {
    fn from_world(world: &mut World) -> Self {
        let gpu = world.resource::<Gpu>();
        let faces = [[0, 4, 6, 2], [1, 3, 7, 5], [0, 1, 5, 4], [2, 6, 7, 3], [0, 2, 3, 1], [4, 5, 7, 6]];
        let edges = [0, 1, 2, 3, 4, 5, 6, 7, 0, 2, 1, 3, 4, 6, 5, 7, 0, 4, 1, 5, 2, 6, 3, 7];
        Self {
            boxes: Pattern::new(gpu, 8, faces.map(|[a, b, c, d]| [a, b, c, a, c, d]).as_flattened()),
            box_edges: Pattern::new(gpu, 8, &edges),
            quads: Pattern::new(gpu, 4, &[0, 1, 2, 2, 1, 3]),
            prisms: Pattern::new(gpu, 16, &[0, 1, 2, 0, 2, 3, 4, 6, 5, 7, 8, 9]),
            prism_edges: Pattern::new(gpu, 16, &[0, 1, 1, 2, 2, 3]),
        }
    }
}
