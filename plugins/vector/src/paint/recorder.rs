//! What a draw is given to record itself.

use bevy::prelude::*;
use drape_render::{Binding, Bindings, OVER, PipelineSpec, Target, View, ViewPass};
use wgpu::{
    BlendComponent, BlendFactor, BlendOperation, BlendState, ColorTargetState, ColorWrites, CompareFunction,
    RenderPass, TextureFormat, TextureView,
};

use crate::mesh::lattice::LayerUniform;
use crate::mesh::vertices::{Draws, RECORDS_PER_DRAW};
use crate::paint::indices::{Pattern, Patterns};
use crate::paint::screen_tiles::ScreenTiles;

/// The coverage and style of strokes. `mark_bits` in `layer.wgsl` has the bits.
pub const MARKS: Target = Target { name: "marks", format: TextureFormat::R16Float };

/// As `Covered` in `fills.wgsl` has it.
const REGIONS_LOCATION: usize = 2;

const RECTANGLES: wgpu::VertexBufferLayout = wgpu::VertexBufferLayout {
    array_stride: 16,
    step_mode: wgpu::VertexStepMode::Instance,
    attributes: &wgpu::vertex_attr_array![0 => Float32x4],
};

/// A pipeline whose fragments run over [`ScreenTiles`].
pub fn over_tiles(source: &'static str, fragment: &'static str) -> PipelineSpec {
    PipelineSpec { buffer: Some(RECTANGLES), ..PipelineSpec::new(source, "rectangle_vertex", fragment) }
        .topology(wgpu::PrimitiveTopology::TriangleStrip)
}

/// Makes a pipeline write marks, where the depth of its fragments passes `compare` with the ground's.
pub fn to_marks(spec: PipelineSpec, operation: BlendOperation, compare: CompareFunction) -> PipelineSpec {
    let both = BlendComponent { src_factor: BlendFactor::One, dst_factor: BlendFactor::One, operation };
    spec.target(MARKS.format, Some(BlendState { color: both, alpha: both })).depth(
        Target::GROUND_DEPTH.format,
        compare,
        false,
    )
}

/// The size of [`Recorder::scattered_marks`].
pub fn scattered_bytes(view: &View) -> usize {
    view.size_px.element_product() as usize * size_of::<u32>()
}

/// Runs a pipeline from [`over_tiles`].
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

/// Records that are drawn as one kind of mesh.
pub struct Meshes<'a> {
    pub draws: &'a Draws,
    pub pattern: &'a Pattern,
    /// Whether the shader also reads the length of line before each.
    pub has_alongs: bool,
}

/// The camera, and the attachments of the pass that is being recorded.
#[derive(Clone, Copy, Deref)]
pub struct Recorder<'a> {
    #[deref]
    pub camera: &'a ViewPass<'a>,
    pub patterns: &'a Patterns,
    pub ground_depth: &'a TextureView,
    /// That of the ground's depth, or of its copy that has a stencil.
    pub depth_format: TextureFormat,
    /// Whether unlit paint has a target too.
    pub has_unlit: bool,
    /// Whether the regions of near fills have.
    pub has_regions: bool,
}

impl Recorder<'_> {
    /// The camera and the layer, which every shader of a layer reads.
    pub fn bindings(&self, layer: LayerUniform) -> Bindings {
        vec![(0, self.paint_uniform.clone()), (1, self.uniform(layer))]
    }

    /// The same for a draw over the scene.
    pub fn scene_bindings(&self, layer: LayerUniform) -> Bindings {
        vec![(0, self.scene_uniform.clone()), (1, self.uniform(layer))]
    }

    /// [`Recorder::bindings`], and the ground's depth.
    pub fn ground_bindings(&self, layer: LayerUniform) -> Bindings {
        let mut bindings = self.bindings(layer);
        bindings.push(self.ground_binding());
        bindings
    }

    pub fn ground_binding(&self) -> (u32, Binding) {
        (4, Binding::Texture(self.ground_depth.clone()))
    }

    /// The marks that compute shaders write: a word for each pixel of the view.
    pub fn scattered_marks(&self) -> wgpu::Buffer {
        self.scratch(scattered_bytes(self.view))
    }

    pub fn marks_binding(&self) -> (u32, Binding) {
        (5, Binding::Texture(self.texture(MARKS)))
    }

    /// Makes a pipeline blend into the paint, where the depth of its fragments passes `compare` with the ground's.
    pub fn blending_into_paint(&self, spec: PipelineSpec, blend: BlendState, compare: CompareFunction) -> PipelineSpec {
        let spec = spec.target(Target::PAINT.format, Some(blend)).depth(self.depth_format, compare, false);
        let mut spec = if self.has_unlit { spec.target(Target::UNLIT.format, Some(blend)) } else { spec };
        if self.has_regions {
            spec.targets.resize(REGIONS_LOCATION, None);
            let untouched = ColorTargetState { write_mask: ColorWrites::empty(), ..Target::REGIONS.format.into() };
            spec.targets.push(Some(untouched));
        }
        spec
    }

    /// Makes a pipeline of the paint's pass write nothing but depth or stencil.
    pub fn testing(&self, spec: PipelineSpec, compare: CompareFunction) -> PipelineSpec {
        let mut spec = self.blending_into_paint(spec, OVER, compare).without_colour_writes();
        spec.targets.iter_mut().flatten().for_each(|target| target.blend = None);
        spec
    }

    /// Makes a pipeline paint near fills, and note their regions.
    pub fn covering(&self, spec: PipelineSpec) -> PipelineSpec {
        let mut spec = self.blending_into_paint(spec, OVER, CompareFunction::Always);
        if let Some(Some(regions)) = spec.targets.get_mut(REGIONS_LOCATION) {
            (regions.blend, regions.write_mask) = (Some(OVER), ColorWrites::ALL);
        }
        spec
    }

    /// A pipeline that paints the ground in some tiles.
    pub fn painting(&self, source: &'static str, fragment: &'static str) -> PipelineSpec {
        self.blending_into_paint(over_tiles(source, fragment), OVER, CompareFunction::Less)
    }

    /// Paints an aid from its marks, with an entry point of `marks.wgsl`.
    pub fn paint_marks(&self, pass: &mut RenderPass, fragment: &'static str, layer: LayerUniform, tiles: &ScreenTiles) {
        let mut bindings = self.bindings(layer);
        bindings.push(self.marks_binding());
        draw_tiles(self, pass, self.painting(drape_shaders::STROKE_MASK, fragment), bindings, tiles);
    }

    /// Makes a pipeline draw over the camera's colours.
    pub fn over_scene(&self, spec: PipelineSpec, compare: CompareFunction) -> PipelineSpec {
        spec.target(self.format, Some(OVER)).samples(self.samples).depth(self.depth.texture.format(), compare, false)
    }

    /// Draws records, with one call for each page of them.
    pub fn draw_meshes(&self, pass: &mut RenderPass, spec: &PipelineSpec, bindings: &Bindings, meshes: Meshes) {
        let Meshes { draws, pattern, has_alongs } = meshes;
        pass.set_index_buffer(pattern.indices.slice(..), wgpu::IndexFormat::Uint16);
        for (page, ranges) in draws.by_page(RECORDS_PER_DRAW) {
            let calls: Vec<_> = ranges.into_iter().map(|records| pattern.draw_of(records)).collect();
            let mut bindings = bindings.clone();
            bindings.push((2, page.records.binding()));
            bindings.extend(has_alongs.then(|| (5, page.alongs_m.binding())));
            self.set_pipeline(pass, spec.clone(), bindings);
            let indirect = self.stream(&calls);
            pass.multi_draw_indexed_indirect(&indirect.buffer, indirect.range.start, calls.len() as u32);
        }
    }
}
