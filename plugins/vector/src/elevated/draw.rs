//! Draws the lines of a layer that are aloft or under the ground.

use drape_render::{DataTexture, PipelineSpec};
use drape_shaders::ELEVATED;
use wgpu::{CompareFunction, RenderPass};

use crate::elevated::Aloft;
use crate::mesh::lattice::LayerUniform;
use crate::mesh::vertices::Draws;
use crate::paint::list::{PaintList, SceneDraw};
use crate::paint::recorder::{Meshes, Recorder};

/// What is under the ground shows so strongly.
const BURIED_OPACITY: f32 = 0.55;

/// Curtains, casings or lines, on one side of the ground.
struct AloftDraw {
    draws: Draws,
    paints: DataTexture,
    uniform: LayerUniform,
    is_curtain: bool,
    is_buried: bool,
}

impl SceneDraw for AloftDraw {
    fn draw(&self, recorder: &Recorder, pass: &mut RenderPass) {
        let spec = match self.is_curtain {
            true => PipelineSpec::new(ELEVATED, "curtain_vertex", "curtain_fragment"),
            false => PipelineSpec::new(ELEVATED, "line_vertex", "line_fragment"),
        };
        let spec =
            recorder.over_scene(spec, if self.is_buried { CompareFunction::Always } else { CompareFunction::Greater });
        let mut bindings = recorder.scene_bindings(self.uniform);
        bindings.push((3, self.paints.binding()));
        let quads = Meshes { draws: &self.draws, pattern: &recorder.patterns.quads, has_alongs: true };
        recorder.draw_meshes(pass, &spec, &bindings, quads);
    }
}

impl Aloft {
    pub(crate) fn queue(&self, list: &mut PaintList, uniform: LayerUniform) {
        for (side, is_buried) in [(&self.buried, true), (&self.above, false)] {
            let opacity = uniform.opacity * if is_buried { BURIED_OPACITY } else { 1.0 };
            let mut add = |records, first_paint: u32, is_curtain: bool| {
                let (draws, uniform) = (Draws::all(records), LayerUniform { opacity, first_paint, ..uniform });
                if !draws.is_empty() {
                    list.over_scene.push(Box::new(AloftDraw {
                        draws,
                        paints: self.paints.clone(),
                        uniform,
                        is_curtain,
                        is_buried,
                    }));
                }
            };
            add(&side.curtains, 0, true);
            if self.has_casings {
                add(&side.lines, self.paint_count, false);
            }
            add(&side.lines, 0, false);
            list.vertices += side.lines.count as usize;
        }
    }
}
