//! Raised polylines that are many, thin and short, rasterised by a compute shader.
//!
//! A far segment covers a dozen pixels. As triangles it takes four vertices, a set-up, and whole squares of fragments
//! that mostly miss it. Here it takes one thread, which *scatters* its marks into a buffer by an atomic maximum. A draw
//! then *gathers* them into the target that volumes write too.
//!
//! One thread is slow at a long or wide segment, and the buffer has a cost of its own. So those, and layers with few
//! segments in view, stay triangles. Both ways give a pixel the same mark.

use drape_render::{Binding, Bindings, Gpu, PassKind, ShaderSpec, View};
use drape_shaders::STROKES;
use wgpu::{BlendOperation, CommandEncoder, CompareFunction, RenderPass};

use crate::mesh::vertices::Draws;
use crate::paint::recorder::{Recorder, draw_tiles, over_tiles, scattered_bytes, to_marks};
use crate::paint::screen_tiles::ScreenTiles;

/// `thin_strokes.wgsl` has these two too.
const RECORDS_PER_RUN: u32 = 32;
const RUN_LENGTH_SHIFT: u32 = 24;
/// WebGPU's default limit on the groups of a dispatch.
const MOST_RUNS: usize = 65_535;

const MOST_LENGTH_PX: f64 = 256.0;
const MOST_HALF_WIDTH_PX: f64 = 4.0;
/// With more pixels than this for each segment, triangles are quicker.
const MOST_PIXELS_PER_SEGMENT: f32 = 64.0;

/// A layer's raised polylines in one frame, in physical pixels.
pub struct Polylines {
    pub segments: usize,
    pub longest_px: f64,
    pub half_width_px: f64,
}

/// Draws a layer's raised polylines.
#[derive(Clone)]
pub struct ThinStrokes {
    /// Where they may show.
    tiles: ScreenTiles,
}

impl ThinStrokes {
    /// None if `polylines`, which lie within `tiles`, are better drawn as triangles.
    pub fn for_polylines(
        gpu: &Gpu,
        view: &View,
        polylines: Polylines,
        tiles: impl FnOnce() -> ScreenTiles,
    ) -> Option<Self> {
        let are_small = polylines.longest_px <= MOST_LENGTH_PX && polylines.half_width_px <= MOST_HALF_WIDTH_PX;
        if !are_small || scattered_bytes(view) > gpu.max_binding_bytes() {
            return None;
        }
        let tiles = tiles();
        let pixels = tiles.share() * view.size_px.element_product() as f32;
        let are_many = pixels > 0.0 && polylines.segments as f32 * MOST_PIXELS_PER_SEGMENT >= pixels;
        are_many.then_some(Self { tiles })
    }

    pub fn gather(&self, recorder: &Recorder, pass: &mut RenderPass) {
        let spec = to_marks(over_tiles(STROKES, "gather_fragment"), BlendOperation::Max, CompareFunction::Less);
        let marks = Binding::Buffer(recorder.scattered_marks());
        draw_tiles(recorder, pass, spec, vec![(0, recorder.paint_uniform.clone()), (9, marks)], &self.tiles);
    }
}

/// Fills the buffer, which the items of a run share. `bindings` are those of the layer and its paints.
pub fn scatter(
    recorder: &Recorder,
    encoder: &mut CommandEncoder,
    shader: &ShaderSpec,
    bindings: Bindings,
    draws: &Draws,
) {
    let marks = recorder.scattered_marks();
    recorder.compute(encoder, PassKind::Lines, |pass| {
        for (page, ranges) in draws.by_page(RECORDS_PER_RUN) {
            let runs: Vec<u32> = ranges.iter().map(|own| own.start | (own.len() as u32) << RUN_LENGTH_SHIFT).collect();
            for runs in runs.chunks(MOST_RUNS) {
                let listed = recorder.stream(runs);
                let first_run = listed.range.start as u32 / size_of::<u32>() as u32;
                let mut bindings = bindings.clone();
                bindings.extend([
                    (2, page.records.binding()),
                    recorder.ground_binding(),
                    (5, page.alongs_m.binding()),
                    (6, recorder.uniform(first_run)),
                    (7, Binding::Buffer(listed.buffer)),
                    (8, Binding::Buffer(marks.clone())),
                ]);
                recorder.set_compute_pipeline(pass, shader.clone(), "scatter_marks", bindings);
                pass.dispatch_workgroups(runs.len() as u32, 1, 1);
            }
        }
    });
}
