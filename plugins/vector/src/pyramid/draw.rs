//! Paints the ground from a pyramid.

use std::sync::Arc;

use bevy::prelude::Deref;
use drape_geometry::plane::Bounds;
use drape_render::{Bindings, Box3, PipelineSpec, View};
use drape_shaders::FILLS;
use wgpu::RenderPass;

use crate::mesh::lattice::{LayerUniform, NO_TINT};
use crate::paint::list::{PaintDraw, Placement, Technique};
use crate::paint::recorder::{Recorder, draw_tiles};
use crate::paint::screen_tiles::ScreenTiles;
use crate::pyramid::dense::{BLEND_START, Handover};

/// A crowd's pyramid, and where it takes over.
#[derive(Clone, Deref)]
pub struct FarCrowd {
    pub handover: Handover,
    #[deref]
    pub pyramid: PyramidView,
}

/// A pyramid, as one camera draws it in one frame.
#[derive(Clone)]
pub struct PyramidView {
    pub bindings: Arc<Bindings>,
    pub(crate) square: Bounds,
    /// The size of a pixel for which the top page is right.
    pub(crate) top_texel_m: f64,
    /// Nearer ground takes the level of this distance.
    pub(crate) least_distance_m: f64,
}

impl PyramidView {
    /// Tells a layer's uniform where it lies.
    pub fn place(&self, view: &View, uniform: &mut LayerUniform) {
        uniform.place_texture(view, self.square, self.top_texel_m);
        uniform.least_pyramid_m = self.least_distance_m as f32;
    }
}

impl FarCrowd {
    /// Tells a layer's uniform where the pyramid lies, and from where on it shows.
    pub fn place(&self, view: &View, uniform: &mut LayerUniform) {
        self.handover.place(uniform);
        self.pyramid.place(view, uniform);
    }

    /// The draw of the pyramid alone, over the ground in `boxes`.
    pub fn draw(&self, view: &View, boxes: &[Box3]) -> PyramidDraw {
        let tiles = ScreenTiles::beyond(view, view.eye, boxes, BLEND_START * self.handover.far_m, 0.0);
        PyramidDraw { bindings: self.bindings.clone(), tiles }
    }
}

pub struct PyramidDraw {
    pub bindings: Arc<Bindings>,
    /// Where it may show.
    pub tiles: ScreenTiles,
}

impl PyramidDraw {
    /// `masked` may keep it from some pixels.
    pub fn record(
        &self,
        recorder: &Recorder,
        pass: &mut RenderPass,
        uniform: LayerUniform,
        masked: impl FnOnce(PipelineSpec) -> PipelineSpec,
    ) {
        if !self.tiles.is_empty() {
            let spec = recorder.painting(FILLS, "pyramid_fragment").switch("HAS_TINT", uniform.tint != NO_TINT);
            let bindings = [&recorder.ground_bindings(uniform)[..], &self.bindings].concat();
            draw_tiles(recorder, pass, masked(spec), bindings, &self.tiles);
        }
    }
}

impl PaintDraw for PyramidDraw {
    fn technique(&self) -> Technique {
        Technique::Direct
    }

    fn paint(&self, recorder: &Recorder, pass: &mut RenderPass, placement: &Placement) {
        self.record(recorder, pass, placement.uniform, |spec| spec);
    }
}
