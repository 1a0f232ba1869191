//! Paints lines: their meshes write marks, which then become colours.

use std::sync::Arc;

use crate::lod::Level;
use drape_render::{Bindings, DataTexture, PipelineSpec, ShaderSpec};
use drape_shaders::{STROKE_MASK, STROKES};
use wgpu::{BlendOperation, CommandEncoder, CompareFunction, RenderPass};

use crate::lines::thin_strokes::{self, ThinStrokes};
use crate::mesh::lattice::{LayerUniform, NO_TINT};
use crate::mesh::vertices::Draws;
use crate::paint::list::{PaintDraw, Placement, SceneDraw, Technique};
use crate::paint::recorder::{Meshes, Recorder, draw_tiles, to_marks};

/// What is drawn for each segment.
#[derive(Clone, Copy, PartialEq)]
pub enum SegmentMesh {
    Volume,
    Silhouette,
    Ribbon,
}

impl SegmentMesh {
    pub fn spec(self, shader: ShaderSpec) -> PipelineSpec {
        let spec = |vertex, fragment, compare| {
            to_marks(PipelineSpec::new(shader, vertex, fragment), BlendOperation::Max, compare)
        };
        match self {
            Self::Volume => spec("volume_vertex", "volume_fragment", CompareFunction::Less).cull(wgpu::Face::Front),
            Self::Silhouette => spec("silhouette_vertex", "volume_fragment", CompareFunction::GreaterEqual),
            Self::Ribbon => spec("ribbon_vertex", "ribbon_fragment", CompareFunction::GreaterEqual),
        }
    }
}

pub struct StrokeDraw {
    /// By `Level`.
    pub draws: Arc<[Draws; 3]>,
    pub meshes: [SegmentMesh; 3],
    /// What draws the coarse level in place of its mesh.
    pub thin: Option<ThinStrokes>,
    pub paints: DataTexture,
    pub is_dashed: bool,
    pub has_ground_widths: bool,
    pub is_crowd: bool,
    /// Whether any paint shows only at some distances.
    pub is_limited: bool,
}

impl StrokeDraw {
    /// Solid lines at full detail.
    pub fn volumes(draws: Draws, paints: DataTexture) -> Self {
        let draws = Arc::new([draws, Draws::default(), Draws::default()]);
        Self {
            draws,
            meshes: [SegmentMesh::Volume; 3],
            thin: None,
            paints,
            is_dashed: false,
            has_ground_widths: true,
            is_crowd: false,
            is_limited: false,
        }
    }

    fn shader(&self, mesh: SegmentMesh) -> ShaderSpec {
        ShaderSpec::from(STROKES)
            .switch("IS_DASHED", self.is_dashed)
            .switch("HAS_GROUND_WIDTHS", self.has_ground_widths && mesh == SegmentMesh::Volume)
            .switch("IS_CROWD", self.is_crowd)
            .switch("HAS_DISTANCES", self.is_limited)
    }

    fn bindings(&self, recorder: &Recorder, uniform: LayerUniform, level: Level) -> Bindings {
        let tint = if uniform.tint == NO_TINT { NO_TINT } else { level as u32 };
        let mut bindings = recorder.bindings(LayerUniform { tint, ..uniform });
        bindings.push((3, self.paints.binding()));
        bindings
    }
}

impl PaintDraw for StrokeDraw {
    fn technique(&self) -> Technique {
        Technique::Marks
    }

    fn scatters(&self) -> bool {
        self.thin.is_some()
    }

    fn scatter(&self, recorder: &Recorder, encoder: &mut CommandEncoder, placement: &Placement) {
        let bindings = self.bindings(recorder, placement.uniform, Level::Coarse);
        thin_strokes::scatter(
            recorder,
            encoder,
            &self.shader(SegmentMesh::Ribbon),
            bindings,
            &self.draws[Level::Coarse as usize],
        );
    }

    fn mark(&self, recorder: &Recorder, pass: &mut RenderPass, placement: &Placement) {
        for level in [Level::Full, Level::Medium, Level::Coarse] {
            let (draws, mesh) = (&self.draws[level as usize], self.meshes[level as usize]);
            if let (Level::Coarse, Some(thin)) = (level, &self.thin) {
                thin.gather(recorder, pass);
            } else if !draws.is_empty() {
                let mut bindings = self.bindings(recorder, placement.uniform, level);
                bindings.extend((mesh != SegmentMesh::Ribbon).then(|| recorder.ground_binding()));
                let pattern =
                    if mesh == SegmentMesh::Volume { &recorder.patterns.boxes } else { &recorder.patterns.quads };
                let spec = mesh.spec(self.shader(mesh));
                recorder.draw_meshes(pass, &spec, &bindings, Meshes { draws, pattern, has_alongs: true });
            }
        }
    }

    fn paint(&self, recorder: &Recorder, pass: &mut RenderPass, Placement { uniform, tiles }: &Placement) {
        let spec = recorder.painting(STROKE_MASK, "stroke_fragment").switch("HAS_TINT", uniform.tint != NO_TINT);
        let mut bindings = recorder.bindings(*uniform);
        bindings.extend([(3, self.paints.binding()), recorder.marks_binding()]);
        draw_tiles(recorder, pass, spec, bindings, tiles);
    }
}

/// The edges of the volumes of a layer's full and medium pieces.
pub struct StrokeWires {
    pub draws: Arc<[Draws; 3]>,
    pub paints: DataTexture,
    pub uniform: LayerUniform,
}

impl SceneDraw for StrokeWires {
    fn draw(&self, recorder: &Recorder, pass: &mut RenderPass) {
        let spec =
            PipelineSpec::new(STROKES, "volume_vertex", "wire_fragment").topology(wgpu::PrimitiveTopology::LineList);
        let spec = recorder.over_scene(spec, CompareFunction::Greater).switch("IS_WIRE", true);
        let mut bindings = recorder.scene_bindings(self.uniform);
        bindings.push((3, self.paints.binding()));
        for draws in &self.draws[..2] {
            let edges = Meshes { draws, pattern: &recorder.patterns.box_edges, has_alongs: true };
            recorder.draw_meshes(pass, &spec, &bindings, edges);
        }
    }
}
