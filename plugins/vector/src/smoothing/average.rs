//! Averages the frames of a still picture.

use bevy::prelude::*;
use bevy::render::renderer::{RenderContext, ViewQuery};
use drape_render::{Binding, PassKind, PipelineSpec, StillFrame, Target, ViewPassParam, colour_attachment};
use drape_shaders::SMOOTHING;
use wgpu::{BlendComponent, BlendFactor, BlendOperation, BlendState, TextureFormat};

/// Unlike the other targets, it lasts from frame to frame. Only one camera of an app has stills.
const MEAN: Target = Target { name: "mean", format: TextureFormat::Rgba16Float };
const MIX: BlendComponent = BlendComponent {
    src_factor: BlendFactor::Constant,
    dst_factor: BlendFactor::OneMinusConstant,
    operation: BlendOperation::Add,
};

pub fn average_frames(camera: ViewPassParam, still: ViewQuery<&StillFrame>, mut context: RenderContext) {
    let camera = camera.open();
    let Some(number) = still.into_inner().number(camera.view.quality) else { return };
    let (encoder, mean) = (context.command_encoder(), camera.texture(MEAN));
    let copy = || PipelineSpec::new(SMOOTHING, "fullscreen_vertex", "copy_colour");
    if number < camera.view.quality.still_frames() {
        camera.record(encoder, PassKind::Smoothing, &[Some(colour_attachment(&mean, number == 0))], None, |pass| {
            let frame = Binding::Texture(wgpu::TextureView::clone(camera.target.main_texture_view()));
            camera.set_pipeline(
                pass,
                copy().target(MEAN.format, Some(BlendState { color: MIX, alpha: MIX })),
                vec![(4, frame)],
            );
            let share = f64::from(number + 1).recip();
            pass.set_blend_constant(wgpu::Color { r: share, g: share, b: share, a: share });
            pass.draw(0..3, 0..1);
        });
    }
    camera.record(
        encoder,
        PassKind::Smoothing,
        &[Some(camera.target.get_unsampled_color_attachment())],
        None,
        |pass| {
            camera.set_pipeline(pass, copy().target(camera.format, None), vec![(4, Binding::Texture(mean.clone()))]);
            pass.draw(0..3, 0..1);
        },
    );
}
