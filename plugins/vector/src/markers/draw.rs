//! Records a layer's markers.

use drape_render::{Binding, Bindings, DataTexture, PipelineSpec, Target};
use drape_shaders::{MARKERS, MARKERS_MULTISAMPLED};
use wgpu::{BlendComponent, BlendFactor, BlendState, CompareFunction, RenderPass, TextureView};

use crate::mesh::VertexRanges;
use crate::paint::{LayerUniform, MeshDraw, PaintDraw, Placement, Recorder, SceneDraw, Technique};

/// Scales the target by one minus the source's alpha, and adds nothing.
const ERASE_COMPONENT: BlendComponent = BlendComponent { src_factor: BlendFactor::Zero, ..BlendComponent::OVER };
const ERASE: BlendState = BlendState { color: ERASE_COMPONENT, alpha: ERASE_COMPONENT };

/// The markers of one layer. As a [`SceneDraw`] it draws them, and as a [`PaintDraw`] it erases the paint under them.
#[derive(Clone)]
pub struct MarkerDraw {
    pub ranges: VertexRanges,
    pub paints: DataTexture,
    pub uniform: LayerUniform,
    /// Whether anything is painted after this layer, and so has to be blended over its markers.
    pub is_under_paint: bool,
}

fn marker_pipeline(recorder: &Recorder, fragment: &'static str) -> PipelineSpec {
    let shader = if recorder.samples > 1 { MARKERS_MULTISAMPLED } else { MARKERS };
    PipelineSpec::new(shader, "marker_vertex", fragment)
}

impl MarkerDraw {
    fn record(&self, recorder: &Recorder, pass: &mut RenderPass, spec: &PipelineSpec, mut bindings: Bindings) {
        bindings.extend(recorder.scene_bindings(self.uniform));
        bindings.push((3, self.paints.binding()));
        bindings.push((5, Binding::Texture(TextureView::clone(recorder.depth.view()))));
        let quads = MeshDraw { ranges: &self.ranges, shape: &recorder.shapes.quads, binds_metres: false };
        recorder.draw_mesh(pass, spec, &bindings, quads);
    }
}

impl PaintDraw for MarkerDraw {
    fn technique(&self) -> Technique {
        Technique::Direct
    }

    fn paint(&self, recorder: &Recorder, pass: &mut RenderPass, _placement: &Placement) {
        let spec = recorder.paint_pipeline(marker_pipeline(recorder, "erase_fragment"), ERASE, CompareFunction::Always);
        self.record(recorder, pass, &spec, Vec::new());
    }
}

impl SceneDraw for MarkerDraw {
    fn draw(&self, recorder: &Recorder, pass: &mut RenderPass) {
        let spec = recorder
            .scene_pipeline(marker_pipeline(recorder, "marker_fragment"), CompareFunction::Always)
            .switch("IS_UNDER_PAINT", self.is_under_paint);
        self.record(recorder, pass, &spec, vec![(6, Binding::Texture(recorder.texture(Target::PAINT)))]);
    }
}
