//! Rasterises ribbons with a compute shader, when they are many, thin and short.
//!
//! A distant segment covers about a dozen pixels. As triangles it costs four vertices, a triangle set-up, and whole
//! quads of fragments that mostly miss it. Here it costs one thread, which *scatters* its pixels into a buffer with an
//! atomic maximum. One draw then *gathers* the buffer into the stroke mask, where the volumes are drawn too.
//!
//! One thread is slow at a long or wide segment, and the buffer has a fixed cost. So such segments, and layers with few
//! segments in view, remain triangles. Both ways give each pixel the same value.

use drape_render::{Binding, Bindings, Gpu, PassKind, ShaderSpec, View};
use drape_shaders::STROKES;
use wgpu::{BlendOperation, CommandEncoder, CompareFunction, RenderPass};

use crate::mesh::VertexRanges;
use crate::paint::{Recorder, ScreenTiles, draw_tiles, into_stroke_mask, scatter_buffer_bytes, tile_pipeline};

// A *run* is the work of one workgroup. These must match `thin_strokes.wgsl`.
const VERTICES_PER_RUN: u32 = 32;
const RUN_LENGTH_SHIFT: u32 = 24;
/// WebGPU's default limit on the workgroups of one dispatch.
const MAX_RUNS_PER_DISPATCH: usize = 65_535;

const MAX_LENGTH_PX: f64 = 256.0;
const MAX_HALF_WIDTH_PX: f64 = 4.0;
/// With more pixels to gather per segment than this, triangles are faster.
const MAX_PIXELS_PER_SEGMENT: f32 = 64.0;

/// The number and size of a layer's ribbons in one frame. Sizes are in physical pixels.
pub struct Ribbons {
    pub count: usize,
    pub max_length_px: f64,
    pub half_width_px: f64,
}

/// The decision to draw a layer's ribbons with the compute shader.
#[derive(Clone)]
pub struct ThinStrokes {
    /// The tiles in which the ribbons may be visible.
    tiles: ScreenTiles,
}

impl ThinStrokes {
    /// Returns `None` if the ribbons are better drawn as triangles. `tiles` finds where they may be visible.
    pub fn if_faster(gpu: &Gpu, view: &View, ribbons: Ribbons, tiles: impl FnOnce() -> ScreenTiles) -> Option<Self> {
        let are_small = ribbons.max_length_px <= MAX_LENGTH_PX && ribbons.half_width_px <= MAX_HALF_WIDTH_PX;
        if ribbons.count == 0 || !are_small || scatter_buffer_bytes(view) > gpu.max_binding_bytes() {
            return None;
        }
        let tiles = tiles();
        let pixels = tiles.screen_fraction() * view.size_px.element_product() as f32;
        let are_many = pixels > 0.0 && ribbons.count as f32 * MAX_PIXELS_PER_SEGMENT >= pixels;
        are_many.then_some(Self { tiles })
    }

    /// Copies the scatter buffer into the stroke mask.
    pub fn gather(&self, recorder: &Recorder, pass: &mut RenderPass) {
        let spec =
            into_stroke_mask(tile_pipeline(STROKES, "gather_fragment"), BlendOperation::Max, CompareFunction::Less);
        let bindings = vec![(0, recorder.paint_uniform.clone()), (9, Binding::Buffer(recorder.scatter_buffer()))];
        draw_tiles(recorder, pass, spec, bindings, &self.tiles);
    }
}

/// Rasterises ribbons into the scatter buffer. `layer_bindings` are the uniforms and the paints.
pub fn scatter(
    recorder: &Recorder,
    encoder: &mut CommandEncoder,
    shader: &ShaderSpec,
    layer_bindings: &Bindings,
    ribbons: &VertexRanges,
) {
    let buffer = recorder.scatter_buffer();
    recorder.compute(encoder, PassKind::Lines, |pass| {
        for (page, ranges) in ribbons.by_page(VERTICES_PER_RUN) {
            let runs: Vec<u32> =
                ranges.iter().map(|range| range.start | (range.len() as u32) << RUN_LENGTH_SHIFT).collect();
            for runs in runs.chunks(MAX_RUNS_PER_DISPATCH) {
                let upload = recorder.stream(runs);
                let first_run = upload.range.start as u32 / size_of::<u32>() as u32;
                let mut bindings = layer_bindings.clone();
                bindings.extend([
                    (2, page.vertices.binding()),
                    recorder.ground_depth_binding(),
                    (5, page.metres.binding()),
                    (6, recorder.uniform(first_run)),
                    (7, Binding::Buffer(upload.buffer)),
                    (8, Binding::Buffer(buffer.clone())),
                ]);
                recorder.set_compute_pipeline(pass, shader.clone(), "scatter_ribbons", bindings);
                pass.dispatch_workgroups(runs.len() as u32, 1, 1);
            }
        }
    });
}
