//! The triangles of buildings.
//!
//! Each triangle takes its normal from its first vertex. So a corner of a building needs two vertices rather than five.
//! The bottom one has the normal of the next wall, and starts both of that wall's triangles. The top one starts
//! triangles of the roof.

use bevy::math::DVec2;
use bytemuck::{Pod, Zeroable};
use drape_data::Features;
use drape_geometry::geo::{LineString, Polygon, TriangulateEarcut};
use drape_geometry::plane::signed_area;

use super::heights::Building;
use crate::mesh::Lattice;

/// Matches `BuildingVertex` in `buildings.wgsl`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct BuildingVertex {
    position: [i32; 2],
    height_m: f32,
    /// The height of the building's base.
    base_m: f32,
    /// The building's size. It is negated if the building does not stand on the ground.
    size_m: f32,
    /// The east and north parts of a wall's normal. Both are 0 on a roof.
    normal: [i8; 2],
    paint_index: u16,
}

impl BuildingVertex {
    pub const LAYOUT: wgpu::VertexBufferLayout<'static> = wgpu::VertexBufferLayout {
        array_stride: size_of::<Self>() as u64,
        step_mode: wgpu::VertexStepMode::Vertex,
        attributes: &wgpu::vertex_attr_array![
            0 => Sint32x2, 1 => Float32, 2 => Float32, 3 => Float32, 4 => Snorm8x2, 5 => Uint16
        ],
    };
}

#[derive(Default)]
pub struct BuildingMesh {
    /// The bottom and then the top of each corner.
    pub vertices: Vec<BuildingVertex>,
    pub indices: Vec<u32>,
}

impl BuildingMesh {
    /// Appends a building. One whose shell has fewer than three distinct vertices adds nothing.
    pub fn add(&mut self, building: &Building, shapes: &Features, lattice: Lattice) {
        let mut rings: Vec<_> =
            building.rings(shapes).enumerate().map(|(index, ring)| normalised_ring(ring, index == 0)).collect();
        if rings[0].len() < 3 {
            return;
        }
        rings.retain(|ring| ring.len() >= 3);

        let first_vertex = self.vertices.len() as u32;
        for ring in &rings {
            self.add_walls(building, ring, lattice);
        }

        let corners = rings.concat();
        for triangle in triangulate(&rings).chunks_exact(3) {
            let [a, mut b, mut c] = [triangle[0], triangle[1], triangle[2]];
            if (corners[b] - corners[a]).perp_dot(corners[c] - corners[a]) < 0.0 {
                std::mem::swap(&mut b, &mut c);
            }
            let [a, b, c] = [a, b, c].map(|corner| first_vertex + 2 * corner as u32);
            self.indices.extend([a + 1, b + 1, c + 1]);
            if !building.is_grounded {
                self.indices.extend([a, c, b]);
            }
        }
    }

    fn add_walls(&mut self, building: &Building, ring: &[DVec2], lattice: Lattice) {
        let base_m = building.bounds.min.z as f32;
        let first_vertex = self.vertices.len() as u32;
        for (index, &corner) in ring.iter().enumerate() {
            let next = (index + 1) % ring.len();
            let top = BuildingVertex {
                position: lattice.snap(corner).into(),
                height_m: building.bounds.max.z as f32,
                base_m,
                size_m: if building.is_grounded { building.size_m } else { -building.size_m },
                normal: [0; 2],
                paint_index: building.paint_index,
            };
            let outward = (corner - ring[next]).perp().normalize_or_zero() * f64::from(i8::MAX);
            let bottom = BuildingVertex { height_m: base_m, normal: [outward.x as i8, outward.y as i8], ..top };
            self.vertices.extend([bottom, top]);

            let [start, end] = [index, next].map(|corner| first_vertex + 2 * corner as u32);
            self.indices.extend([start, end, end + 1, start, end + 1, start + 1]);
        }
    }
}

/// The ring without repeated vertices, and wound so that the polygon is on its left.
fn normalised_ring(ring: &[DVec2], is_shell: bool) -> Vec<DVec2> {
    let mut ring = ring.to_vec();
    ring.dedup();
    if ring.first() == ring.last() {
        ring.pop();
    }
    if ring.len() >= 3 && (signed_area(&ring) > 0.0) != is_shell {
        ring.reverse();
    }
    ring
}

fn is_convex(ring: &[DVec2]) -> bool {
    (0..ring.len()).all(|index| {
        let [a, b, c] = [0, 1, 2].map(|offset| ring[(index + offset) % ring.len()]);
        (b - a).perp_dot(c - b) >= 0.0
    })
}

/// The triangles of a polygon, as indices into its rings joined end to end.
fn triangulate(rings: &[Vec<DVec2>]) -> Vec<usize> {
    // Most footprints are convex and have no holes, and a fan is much faster than ear clipping.
    if let [shell] = rings
        && is_convex(shell)
    {
        return (2..shell.len()).flat_map(|last| [0, last - 1, last]).collect();
    }
    let to_line = |ring: &Vec<DVec2>| ring.iter().map(|corner| (corner.x, corner.y)).collect::<LineString>();
    Polygon::new(to_line(&rings[0]), rings[1..].iter().map(to_line).collect()).earcut_triangulation().triangle_indices
}
