//! What every pass needs of the camera being drawn.

use std::time::Instant;

use bevy::ecs::system::SystemParam;
use bevy::prelude::*;
use bevy::render::renderer::ViewQuery;
use bevy::render::view::{ExtractedView, ViewDepthTexture, ViewTarget};
use bytemuck::{Pod, Zeroable};
use wgpu::{BindingResource, RenderPass, RenderPassColorAttachment, RenderPassDepthStencilAttachment, TextureFormat};

use crate::{DrapeCamera, FrameClock, Gpu, PipelineSpec, Pipelines, View, bind};

/// `View` in `view.wgsl`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct ViewUniform {
    axes: [[f32; 4]; 3],
    size_px: [f32; 2],
    corner_px: [f32; 2],
    eye_height_m: f32,
    haze_per_m: f32,
    pixel_scale: f32,
    ground_error_px: f32,
    is_plain: u32,
    padding: [u32; 3],
}

const _: () = assert!(size_of::<ViewUniform>() == 96);

/// Gives a pass its [`ViewPass`]. The pass is skipped for other cameras than drape's.
#[derive(SystemParam)]
pub struct ViewPassParam<'w, 's> {
    camera:
        ViewQuery<'w, 's, (&'static ExtractedView, &'static ViewTarget, &'static ViewDepthTexture), With<DrapeCamera>>,
    view: Res<'w, View>,
    gpu: Res<'w, Gpu>,
    pipelines: Res<'w, Pipelines>,
    clock: Res<'w, FrameClock>,
}

impl<'w> ViewPassParam<'w, '_> {
    /// Readies the camera's uniform for one system's passes.
    pub fn open(self) -> ViewPass<'w> {
        let ((camera, target, depth), view, gpu) =
            (self.camera.into_inner(), self.view.into_inner(), self.gpu.into_inner());
        let format = target.main_texture_format();
        let fourth = [view.focal_px, view.near_m, view.exaggeration];
        let uniform = ViewUniform {
            axes: std::array::from_fn(|i| view.axes[i].extend(fourth[i]).as_vec4().into()),
            size_px: view.size_px.as_vec2().into(),
            corner_px: camera.viewport.xy().as_vec2().into(),
            eye_height_m: view.eye.z as f32,
            haze_per_m: view.haze_per_m as f32,
            pixel_scale: view.pixel_scale as f32,
            ground_error_px: view.ground_error_px as f32,
            is_plain: view.plain.into(),
            padding: [0; 3],
        };
        let uniform = gpu.buffer(wgpu::BufferUsages::UNIFORM, &[uniform]);
        ViewPass {
            gpu,
            view,
            target,
            depth,
            format,
            uniform,
            viewport: camera.viewport.as_vec4(),
            pipelines: self.pipelines.into_inner(),
            clock: self.clock.into_inner(),
        }
    }
}

/// The camera being drawn, and the means to draw for it.
pub struct ViewPass<'a> {
    /// The device.
    pub gpu: &'a Gpu,
    /// The camera.
    pub view: &'a View,
    /// Its colours.
    pub target: &'a ViewTarget,
    /// Its depth buffer.
    pub depth: &'a ViewDepthTexture,
    /// The format of its colours.
    pub format: TextureFormat,
    uniform: wgpu::Buffer,
    viewport: Vec4,
    pipelines: &'a Pipelines,
    clock: &'a FrameClock,
}

impl ViewPass<'_> {
    /// Records one timed render pass.
    pub fn pass(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        name: &'static str,
        color_attachments: &[Option<RenderPassColorAttachment>],
        depth_stencil_attachment: Option<RenderPassDepthStencilAttachment>,
        draw: impl FnOnce(&mut RenderPass),
    ) {
        let start = Instant::now();
        let timestamp_writes = self.clock.next_timestamps();
        let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            label: Some(name),
            color_attachments,
            depth_stencil_attachment,
            timestamp_writes,
            ..default()
        });
        pass.set_viewport(self.viewport.x, self.viewport.y, self.viewport.z, self.viewport.w, 0.0, 1.0);
        draw(&mut pass);
        drop(pass);
        self.clock.record_pass(name, start.elapsed());
    }

    /// Keeps the next draws within part of the view.
    pub fn scissor(&self, pass: &mut RenderPass, area: URect) {
        let size = self.depth.texture.size();
        let limit = UVec2::new(size.width, size.height);
        let [min, max] = [area.min, area.max].map(|corner| (corner + self.viewport.xy().as_uvec2()).min(limit));
        pass.set_scissor_rect(min.x, min.y, max.x - min.x, max.y - min.y);
    }

    /// The camera's uniform, as binding 0.
    pub fn camera(&self) -> (u32, BindingResource<'_>) {
        (0, self.uniform.as_entire_binding())
    }

    /// Readies `pass` for draws with a pipeline, and exactly the resources that its entry points use.
    pub fn prepare<'r>(
        &self,
        pass: &mut RenderPass,
        spec: PipelineSpec,
        resources: impl IntoIterator<Item = (u32, BindingResource<'r>)>,
    ) {
        let spec = spec.switch("TARGET_IS_LINEAR", self.format != TextureFormat::Rgba8Unorm);
        let (pipeline, mut resources) = (self.pipelines.get(self.gpu, spec), resources.into_iter().peekable());
        pass.set_pipeline(&pipeline);
        if resources.peek().is_some() {
            pass.set_bind_group(0, &bind(self.gpu, &pipeline.get_bind_group_layout(0), resources), &[]);
        }
        self.clock.count_draw();
    }
}
