//! Records a layer's fills: far ones from a texture, and near ones by z-fail stencil counting.
//!
//! The stencil's top bit marks the pixels that the layer has already painted. The other seven count the faces behind
//! the ground. The far texture goes first, and then the batches from the top down. So each pixel takes exactly one
//! colour from the layer however its polygons overlap, and that can be blended straight into the paint.
//!
//! A dense layer's pyramid is blended into each batch's colour, and is then drawn wherever no batch has painted.

use bevy::prelude::*;
use drape_render::{DataTexture, PipelineSpec};
use drape_shaders::FILLS;
use wgpu::{CompareFunction, RenderPass, StencilFaceState, StencilOperation, StencilState};

use crate::mesh::VertexRanges;
use crate::paint::{
    GroundTexture, LayerUniform, MeshDraw, PaintDraw, Placement, Recorder, SceneDraw, ScreenTiles, Technique,
    draw_tiles,
};
use crate::pyramid::PyramidDraw;

/// The stencil bit of a pixel that the layer has painted. It is also the stencil reference.
const PAINTED_BIT: u32 = 0x80;
const COUNT_BITS: u32 = 0x7F;

const COLOUR_LAYOUT: wgpu::VertexBufferLayout = wgpu::VertexBufferLayout {
    array_stride: 4,
    step_mode: wgpu::VertexStepMode::Instance,
    attributes: &wgpu::vertex_attr_array![0 => Unorm8x4],
};

/// The prisms of polygons that have one paint.
pub struct NearBatch {
    /// The paint's colour, or the ID of its pattern.
    pub colour: [u8; 4],
    /// The pixels that the prisms can cover.
    pub pixels: URect,
    pub ranges: VertexRanges,
}

/// The source of a layer's far fills.
pub enum FarFill {
    /// The far texture, and the tiles in which it may be visible.
    Texture(GroundTexture, ScreenTiles),
    Pyramid(PyramidDraw),
}

impl FarFill {
    pub fn is_in_view(&self) -> bool {
        let (Self::Texture(_, tiles) | Self::Pyramid(PyramidDraw { tiles, .. })) = self;
        !tiles.is_empty()
    }
}

/// The paints that the batches' pattern IDs refer to.
pub struct PatternPaints {
    pub paints: DataTexture,
    /// Whether the patterns fade out into a pyramid.
    pub is_dense: bool,
}

/// Draws either the plain fills or the patterns of one layer.
pub struct FillDraw {
    /// From the bottom up.
    pub near: Vec<NearBatch>,
    pub far: Option<FarFill>,
    /// `None` for plain fills.
    pub patterns: Option<PatternPaints>,
}

/// Passes where the count passes `compare` against zero. It marks those pixels as painted, and resets their count.
fn mark_painted(compare: CompareFunction) -> StencilState {
    let face = StencilFaceState { compare, pass_op: StencilOperation::Replace, ..StencilFaceState::IGNORE };
    StencilState { front: face, back: face, read_mask: COUNT_BITS, write_mask: PAINTED_BIT | COUNT_BITS }
}

/// Counts the faces that are behind the ground, at pixels that are not painted yet.
fn count_faces() -> StencilState {
    let face = |depth_fail_op| StencilFaceState {
        compare: CompareFunction::NotEqual,
        depth_fail_op,
        ..StencilFaceState::IGNORE
    };
    StencilState {
        front: face(StencilOperation::DecrementWrap),
        back: face(StencilOperation::IncrementWrap),
        read_mask: PAINTED_BIT,
        write_mask: COUNT_BITS,
    }
}

/// Passes at pixels that are not painted yet.
fn where_unpainted() -> StencilState {
    let face = StencilFaceState { compare: CompareFunction::NotEqual, ..StencilFaceState::IGNORE };
    StencilState { front: face, back: face, read_mask: PAINTED_BIT, write_mask: 0 }
}

impl FillDraw {
    fn pyramid(&self) -> Option<&PyramidDraw> {
        match &self.far {
            Some(FarFill::Pyramid(pyramid)) => Some(pyramid),
            _ => None,
        }
    }

    /// Returns `stencil` if there are volumes. Without any, the pass may have no stencil attachment.
    fn stencil_if_near(&self, stencil: StencilState) -> StencilState {
        if self.near.is_empty() { StencilState::default() } else { stencil }
    }

    /// For each batch, counts its faces and then covers the pixels whose count is not zero.
    fn paint_near(&self, recorder: &Recorder, pass: &mut RenderPass, uniform: LayerUniform) {
        let count_spec = recorder
            .depth_stencil_pipeline(PipelineSpec::new(FILLS, "prism_vertex", "no_output"), CompareFunction::Greater)
            .stencil(count_faces());
        let count_bindings = recorder.layer_bindings(uniform);

        let mut cover_bindings = count_bindings.clone();
        cover_bindings.push(recorder.ground_depth_binding());
        let fragment = if let Some(patterns) = &self.patterns {
            cover_bindings.push((3, patterns.paints.binding()));
            "pattern_cover_fragment"
        } else if let Some(pyramid) = self.pyramid() {
            cover_bindings.extend_from_slice(&pyramid.bindings);
            "dense_cover_fragment"
        } else {
            "cover_fragment"
        };
        let cover_spec =
            PipelineSpec { buffer: Some(COLOUR_LAYOUT), ..PipelineSpec::new(FILLS, "cover_vertex", fragment) };
        let cover_spec = recorder
            .cover_pipeline(cover_spec)
            .stencil(mark_painted(CompareFunction::NotEqual))
            .switch("HAS_TINT", uniform.is_tinted())
            .switch("IS_DENSE", self.patterns.as_ref().is_some_and(|patterns| patterns.is_dense));

        let top_down = self.near.iter().rev();
        let colours: Vec<_> = top_down.clone().map(|batch| batch.colour).collect();
        pass.set_vertex_buffer(0, recorder.stream(&colours).slice());
        for (instance, batch) in (0..).zip(top_down) {
            recorder.scissor(pass, batch.pixels);
            let prisms = MeshDraw { ranges: &batch.ranges, shape: &recorder.shapes.prisms, binds_metres: false };
            recorder.draw_mesh(pass, &count_spec, &count_bindings, prisms);
            recorder.set_pipeline(pass, cover_spec.clone(), cover_bindings.clone());
            pass.draw(0..3, instance..instance + 1);
        }
        recorder.scissor(pass, URect { min: UVec2::ZERO, max: UVec2::MAX });
    }
}

impl PaintDraw for FillDraw {
    fn technique(&self) -> Technique {
        if self.near.is_empty() { Technique::Direct } else { Technique::Stencil }
    }

    fn paint(&self, recorder: &Recorder, pass: &mut RenderPass, placement: &Placement) {
        let uniform = placement.uniform;
        pass.set_stencil_reference(PAINTED_BIT);
        if let Some(FarFill::Texture(texture, tiles)) = &self.far {
            let spec = recorder
                .ground_pipeline(FILLS, "far_fragment")
                .switch("HAS_TINT", uniform.is_tinted())
                .stencil(self.stencil_if_near(mark_painted(CompareFunction::Always)));
            draw_tiles(recorder, pass, spec, [recorder.ground_bindings(uniform), texture.bindings()].concat(), tiles);
        }
        if !self.near.is_empty() {
            self.paint_near(recorder, pass, uniform);
        }
        if let Some(pyramid) = self.pyramid() {
            pyramid.record(recorder, pass, uniform, self.stencil_if_near(where_unpainted()));
        }
    }
}

/// Draws the edges of a layer's prisms.
pub struct FillWireframe {
    pub batches: Vec<VertexRanges>,
    pub uniform: LayerUniform,
}

impl SceneDraw for FillWireframe {
    fn draw(&self, recorder: &Recorder, pass: &mut RenderPass) {
        let spec =
            PipelineSpec::new(FILLS, "prism_vertex", "wire_fragment").topology(wgpu::PrimitiveTopology::LineList);
        let spec = recorder.scene_pipeline(spec, CompareFunction::Greater);
        let bindings = recorder.scene_bindings(self.uniform);
        for ranges in &self.batches {
            let edges = MeshDraw { ranges, shape: &recorder.shapes.prism_edges, binds_metres: false };
            recorder.draw_mesh(pass, &spec, &bindings, edges);
        }
    }
}
