//! Records elevated lines and their curtains.

use drape_render::{DataTexture, PipelineSpec};
use drape_shaders::ELEVATED;
use wgpu::{CompareFunction, RenderPass};

use crate::mesh::VertexRanges;
use crate::paint::{LayerUniform, MeshDraw, Recorder, SceneDraw};

#[derive(Clone, Copy)]
pub enum ElevatedShape {
    Line,
    Curtain,
}

/// Draws the curtains, the casings or the lines of one layer, on one side of the ground.
pub struct ElevatedDraw {
    pub ranges: VertexRanges,
    pub paints: DataTexture,
    pub uniform: LayerUniform,
    pub shape: ElevatedShape,
    /// Buried lines skip the depth test, so that they show through the ground.
    pub is_buried: bool,
}

impl SceneDraw for ElevatedDraw {
    fn draw(&self, recorder: &Recorder, pass: &mut RenderPass) {
        let spec = match self.shape {
            ElevatedShape::Line => PipelineSpec::new(ELEVATED, "line_vertex", "line_fragment"),
            ElevatedShape::Curtain => PipelineSpec::new(ELEVATED, "curtain_vertex", "curtain_fragment"),
        };
        let compare = if self.is_buried { CompareFunction::Always } else { CompareFunction::Greater };
        let mut bindings = recorder.scene_bindings(self.uniform);
        bindings.push((3, self.paints.binding()));
        let quads = MeshDraw { ranges: &self.ranges, shape: &recorder.shapes.quads, binds_metres: true };
        recorder.draw_mesh(pass, &recorder.scene_pipeline(spec, compare), &bindings, quads);
    }
}
