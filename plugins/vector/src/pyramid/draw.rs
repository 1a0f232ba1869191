//! Paints the ground from a pyramid.

use std::sync::Arc;

use drape_geometry::plane::Bounds;
use drape_render::{Bindings, View};
use drape_shaders::FILLS;
use wgpu::{RenderPass, StencilState};

use crate::paint::{LayerUniform, PaintDraw, PaintList, Placement, Recorder, ScreenTiles, Technique, draw_tiles};

/// A pyramid, as one camera draws it in one frame.
#[derive(Clone)]
pub struct PyramidView {
    /// The bindings of `pyramid.wgsl`.
    pub bindings: Arc<Bindings>,
    pub(super) root_bounds: Bounds,
    /// The pixel size at which the root page is sampled.
    pub(super) root_pixel_m: f64,
    /// Nearer ground uses the level of this distance.
    pub(super) min_distance_m: f64,
}

impl PyramidView {
    /// Sets the fields of a layer's uniform that say where the pyramid lies.
    pub fn apply_to(&self, uniform: &mut LayerUniform, view: &View) {
        uniform.set_texture_bounds(view, self.root_bounds, self.root_pixel_m);
        uniform.min_pyramid_distance_m = self.min_distance_m as f32;
    }
}

/// Draws a pyramid over some tiles of the screen.
pub struct PyramidDraw {
    pub bindings: Arc<Bindings>,
    pub tiles: ScreenTiles,
}

impl PyramidDraw {
    /// Queues the pyramid as a draw of its own.
    pub fn queue(self, list: &mut PaintList, uniform: LayerUniform) {
        let tiles = self.tiles.clone();
        list.push(self, uniform, tiles);
    }

    /// Records the draw, only where the stencil test passes.
    pub fn record(&self, recorder: &Recorder, pass: &mut RenderPass, uniform: LayerUniform, stencil: StencilState) {
        if self.tiles.is_empty() {
            return;
        }
        let spec = recorder
            .ground_pipeline(FILLS, "pyramid_fragment")
            .switch("HAS_TINT", uniform.is_tinted())
            .stencil(stencil);
        let mut bindings = recorder.ground_bindings(uniform);
        bindings.extend_from_slice(&self.bindings);
        draw_tiles(recorder, pass, spec, bindings, &self.tiles);
    }
}

impl PaintDraw for PyramidDraw {
    fn technique(&self) -> Technique {
        Technique::Direct
    }

    fn paint(&self, recorder: &Recorder, pass: &mut RenderPass, placement: &Placement) {
        self.record(recorder, pass, placement.uniform, StencilState::default());
    }
}
