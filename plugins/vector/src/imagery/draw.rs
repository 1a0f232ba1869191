//! Records the draw of an image that is one texture.

use drape_shaders::FILLS;
use wgpu::RenderPass;

use crate::paint::{GroundTexture, PaintDraw, Placement, Recorder, Technique, draw_tiles};

pub struct ImageDraw(pub GroundTexture);

impl PaintDraw for ImageDraw {
    fn technique(&self) -> Technique {
        Technique::Direct
    }

    fn paint(&self, recorder: &Recorder, pass: &mut RenderPass, Placement { uniform, tiles }: &Placement) {
        let bindings = [recorder.ground_bindings(*uniform), self.0.bindings()].concat();
        draw_tiles(recorder, pass, recorder.ground_pipeline(FILLS, "image_fragment"), bindings, tiles);
    }
}
