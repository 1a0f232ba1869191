//! The triangles of blocks.
//!
//! A face takes its normal from its first vertex. So a corner needs two vertices and not five: its foot, which starts
//! both triangles of the next wall and has that wall's normal, and its top, which starts those of the roof.

use bevy::math::DVec2;
use bevy::prelude::*;
use bytemuck::{Pod, Zeroable};
use drape_data::Features;
use drape_geometry::geo::{LineString, Polygon, TriangulateEarcut};
use drape_geometry::plane::signed_area;

use crate::buildings::heights::Solid;
use crate::mesh::lattice::Lattice;

/// `Corner` in `buildings.wgsl`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Corner {
    at: [i32; 2],
    height_m: f32,
    /// That of its block's foot.
    foot_m: f32,
    /// Negative for a block that is not in the ground.
    size_m: f32,
    /// East and north. A roof has none.
    normal: [i8; 2],
    paint: u16,
}

pub const CORNER: wgpu::VertexBufferLayout = wgpu::VertexBufferLayout {
    array_stride: size_of::<Corner>() as u64,
    step_mode: wgpu::VertexStepMode::Vertex,
    attributes: &wgpu::vertex_attr_array![0 => Sint32x2, 1 => Float32x3, 2 => Snorm8x2, 3 => Uint16],
};

#[derive(Default)]
pub struct Mesh {
    pub corners: Vec<Corner>,
    pub indices: Vec<u32>,
}

/// A ring with no repeated vertex, and with the polygon on its left.
fn turned(ring: &[DVec2], is_shell: bool) -> Vec<DVec2> {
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

/// The triangles of a polygon, by the places of their corners in all its rings.
fn triangulated(rings: &[Vec<DVec2>]) -> Vec<usize> {
    let turns_left = |ring: &[DVec2], i: usize| {
        let [a, b, c] = [0, 1, 2].map(|next| ring[(i + next) % ring.len()]);
        (b - a).perp_dot(c - b) >= 0.0
    };
    if let [shell] = rings
        && (0..shell.len()).all(|i| turns_left(shell, i))
    {
        return (2..shell.len()).flat_map(|last| [0, last - 1, last]).collect();
    }
    let line = |ring: &Vec<DVec2>| ring.iter().map(|corner| (corner.x, corner.y)).collect::<LineString>();
    Polygon::new(line(&rings[0]), rings[1..].iter().map(line).collect()).earcut_triangulation().triangle_indices
}

impl Mesh {
    pub fn add(&mut self, solid: &Solid, shapes: &Features, lattice: Lattice) {
        let mut rings: Vec<_> = solid.rings(shapes).enumerate().map(|(index, ring)| turned(ring, index == 0)).collect();
        if rings[0].len() < 3 {
            return;
        }
        rings.retain(|ring| ring.len() >= 3);
        let (foot_m, roof_m, first) = (solid.bounds.min.z as f32, solid.bounds.max.z as f32, self.corners.len() as u32);
        let size_m = if solid.is_grounded { solid.size_m } else { -solid.size_m };
        for ring in &rings {
            let start = self.corners.len() as u32;
            for (index, &place) in ring.iter().enumerate() {
                let next = (index + 1) % ring.len();
                let outward = (place - ring[next]).perp().normalize_or_zero() * f64::from(i8::MAX);
                let top = Corner {
                    at: lattice.fix(place).into(),
                    height_m: roof_m,
                    foot_m,
                    size_m,
                    normal: [0; 2],
                    paint: solid.paint,
                };
                self.corners
                    .extend([Corner { height_m: foot_m, normal: outward.to_array().map(|own| own as i8), ..top }, top]);
                let [foot, next_foot] = [index, next].map(|corner| start + 2 * corner as u32);
                self.indices.extend([foot, next_foot, next_foot + 1, foot, next_foot + 1, foot + 1]);
            }
        }
        let places = rings.concat();
        for triangle in triangulated(&rings).chunks_exact(3) {
            let [a, mut b, mut c] = [triangle[0], triangle[1], triangle[2]];
            if (places[b] - places[a]).perp_dot(places[c] - places[a]) < 0.0 {
                (b, c) = (c, b);
            }
            let [a, b, c] = [a, b, c].map(|corner| first + 2 * corner as u32);
            self.indices.extend([a + 1, b + 1, c + 1]);
            self.indices.extend([a, c, b].into_iter().filter(|_| !solid.is_grounded));
        }
    }
}
