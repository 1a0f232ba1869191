//! A layer's elevated lines and their curtains on the GPU.

use std::sync::Arc;

use bevy::prelude::*;
use bytemuck::{Pod, Zeroable};
use drape_geometry::plane::Bounds;
use drape_render::{DataTexture, Gpu, GpuError, Heights, Shared};

use super::lines::{ElevatedLine, elevated_lines, ground_height_m};
use crate::build::{BuildRequest, LayerFeature, LayerSnapshot};
use crate::mesh::{END_OF_STRIP, GpuVertices, Lattice};

/// Matches `ElevatedVertex` in `elevated.wgsl`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct ElevatedVertex {
    position: [i32; 2],
    height_m: f32,
    /// On the last vertex of a line, it also has [`END_OF_STRIP`].
    paint_index: u32,
}

fn vertices_of(line: &ElevatedLine, lattice: Lattice) -> impl Iterator<Item = ElevatedVertex> {
    line.vertices.iter().enumerate().map(move |(index, vertex)| ElevatedVertex {
        position: lattice.snap(vertex.xy()).into(),
        height_m: vertex.z as f32,
        paint_index: u32::from(line.paint_index) | if index + 1 == line.vertices.len() { END_OF_STRIP } else { 0 },
    })
}

/// The length of the line before each vertex. Unlike that of a line on the ground, it includes the climb.
fn lengths_m(line: &ElevatedLine) -> impl Iterator<Item = f32> {
    let after_each_edge = line.vertices.windows(2).scan(0.0, |length_m, edge| {
        *length_m += edge[0].distance(edge[1]);
        Some(*length_m as f32)
    });
    std::iter::once(0.0).chain(after_each_edge)
}

/// The height that the curtain reaches from each vertex.
///
/// A curtain that hangs down goes on to below the lowest ground nearby. The depth test then cuts it to shape.
fn curtain_ends_m(line: &ElevatedLine, ground: &dyn Heights) -> impl Iterator<Item = f32> {
    (0..line.vertices.len()).map(move |index| {
        if line.is_buried {
            return ground_height_m(ground, line.vertices[index]) as f32;
        }
        let neighbours = &line.vertices[index.saturating_sub(1)..line.vertices.len().min(index + 2)];
        let [lowest_m, _] = ground.range_m(Bounds::from_points(neighbours.iter().map(|vertex| vertex.xy())));
        lowest_m as f32
    })
}

/// The lines on one side of the ground: above it or below it.
pub struct SideMeshes {
    pub lines: Arc<GpuVertices>,
    pub curtains: Arc<GpuVertices>,
}

impl SideMeshes {
    fn new<'a>(gpu: &Gpu, layer: &LayerSnapshot, lines: impl Iterator<Item = &'a ElevatedLine> + Clone) -> Self {
        let vertices: Vec<_> = lines.clone().flat_map(|line| vertices_of(line, layer.lattice)).collect();
        let lengths_m: Vec<_> = lines.clone().flat_map(lengths_m).collect();

        let curtained = lines.filter(|line| line.has_curtain);
        let curtain_vertices: Vec<_> = curtained.clone().flat_map(|line| vertices_of(line, layer.lattice)).collect();
        let curtain_ends_m: Vec<_> = curtained.flat_map(|line| curtain_ends_m(line, layer.base_heights())).collect();
        Self {
            lines: GpuVertices::new(gpu, &vertices, &lengths_m),
            curtains: GpuVertices::new(gpu, &curtain_vertices, &curtain_ends_m),
        }
    }

    fn gpu_bytes(&self) -> u64 {
        self.lines.gpu_bytes() + self.curtains.gpu_bytes()
    }
}

/// The lines of one layer that do not lie on the ground.
pub struct ElevatedLines {
    lines: Vec<ElevatedLine>,
    pub(super) above: SideMeshes,
    pub(super) buried: SideMeshes,
    /// The paints of the lines, followed by those of their casings.
    pub(super) paints: DataTexture,
    /// The index in `paints` of the first casing, unless all casings are transparent.
    pub(super) first_casing: Option<u32>,
}

impl LayerFeature for ElevatedLines {
    type Options = ();

    fn options(request: &BuildRequest) -> Option<()> {
        (!request.layer.style.elevated_lines.is_empty()).then_some(())
    }

    fn build(gpu: &Gpu, layer: &Shared<LayerSnapshot>, (): (), _previous: Option<&Self>) -> Result<Self, GpuError> {
        let lines = elevated_lines(layer);
        let palette = &layer.style.elevated_lines;
        let casings = palette.extra_paints.concat();
        let has_casings = casings.iter().any(|casing| !casing.is_transparent());
        Ok(Self {
            above: SideMeshes::new(gpu, layer, lines.iter().filter(|line| !line.is_buried)),
            buried: SideMeshes::new(gpu, layer, lines.iter().filter(|line| line.is_buried)),
            paints: DataTexture::new(gpu, &[&palette.paints[..], &casings].concat()),
            first_casing: has_casings.then_some(palette.paints.len() as u32),
            lines,
        })
    }

    fn gpu_bytes(&self) -> u64 {
        self.above.gpu_bytes() + self.buried.gpu_bytes()
    }
}

impl ElevatedLines {
    /// Every stretch of every line, including the stems of points.
    pub fn lines(&self) -> &[ElevatedLine] {
        &self.lines
    }
}
