//! The passes of polygons and images.

use drape_shaders::{DEFERRED, FILLS};
use drape_view::PipelineSpec;
use wgpu::{CommandEncoder, CompareFunction, LoadOp, StencilFaceState, StencilOperation, StoreOp, TextureView};

use super::scratch::FILLS_FORMAT;
use super::{Brush, LIT, texture};
use crate::coats::{Near, Stencilled};
use crate::records::Draws;

const COLOURS: wgpu::VertexBufferLayout = wgpu::VertexBufferLayout {
    array_stride: 4,
    step_mode: wgpu::VertexStepMode::Instance,
    attributes: &wgpu::vertex_attr_array![0 => Unorm8x4],
};

impl Brush<'_> {
    /// `has_depth` says whether an earlier coat of this frame has copied the scene's depth.
    pub(super) fn fill(
        &self,
        encoder: &mut CommandEncoder,
        near: Option<&Near>,
        far: Option<&TextureView>,
        has_depth: &mut bool,
    ) {
        match near {
            Some(Near::Volumes(batches)) => self.stencil(encoder, batches, std::mem::replace(has_depth, true)),
            Some(Near::Search(search)) => {
                let spec = PipelineSpec::new(DEFERRED, "whole_view", "fill_fragment").target(FILLS_FORMAT, None);
                let bindings = self.basics().into_iter().chain([self.depth()]).chain(search.bindings());
                self.fresh_pass(encoder, "search", &self.scratch.fills, self.read_only_depth(), |pass| {
                    self.over_ground(pass, spec, bindings);
                });
            }
            None => {}
        }
        let spec =
            self.composite("fill_fragment", LIT).switch("HAS_NEAR", near.is_some()).switch("HAS_FAR", far.is_some());
        let textures = [
            self.depth(),
            texture(6, &self.scratch.fills),
            texture(7, far.unwrap_or(&self.scratch.fills)),
            (8, wgpu::BindingResource::Sampler(&self.scratch.sampler)),
        ];
        self.scene_pass(encoder, |pass| self.over_ground(pass, spec, self.basics().into_iter().chain(textures)));
    }

    /// Z-fail, colour by colour: counts the faces behind the ground, then paints and zeroes what is not zero.
    fn stencil(&self, encoder: &mut CommandEncoder, batches: &[Stencilled], has_depth: bool) {
        let (stage, scratch) = (self.stage, self.scratch);
        let spec = |vertex, fragment, compare, [front, back]: [StencilFaceState; 2]| {
            let mut spec = PipelineSpec::new(FILLS, vertex, fragment).target(FILLS_FORMAT, None);
            spec = spec.depth(scratch.stencil_format, compare, fragment == "copy_depth");
            for depth in spec.depth.iter_mut() {
                depth.stencil = wgpu::StencilState { front, back, read_mask: 0xFF, write_mask: 0xFF };
            }
            for target in spec.targets.iter_mut().flatten().filter(|_| fragment != "cover_fragment") {
                target.write_mask = wgpu::ColorWrites::empty();
            }
            spec
        };
        let ignore = StencilFaceState::IGNORE;
        let counting = [StencilOperation::DecrementWrap, StencilOperation::IncrementWrap]
            .map(|depth_fail_op| StencilFaceState { depth_fail_op, ..ignore });
        let zeroing =
            StencilFaceState { compare: CompareFunction::NotEqual, pass_op: StencilOperation::Zero, ..ignore };
        let count = spec("prism_vertex", "no_colour", CompareFunction::Greater, counting);
        let cover = spec("cover_vertex", "cover_fragment", CompareFunction::Always, [zeroing; 2]);
        let cover = PipelineSpec { buffer: Some(COLOURS), ..cover };
        let depth = wgpu::RenderPassDepthStencilAttachment {
            view: &scratch.stencil,
            depth_ops: Some(wgpu::Operations { load: LoadOp::Load, store: StoreOp::Store }),
            stencil_ops: Some(wgpu::Operations { load: LoadOp::Clear(0), store: StoreOp::Store }),
        };
        let colours: Vec<_> = batches.iter().map(|batch| batch.colour).collect();
        self.fresh_pass(encoder, "fill volumes", &scratch.fills, Some(depth), |pass| {
            if !has_depth {
                stage.scissor(pass, bevy::math::URect::from_corners(bevy::math::UVec2::ZERO, scratch.size));
                let copy = spec("whole_view", "copy_depth", CompareFunction::Always, [ignore; 2]);
                stage.prepare(pass, copy, [self.depth()]);
                pass.draw(0..3, 0..1);
            }
            pass.set_vertex_buffer(0, stage.gpu.buffer(wgpu::BufferUsages::VERTEX, &colours).slice(..));
            for (index, batch) in (0..).zip(batches).filter(|(_, batch)| !batch.area.is_empty()) {
                stage.scissor(pass, batch.area);
                self.meshes(pass, &count, (&batch.draws, &scratch.prisms), &self.basics(), false);
                stage.prepare(pass, cover.clone(), []);
                pass.draw(0..3, index..index + 1);
            }
        });
    }

    pub(super) fn fill_wires(&self, encoder: &mut CommandEncoder, batches: &[Draws]) {
        let spec = self.wires(FILLS, "prism_vertex");
        self.scene_pass(encoder, |pass| {
            for draws in batches {
                self.meshes(pass, &spec, (draws, &self.scratch.prism_edges), &self.basics(), false);
            }
        });
    }
}
