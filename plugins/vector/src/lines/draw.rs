//! Records a layer's lines: their meshes go into the stroke mask, which is then turned into paint.

use std::sync::Arc;

use drape_render::{Bindings, DataTexture, PipelineSpec, ShaderSpec};
use drape_shaders::{STROKE_MASK, STROKES};
use wgpu::{BlendOperation, CommandEncoder, CompareFunction, RenderPass};

use super::thin_strokes::{self, ThinStrokes};
use crate::mesh::VertexRanges;
use crate::paint::{
    LayerUniform, MeshDraw, PaintDraw, Placement, Recorder, SceneDraw, Technique, draw_tiles, into_stroke_mask,
};
use crate::select::Level;

/// The segments to draw at each visible [`Level`], indexed by that level.
pub type RangesByLevel = [VertexRanges; 3];

/// The mesh that each segment is expanded into. `strokes.wgsl` describes them.
#[derive(Clone, Copy, PartialEq)]
pub enum SegmentShape {
    Volume,
    Silhouette,
    Ribbon,
}

impl SegmentShape {
    /// The pipeline that draws this shape into the stroke mask. `shader` is `STROKES`, with its switches set.
    pub fn pipeline(self, shader: ShaderSpec) -> PipelineSpec {
        let spec = |vertex, fragment, compare| {
            into_stroke_mask(PipelineSpec::new(shader, vertex, fragment), BlendOperation::Max, compare)
        };
        match self {
            Self::Volume => spec("volume_vertex", "volume_fragment", CompareFunction::Less).cull(wgpu::Face::Front),
            Self::Silhouette => spec("silhouette_vertex", "volume_fragment", CompareFunction::GreaterEqual),
            Self::Ribbon => spec("ribbon_vertex", "ribbon_fragment", CompareFunction::GreaterEqual),
        }
    }
}

/// Draws one pass of a layer's strokes or casings.
pub struct StrokeDraw {
    pub(super) ranges: Arc<RangesByLevel>,
    /// The shape for each level.
    pub(super) shapes: [SegmentShape; 3],
    /// If set, a compute shader draws the coarse level instead of its shape.
    pub(super) thin_strokes: Option<ThinStrokes>,
    pub(super) paints: DataTexture,
    pub(super) is_dashed: bool,
    /// Whether any paint has its width in metres.
    pub(super) has_ground_widths: bool,
    /// Whether any paint is limited to a range of distances.
    pub(super) has_distances: bool,
    pub(super) is_dense: bool,
}

impl StrokeDraw {
    /// Draws solid lines as volumes.
    pub fn solid_volumes(ranges: VertexRanges, paints: DataTexture) -> Self {
        Self {
            ranges: Arc::new([ranges, VertexRanges::default(), VertexRanges::default()]),
            shapes: [SegmentShape::Volume; 3],
            thin_strokes: None,
            paints,
            is_dashed: false,
            has_ground_widths: true,
            has_distances: false,
            is_dense: false,
        }
    }

    fn shader(&self, shape: SegmentShape) -> ShaderSpec {
        ShaderSpec::from(STROKES)
            .switch("IS_DASHED", self.is_dashed)
            .switch("HAS_GROUND_WIDTHS", self.has_ground_widths && shape == SegmentShape::Volume)
            .switch("IS_DENSE", self.is_dense)
            .switch("HAS_DISTANCES", self.has_distances)
    }

    fn bindings(&self, recorder: &Recorder, mut uniform: LayerUniform, level: Level) -> Bindings {
        if uniform.is_tinted() {
            uniform.tint = level as u32;
        }
        let mut bindings = recorder.layer_bindings(uniform);
        bindings.push((3, self.paints.binding()));
        bindings
    }

    fn draw_level(&self, recorder: &Recorder, pass: &mut RenderPass, uniform: LayerUniform, level: Level) {
        let ranges = &self.ranges[level as usize];
        if ranges.is_empty() {
            return;
        }
        let shape = self.shapes[level as usize];
        let mut bindings = self.bindings(recorder, uniform, level);
        if shape != SegmentShape::Ribbon {
            bindings.push(recorder.ground_depth_binding());
        }
        let indices = if shape == SegmentShape::Volume { &recorder.shapes.boxes } else { &recorder.shapes.quads };
        let mesh = MeshDraw { ranges, shape: indices, binds_metres: true };
        recorder.draw_mesh(pass, &shape.pipeline(self.shader(shape)), &bindings, mesh);
    }
}

impl PaintDraw for StrokeDraw {
    fn technique(&self) -> Technique {
        Technique::StrokeMask
    }

    fn uses_scatter(&self) -> bool {
        self.thin_strokes.is_some()
    }

    fn scatter(&self, recorder: &Recorder, encoder: &mut CommandEncoder, placement: &Placement) {
        let shader = self.shader(SegmentShape::Ribbon);
        let bindings = self.bindings(recorder, placement.uniform, Level::Coarse);
        thin_strokes::scatter(recorder, encoder, &shader, &bindings, &self.ranges[Level::Coarse as usize]);
    }

    fn draw_mask(&self, recorder: &Recorder, pass: &mut RenderPass, placement: &Placement) {
        self.draw_level(recorder, pass, placement.uniform, Level::Full);
        self.draw_level(recorder, pass, placement.uniform, Level::Medium);
        match &self.thin_strokes {
            Some(thin_strokes) => thin_strokes.gather(recorder, pass),
            None => self.draw_level(recorder, pass, placement.uniform, Level::Coarse),
        }
    }

    fn paint(&self, recorder: &Recorder, pass: &mut RenderPass, Placement { uniform, tiles }: &Placement) {
        let spec = recorder.ground_pipeline(STROKE_MASK, "stroke_fragment").switch("HAS_TINT", uniform.is_tinted());
        let mut bindings = recorder.stroke_mask_bindings(*uniform);
        bindings.push((3, self.paints.binding()));
        draw_tiles(recorder, pass, spec, bindings, tiles);
    }
}

/// Draws the edges of the volumes of a layer's full and medium segments.
pub struct StrokeWireframe {
    pub ranges: Arc<RangesByLevel>,
    pub paints: DataTexture,
    pub uniform: LayerUniform,
}

impl SceneDraw for StrokeWireframe {
    fn draw(&self, recorder: &Recorder, pass: &mut RenderPass) {
        let spec =
            PipelineSpec::new(STROKES, "volume_vertex", "wire_fragment").topology(wgpu::PrimitiveTopology::LineList);
        let spec = recorder.scene_pipeline(spec, CompareFunction::Greater).switch("IS_WIRE", true);
        let mut bindings = recorder.scene_bindings(self.uniform);
        bindings.push((3, self.paints.binding()));
        for ranges in &self.ranges[..Level::Coarse as usize] {
            let edges = MeshDraw { ranges, shape: &recorder.shapes.box_edges, binds_metres: true };
            recorder.draw_mesh(pass, &spec, &bindings, edges);
        }
    }
}
