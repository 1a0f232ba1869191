//! The pipelines, bindings and draw calls that the features have in common.

use bevy::prelude::*;
use drape_render::{Binding, Bindings, OVER, PipelineSpec, Target, View, ViewPass};
use wgpu::{
    BlendComponent, BlendFactor, BlendOperation, BlendState, ColorTargetState, ColorWrites, CompareFunction,
    RenderPass, TextureFormat, TextureView,
};

use super::indices::{IndexBuffers, ShapeIndices};
use super::screen_tiles::ScreenTiles;
use super::uniform::LayerUniform;
use crate::mesh::{VERTICES_PER_DRAW, VertexRanges};

/// The coverage and style of the strokes at each pixel. `mask_bits` in `layer.wgsl` describes the encoding.
pub const STROKE_MASK: Target = Target { name: "stroke mask", format: TextureFormat::R16Float };

/// The location of `CoverOutput::region` in `fills.wgsl`.
const REGIONS_LOCATION: usize = 2;

const RECTANGLE_LAYOUT: wgpu::VertexBufferLayout = wgpu::VertexBufferLayout {
    array_stride: 16,
    step_mode: wgpu::VertexStepMode::Instance,
    attributes: &wgpu::vertex_attr_array![0 => Float32x4],
};

/// A pipeline that runs a fragment shader over [`ScreenTiles`]. Draw it with [`draw_tiles`].
pub fn tile_pipeline(shader: &'static str, fragment: &'static str) -> PipelineSpec {
    PipelineSpec { buffer: Some(RECTANGLE_LAYOUT), ..PipelineSpec::new(shader, "rectangle_vertex", fragment) }
        .topology(wgpu::PrimitiveTopology::TriangleStrip)
}

/// Draws a pipeline from [`tile_pipeline`].
pub fn draw_tiles(
    camera: &ViewPass,
    pass: &mut RenderPass,
    spec: PipelineSpec,
    bindings: Bindings,
    tiles: &ScreenTiles,
) {
    let rectangles = tiles.rectangles();
    camera.set_pipeline(pass, spec, bindings);
    pass.set_vertex_buffer(0, camera.stream(&rectangles).slice());
    pass.draw(0..4, 0..rectangles.len() as u32);
}

/// Makes a pipeline draw into the stroke mask, where its depth passes `compare` against the ground's.
pub fn into_stroke_mask(spec: PipelineSpec, operation: BlendOperation, compare: CompareFunction) -> PipelineSpec {
    let component = BlendComponent { src_factor: BlendFactor::One, dst_factor: BlendFactor::One, operation };
    let blend = BlendState { color: component, alpha: component };
    spec.target(STROKE_MASK.format, Some(blend)).depth(Target::GROUND_DEPTH.format, compare, false)
}

/// The size of [`Recorder::scatter_buffer`].
pub fn scatter_buffer_bytes(view: &View) -> usize {
    view.size_px.element_product() as usize * size_of::<u32>()
}

/// Vertices, and the shape that each is expanded into.
pub struct MeshDraw<'a> {
    pub ranges: &'a VertexRanges,
    pub shape: &'a ShapeIndices,
    /// Whether the shader also reads each vertex's extra float, at binding 5.
    pub binds_metres: bool,
}

/// A camera, and the attachments of the pass that is being recorded for it. It dereferences to the camera.
#[derive(Clone, Copy, Deref)]
pub struct Recorder<'a> {
    #[deref]
    pub(super) camera: &'a ViewPass<'a>,
    pub shapes: &'a IndexBuffers,
    pub(super) ground_depth: &'a TextureView,
    /// The format of the depth attachment: that of the ground's depth, or of its copy with a stencil.
    pub(super) depth_format: TextureFormat,
    /// Whether the pass has a target for unlit paint.
    pub(super) has_unlit: bool,
    /// Whether the pass has a target for the regions of near fills.
    pub(super) has_regions: bool,
}

impl Recorder<'_> {
    /// The camera's and the layer's uniforms, for a draw into the paint or the stroke mask.
    pub fn layer_bindings(&self, layer: LayerUniform) -> Bindings {
        vec![(0, self.paint_uniform.clone()), (1, self.uniform(layer))]
    }

    /// The camera's and the layer's uniforms, for a draw over the scene.
    pub fn scene_bindings(&self, layer: LayerUniform) -> Bindings {
        vec![(0, self.scene_uniform.clone()), (1, self.uniform(layer))]
    }

    /// [`Recorder::layer_bindings`], plus the ground's depth.
    pub fn ground_bindings(&self, layer: LayerUniform) -> Bindings {
        let mut bindings = self.layer_bindings(layer);
        bindings.push(self.ground_depth_binding());
        bindings
    }

    pub fn ground_depth_binding(&self) -> (u32, Binding) {
        (4, Binding::Texture(self.ground_depth.clone()))
    }

    /// [`Recorder::layer_bindings`], plus the stroke mask.
    pub fn stroke_mask_bindings(&self, layer: LayerUniform) -> Bindings {
        let mut bindings = self.layer_bindings(layer);
        bindings.push((5, Binding::Texture(self.texture(STROKE_MASK))));
        bindings
    }

    /// The buffer into which compute shaders write a stroke mask, with one word for each pixel of the view.
    pub fn scatter_buffer(&self) -> wgpu::Buffer {
        self.scratch(scatter_buffer_bytes(self.view))
    }

    /// Makes a pipeline blend into the paint, where its depth passes `compare` against the ground's.
    pub fn paint_pipeline(&self, spec: PipelineSpec, blend: BlendState, compare: CompareFunction) -> PipelineSpec {
        let mut spec = spec.target(Target::PAINT.format, Some(blend)).depth(self.depth_format, compare, false);
        if self.has_unlit {
            spec = spec.target(Target::UNLIT.format, Some(blend));
        }
        if self.has_regions {
            spec.targets.resize(REGIONS_LOCATION, None);
            let unwritten = ColorTargetState { write_mask: ColorWrites::empty(), ..Target::REGIONS.format.into() };
            spec.targets.push(Some(unwritten));
        }
        spec
    }

    /// Makes a pipeline of the paint pass write no colours, for a draw that only affects depth or stencil.
    pub fn depth_stencil_pipeline(&self, spec: PipelineSpec, compare: CompareFunction) -> PipelineSpec {
        let mut spec = self.paint_pipeline(spec, OVER, compare).without_colour_writes();
        for target in spec.targets.iter_mut().flatten() {
            target.blend = None;
        }
        spec
    }

    /// Makes a pipeline paint near fills, and write their regions if the pass has that target.
    pub fn cover_pipeline(&self, spec: PipelineSpec) -> PipelineSpec {
        let mut spec = self.paint_pipeline(spec, OVER, CompareFunction::Always);
        if let Some(Some(regions)) = spec.targets.get_mut(REGIONS_LOCATION) {
            regions.blend = Some(OVER);
            regions.write_mask = ColorWrites::ALL;
        }
        spec
    }

    /// A pipeline that paints every pixel of some tiles that shows ground. Draw it with [`draw_tiles`].
    pub fn ground_pipeline(&self, shader: &'static str, fragment: &'static str) -> PipelineSpec {
        self.paint_pipeline(tile_pipeline(shader, fragment), OVER, CompareFunction::Less)
    }

    /// Makes a pipeline draw over the camera's colours, where its depth passes `compare` against the scene's.
    pub fn scene_pipeline(&self, spec: PipelineSpec, compare: CompareFunction) -> PipelineSpec {
        spec.target(self.format, Some(OVER)).samples(self.samples).depth(self.depth.texture.format(), compare, false)
    }

    /// Draws a mesh, with one indirect call for each page of its vertices.
    pub fn draw_mesh(&self, pass: &mut RenderPass, spec: &PipelineSpec, bindings: &Bindings, mesh: MeshDraw) {
        pass.set_index_buffer(mesh.shape.buffer.slice(..), wgpu::IndexFormat::Uint16);
        for (page, ranges) in mesh.ranges.by_page(VERTICES_PER_DRAW) {
            let mut bindings = bindings.clone();
            bindings.push((2, page.vertices.binding()));
            if mesh.binds_metres {
                bindings.push((5, page.metres.binding()));
            }
            self.set_pipeline(pass, spec.clone(), bindings);

            let args: Vec<_> = ranges.into_iter().map(|range| mesh.shape.draw_args(range)).collect();
            let indirect = self.stream(&args);
            pass.multi_draw_indexed_indirect(&indirect.buffer, indirect.range.start, args.len() as u32);
        }
    }
}
