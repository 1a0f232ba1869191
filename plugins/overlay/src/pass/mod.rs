//! Records the coats of a frame: each into a scratch texture, and from there over the scene.

mod fills;
mod scratch;
mod strokes;

use bevy::prelude::*;
use bevy::render::renderer::RenderContext;
use drape_shaders::COMPOSITE;
use drape_view::{OVER, PipelineSpec, ViewPass, ViewPassParam};
use wgpu::{
    BindingResource, BlendComponent, BlendFactor, BlendState, BufferUsages, CommandEncoder, CompareFunction,
    RenderPass, TextureFormat, TextureView,
};

use self::scratch::{Pattern, Scratch};
use crate::coats::{Coat, Kind, OverlayFrame};
use crate::lattice::{LayerUniform, NO_TINT};
use crate::records::Draws;

/// As [`OVER`], but lit by the target's alpha, in which the terrain leaves its light.
const LIT: BlendState =
    BlendState { color: BlendComponent { src_factor: BlendFactor::DstAlpha, ..BlendComponent::OVER }, ..OVER };
const SCENE_DEPTH: TextureFormat = TextureFormat::Depth32Float;

type Binding<'a> = (u32, BindingResource<'a>);

fn texture(binding: u32, view: &TextureView) -> Binding<'_> {
    (binding, BindingResource::TextureView(view))
}

/// The means to record one coat.
struct Brush<'a> {
    stage: &'a ViewPass<'a>,
    scratch: &'a Scratch,
    coat: &'a Coat,
    uniform: wgpu::Buffer,
}

impl Brush<'_> {
    fn upload(&self, uniform: LayerUniform) -> wgpu::Buffer {
        self.stage.gpu.buffer(BufferUsages::UNIFORM, &[uniform])
    }

    fn basics(&self) -> [Binding<'_>; 2] {
        [self.stage.camera(), (1, self.uniform.as_entire_binding())]
    }

    fn depth(&self) -> Binding<'_> {
        texture(4, self.stage.depth.view())
    }

    /// The scene's depth, to test against and to read at once.
    fn read_only_depth(&self) -> Option<wgpu::RenderPassDepthStencilAttachment<'_>> {
        Some(wgpu::RenderPassDepthStencilAttachment {
            view: self.stage.depth.view(),
            depth_ops: None,
            stencil_ops: None,
        })
    }

    /// A pass into a cleared scratch texture.
    fn fresh_pass(
        &self,
        encoder: &mut CommandEncoder,
        name: &'static str,
        view: &TextureView,
        depth: Option<wgpu::RenderPassDepthStencilAttachment>,
        draw: impl FnOnce(&mut RenderPass),
    ) {
        let ops = wgpu::Operations { load: wgpu::LoadOp::Clear(wgpu::Color::TRANSPARENT), store: wgpu::StoreOp::Store };
        let colour = wgpu::RenderPassColorAttachment { view, depth_slice: None, resolve_target: None, ops };
        self.stage.pass(encoder, name, &[Some(colour)], depth, |pass| {
            self.stage.scissor(pass, self.coat.area);
            draw(pass);
        });
    }

    /// A pass over the scene's colours.
    fn scene_pass(&self, encoder: &mut CommandEncoder, draw: impl FnOnce(&mut RenderPass)) {
        let colour = self.stage.target.get_color_attachment();
        self.stage.pass(encoder, "composite", &[Some(colour)], self.read_only_depth(), |pass| {
            self.stage.scissor(pass, self.coat.area);
            draw(pass);
        });
    }

    /// Runs a fragment shader for every pixel of the ground.
    fn over_ground<'r>(
        &self,
        pass: &mut RenderPass,
        spec: PipelineSpec,
        bindings: impl IntoIterator<Item = Binding<'r>>,
    ) {
        self.stage.prepare(pass, spec.depth(SCENE_DEPTH, CompareFunction::Less, false), bindings);
        pass.draw(0..3, 0..1);
    }

    fn composite(&self, fragment: &'static str, blend: BlendState) -> PipelineSpec {
        PipelineSpec::new(COMPOSITE, "whole_view", fragment)
            .switch("HAS_TINT", self.coat.uniform.tint != NO_TINT)
            .target(self.stage.format, Some(blend))
    }

    /// Draws records, with one call for each page of them. `with_alongs` also binds their lengths.
    fn meshes(
        &self,
        pass: &mut RenderPass,
        spec: &PipelineSpec,
        (draws, pattern): (&Draws, &Pattern),
        bindings: &[Binding],
        with_alongs: bool,
    ) {
        pass.set_index_buffer(pattern.indices.slice(..), wgpu::IndexFormat::Uint16);
        for (page, calls) in draws.by_page(pattern.vertices_per_record, pattern.indices_per_record) {
            let alongs = with_alongs.then(|| (5, page.alongs_m.as_entire_binding()));
            let own = alongs.into_iter().chain([(2, page.records.as_entire_binding())]);
            self.stage.prepare(pass, spec.clone(), bindings.iter().cloned().chain(own));
            pass.multi_draw_indexed_indirect(
                &self.stage.gpu.buffer(BufferUsages::INDIRECT, &calls),
                0,
                calls.len() as u32,
            );
        }
    }

    fn markers(&self, encoder: &mut CommandEncoder, draws: &Draws, paints: &wgpu::Buffer) {
        let spec = PipelineSpec::new(COMPOSITE, "marker_vertex", "marker_fragment")
            .target(self.stage.format, Some(OVER))
            .depth(SCENE_DEPTH, CompareFunction::Always, false);
        let bindings = [&self.basics()[..], &[(3, paints.as_entire_binding()), self.depth()]].concat();
        self.scene_pass(encoder, |pass| self.meshes(pass, &spec, (draws, &self.scratch.quads), &bindings, false));
    }

    /// A pipeline for the edges of volumes.
    fn wires(&self, source: &'static str, vertex: &'static str) -> PipelineSpec {
        PipelineSpec::new(source, vertex, "wire_fragment")
            .topology(wgpu::PrimitiveTopology::LineList)
            .target(self.stage.format, Some(OVER))
            .depth(SCENE_DEPTH, CompareFunction::Greater, false)
    }
}

#[derive(Default)]
pub struct Kept(Option<Scratch>);

pub fn overlay_pass(stage: ViewPassParam, frame: Res<OverlayFrame>, mut kept: Local<Kept>, mut context: RenderContext) {
    if frame.coats.is_empty() {
        kept.0 = None;
        return;
    }
    let (stage, encoder) = (stage.open(), context.command_encoder());
    let size = UVec2::new(stage.depth.texture.width(), stage.depth.texture.height());
    kept.0.take_if(|scratch| scratch.size != size);
    let (scratch, mut has_depth) = (kept.0.get_or_insert_with(|| Scratch::new(stage.gpu, size)), false);
    for coat in frame.coats.iter() {
        let brush =
            Brush { stage: &stage, scratch, coat, uniform: stage.gpu.buffer(BufferUsages::UNIFORM, &[coat.uniform]) };
        match &coat.kind {
            Kind::Fill { near, far } => brush.fill(encoder, near.as_ref(), far.as_ref(), &mut has_depth),
            Kind::Stroke { marks, paints, is_dashed } => brush.stroke(encoder, marks, paints, *is_dashed),
            Kind::Markers { draws, paints } => brush.markers(encoder, draws, paints),
            Kind::Cells { draws, paints } => brush.cells(encoder, draws, paints),
            Kind::StrokeWires { draws, paints } => brush.stroke_wires(encoder, &draws[..2], paints),
            Kind::FillWires(batches) => brush.fill_wires(encoder, batches),
            Kind::Heat(searches) => brush.heat(encoder, searches),
        }
    }
}
