//! Averages the frames of a still picture.

use bevy::prelude::*;
use bevy::render::renderer::{RenderContext, ViewQuery};
use drape_render::{Binding, PassKind, PipelineSpec, StillFrame, Target, ViewPassParam, colour_attachment};
use drape_shaders::SMOOTHING;
use wgpu::{BlendComponent, BlendFactor, BlendOperation, BlendState, TextureFormat};

/// The running average. Unlike the other targets it lasts from frame to frame, which works because only one camera of
/// an app takes still pictures.
const AVERAGE: Target = Target { name: "average", format: TextureFormat::Rgba16Float };

/// Moves the target towards the source by the blend constant.
const LERP: BlendComponent = BlendComponent {
    src_factor: BlendFactor::Constant,
    dst_factor: BlendFactor::OneMinusConstant,
    operation: BlendOperation::Add,
};

/// Adds this frame to the average until that is complete, and replaces the camera's colours with the average.
pub fn average_frames(camera: ViewPassParam, still: ViewQuery<&StillFrame>, mut context: RenderContext) {
    let camera = camera.open();
    let Some(frame_index) = still.into_inner().number(camera.view.quality) else { return };
    let encoder = context.command_encoder();
    let average = camera.texture(AVERAGE);
    let copy_pipeline = || PipelineSpec::new(SMOOTHING, "fullscreen_vertex", "copy_colour");

    if frame_index < camera.view.quality.still_frames() {
        let colours = [Some(colour_attachment(&average, frame_index == 0))];
        camera.record(encoder, PassKind::Smoothing, &colours, None, |pass| {
            let spec = copy_pipeline().target(AVERAGE.format, Some(BlendState { color: LERP, alpha: LERP }));
            let frame = Binding::Texture(wgpu::TextureView::clone(camera.target.main_texture_view()));
            camera.set_pipeline(pass, spec, vec![(4, frame)]);
            let weight = f64::from(frame_index + 1).recip();
            pass.set_blend_constant(wgpu::Color { r: weight, g: weight, b: weight, a: weight });
            pass.draw(0..3, 0..1);
        });
    }

    let colours = [Some(camera.target.get_unsampled_color_attachment())];
    camera.record(encoder, PassKind::Smoothing, &colours, None, |pass| {
        camera.set_pipeline(pass, copy_pipeline().target(camera.format, None), vec![(4, Binding::Texture(average))]);
        pass.draw(0..3, 0..1);
    });
}
