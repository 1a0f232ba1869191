//! Paints polygons: from their texture where they are far, and by z-fail where they are near.
//!
//! The stencil's top bit says that the layer is done with a pixel, and the other seven count the faces behind the
//! ground. The texture goes first, and then the batches from the top down. So each pixel takes one colour from the
//! layer, straight into the paint, however its polygons overlap. A crowd's pyramid is blended into each batch's colour,
//! and then goes where no batch has been.

use bevy::prelude::*;
use drape_render::{DataTexture, PipelineSpec};
use drape_shaders::FILLS;
use wgpu::{CompareFunction, RenderPass, StencilFaceState, StencilOperation, StencilState};

use crate::fills::far_texture::GroundTexture;
use crate::mesh::lattice::{LayerUniform, NO_TINT};
use crate::mesh::vertices::Draws;
use crate::paint::list::{PaintDraw, Placement, SceneDraw, Technique};
use crate::paint::recorder::{Meshes, Recorder, draw_tiles};
use crate::paint::screen_tiles::ScreenTiles;
use crate::pyramid::PyramidDraw;

const DONE: u32 = 0x80;
const COUNT: u32 = 0x7F;

const COLOURS: wgpu::VertexBufferLayout = wgpu::VertexBufferLayout {
    array_stride: 4,
    step_mode: wgpu::VertexStepMode::Instance,
    attributes: &wgpu::vertex_attr_array![0 => Unorm8x4],
};

/// Polygons of one colour, and the pixels that they can cover.
pub struct NearBatch {
    pub colour: [u8; 4],
    pub pixels: URect,
    pub draws: Draws,
}

/// What a layer's far polygons come from.
pub enum FarFill {
    /// With where it may show.
    Texture(GroundTexture, ScreenTiles),
    Pyramid(PyramidDraw),
}

impl FarFill {
    pub fn may_show(&self) -> bool {
        let (Self::Texture(_, tiles) | Self::Pyramid(PyramidDraw { tiles, .. })) = self;
        !tiles.is_empty()
    }
}

/// What the batches of a draw are painted with, in place of their colours.
pub struct PatternPaints {
    pub paints: DataTexture,
    pub is_crowd: bool,
}

pub struct FillDraw {
    pub patterns: Option<PatternPaints>,
    /// From the bottom up.
    pub near: Vec<NearBatch>,
    pub far: Option<FarFill>,
}

/// Marks a pixel as done where its count passes `compare` with zero.
fn finishing(compare: CompareFunction) -> StencilState {
    let face = StencilFaceState { compare, pass_op: StencilOperation::Replace, ..StencilFaceState::IGNORE };
    StencilState { front: face, back: face, read_mask: COUNT, write_mask: DONE | COUNT }
}

/// Counts where a pixel is not done.
fn counting() -> StencilState {
    let [front, back] = [StencilOperation::DecrementWrap, StencilOperation::IncrementWrap].map(|depth_fail_op| {
        StencilFaceState { compare: CompareFunction::NotEqual, depth_fail_op, ..StencilFaceState::IGNORE }
    });
    StencilState { front, back, read_mask: DONE, write_mask: COUNT }
}

/// Passes where a pixel is not done.
fn unfinished() -> StencilState {
    let face = StencilFaceState { compare: CompareFunction::NotEqual, ..StencilFaceState::IGNORE };
    StencilState { front: face, back: face, read_mask: DONE, write_mask: 0 }
}

impl FillDraw {
    fn pyramid(&self) -> Option<&PyramidDraw> {
        if let Some(FarFill::Pyramid(pyramid)) = &self.far { Some(pyramid) } else { None }
    }

    fn paint_near(&self, recorder: &Recorder, pass: &mut RenderPass, uniform: LayerUniform) {
        let count = PipelineSpec::new(FILLS, "prism_vertex", "no_output");
        let count = recorder.testing(count, CompareFunction::Greater).stencil(counting());
        let fragment = match (&self.patterns, self.pyramid()) {
            (Some(_), _) => "pattern_cover_fragment",
            (None, Some(_)) => "crowd_cover_fragment",
            (None, None) => "cover_fragment",
        };
        let cover = PipelineSpec { buffer: Some(COLOURS), ..PipelineSpec::new(FILLS, "cover_vertex", fragment) };
        let cover = recorder.covering(cover).stencil(finishing(CompareFunction::NotEqual));
        let is_crowd = self.patterns.as_ref().is_some_and(|patterns| patterns.is_crowd);
        let cover = cover.switch("HAS_TINT", uniform.tint != NO_TINT).switch("IS_CROWD", is_crowd);
        let count_bindings = recorder.bindings(uniform);
        let of_pyramid = self.pyramid().map_or(&[][..], |pyramid| &pyramid.bindings);
        let mut cover_bindings = [&count_bindings[..], &[recorder.ground_binding()], of_pyramid].concat();
        cover_bindings.extend(self.patterns.as_ref().map(|patterns| (3, patterns.paints.binding())));
        let colours: Vec<_> = self.near.iter().rev().map(|batch| batch.colour).collect();
        pass.set_vertex_buffer(0, recorder.stream(&colours).slice());
        for (index, batch) in (0..).zip(self.near.iter().rev()) {
            recorder.scissor(pass, batch.pixels);
            let prisms = Meshes { draws: &batch.draws, pattern: &recorder.patterns.prisms, has_alongs: false };
            recorder.draw_meshes(pass, &count, &count_bindings, prisms);
            recorder.set_pipeline(pass, cover.clone(), cover_bindings.clone());
            pass.draw(0..3, index..index + 1);
        }
        recorder.scissor(pass, URect { min: UVec2::ZERO, max: UVec2::MAX });
    }
}

impl PaintDraw for FillDraw {
    fn technique(&self) -> Technique {
        if self.near.is_empty() { Technique::Direct } else { Technique::Stencil }
    }

    fn paint(&self, recorder: &Recorder, pass: &mut RenderPass, Placement { uniform, .. }: &Placement) {
        pass.set_stencil_reference(DONE);
        if let Some(FarFill::Texture(texture, tiles)) = &self.far {
            let spec = recorder.painting(FILLS, "far_fragment").switch("HAS_TINT", uniform.tint != NO_TINT);
            let spec = if self.near.is_empty() { spec } else { spec.stencil(finishing(CompareFunction::Always)) };
            draw_tiles(recorder, pass, spec, [recorder.ground_bindings(*uniform), texture.bindings()].concat(), tiles);
        }
        if !self.near.is_empty() {
            self.paint_near(recorder, pass, *uniform);
        }
        if let Some(pyramid) = self.pyramid() {
            pyramid.record(recorder, pass, *uniform, |spec| {
                if self.near.is_empty() { spec } else { spec.stencil(unfinished()) }
            });
        }
    }
}

/// The edges of a layer's volumes.
pub struct FillWires {
    pub batches: Vec<Draws>,
    pub uniform: LayerUniform,
}

impl SceneDraw for FillWires {
    fn draw(&self, recorder: &Recorder, pass: &mut RenderPass) {
        let spec =
            PipelineSpec::new(FILLS, "prism_vertex", "wire_fragment").topology(wgpu::PrimitiveTopology::LineList);
        let (spec, bindings) =
            (recorder.over_scene(spec, CompareFunction::Greater), recorder.scene_bindings(self.uniform));
        for draws in &self.batches {
            let edges = Meshes { draws, pattern: &recorder.patterns.prism_edges, has_alongs: false };
            recorder.draw_meshes(pass, &spec, &bindings, edges);
        }
    }
}
