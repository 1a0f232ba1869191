//! The means to record a pass: [`Passes`] for any target, and [`ViewPass`] for the camera being drawn.

use bevy::ecs::query::QueryData;
use bevy::ecs::system::SystemParam;
use bevy::prelude::*;
use bevy::render::camera::TemporalJitter;
use bevy::render::renderer::ViewQuery;
use bevy::render::view::{ExtractedView, ViewDepthTexture, ViewTarget};
use bytemuck::Pod;
use wgpu::{RenderPass, RenderPassColorAttachment, RenderPassDepthStencilAttachment, TextureFormat, TextureView};

use crate::frame_cache::{FrameCache, Layout, TextureKey};
use crate::pipeline::{ComputeSpec, Pipelines};
use crate::view_uniform::ViewUniform;
use crate::{Binding, Bindings, Gpu, PassKind, PassTimer, PipelineSpec, ShaderSpec, StillFrame, Target, Upload, View};

/// Gives a system its [`Passes`].
#[derive(SystemParam)]
pub struct PassesParam<'w> {
    gpu: Res<'w, Gpu>,
    pipelines: Res<'w, Pipelines>,
    cache: Res<'w, FrameCache>,
    clock: Res<'w, PassTimer>,
}

impl<'w> PassesParam<'w> {
    /// Starts one system's passes.
    pub fn open(self) -> Passes<'w> {
        Passes {
            gpu: self.gpu.into_inner(),
            pipelines: self.pipelines.into_inner(),
            cache: self.cache.into_inner(),
            clock: self.clock.into_inner(),
        }
    }
}

/// Records passes. Dropping it sends the data that they need.
pub struct Passes<'a> {
    /// The device.
    pub gpu: &'a Gpu,
    pipelines: &'a Pipelines,
    cache: &'a FrameCache,
    clock: &'a PassTimer,
}

impl Drop for Passes<'_> {
    fn drop(&mut self) {
        self.cache.lock().write(self.gpu);
    }
}

impl Passes<'_> {
    /// Records one timed render pass.
    pub fn record(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        kind: PassKind,
        color_attachments: &[Option<RenderPassColorAttachment>],
        depth_stencil_attachment: Option<RenderPassDepthStencilAttachment>,
        draw: impl FnOnce(&mut RenderPass),
    ) {
        self.time(kind, |timestamp_writes| {
            draw(&mut encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
                label: Some(kind.name()),
                color_attachments,
                depth_stencil_attachment,
                timestamp_writes,
                ..default()
            }));
        });
    }

    /// Times a pass that `record` begins and ends by itself, with the timestamp writes that it is given.
    pub fn time(&self, kind: PassKind, record: impl FnOnce(Option<wgpu::RenderPassTimestampWrites>)) {
        self.clock.time(kind, record);
    }

    /// Records one timed compute pass.
    pub fn compute(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        kind: PassKind,
        dispatch: impl FnOnce(&mut wgpu::ComputePass),
    ) {
        self.time(kind, |timestamp_writes| {
            let timestamp_writes = timestamp_writes.map(|writes| wgpu::ComputePassTimestampWrites {
                query_set: writes.query_set,
                beginning_of_pass_write_index: writes.beginning_of_pass_write_index,
                end_of_pass_write_index: writes.end_of_pass_write_index,
            });
            let label = Some(kind.name());
            dispatch(&mut encoder.begin_compute_pass(&wgpu::ComputePassDescriptor { label, timestamp_writes }));
        });
    }

    /// A storage buffer that all who ask for this size share.
    pub fn scratch(&self, bytes: usize) -> wgpu::Buffer {
        self.cache.lock().scratch(self.gpu, bytes)
    }

    /// A uniform for this frame.
    pub fn uniform<T: Pod>(&self, value: T) -> Binding {
        Binding::Uniform(self.cache.lock().uniform(self.gpu, bytemuck::bytes_of(&value)))
    }

    /// A camera's uniform, for a pass that is not that camera's own.
    pub fn view_uniform(&self, view: &View) -> Binding {
        self.uniform(ViewUniform::new(view, view.depth, Vec2::ZERO, Vec2::ZERO))
    }

    /// Vertices, indices, indirect draws or other lists for this frame.
    pub fn stream<T: Pod>(&self, items: &[T]) -> Upload {
        self.cache.lock().stream(self.gpu, bytemuck::cast_slice(items))
    }

    /// A bind group for a pipeline that was not made from a [`PipelineSpec`].
    pub fn bind_group(&self, layout: &wgpu::BindGroupLayout, bindings: Bindings) -> wgpu::BindGroup {
        self.cache.lock().bind_group(self.gpu, Layout::Own(layout.clone()), bindings)
    }

    /// Readies `pass` for draws with a pipeline, and exactly the resources that its entry points use.
    pub fn set_pipeline(&self, pass: &mut RenderPass, spec: PipelineSpec, bindings: Bindings) {
        let pipeline = self.pipelines.get(self.gpu, spec);
        pass.set_pipeline(&pipeline);
        if !bindings.is_empty() {
            let group = self.cache.lock().bind_group(self.gpu, Layout::OfPipeline(pipeline), bindings);
            pass.set_bind_group(0, &group, &[]);
        }
        self.clock.count_draw_call();
    }
}

#[derive(QueryData)]
struct RenderCamera {
    view: &'static View,
    extracted: &'static ExtractedView,
    target: &'static ViewTarget,
    depth: &'static ViewDepthTexture,
    jitter: Option<&'static TemporalJitter>,
    still: &'static StillFrame,
}

/// Gives a system its [`ViewPass`]. The system is skipped for other cameras than drape's.
#[derive(SystemParam)]
pub struct ViewPassParam<'w, 's> {
    camera: ViewQuery<'w, 's, RenderCamera>,
    passes: PassesParam<'w>,
}

impl<'w> ViewPassParam<'w, '_> {
    /// Readies the camera's uniforms for one system's passes.
    pub fn open(self) -> ViewPass<'w> {
        let (camera, passes) = (self.camera.into_inner(), self.passes.open());
        let (view, corner_px) = (camera.view, camera.extracted.viewport.xy());
        let jitter_px =
            camera.jitter.filter(|_| view.orthographic_range_m.is_none()).map_or(Vec2::ZERO, |jitter| jitter.offset);
        let jitter_px = jitter_px + camera.still.jitter_px(view.quality);
        let is_still = camera.still.number(view.quality).is_some();
        let uniform = |depth| {
            let uniform = ViewUniform::new(view, depth, corner_px.as_vec2(), jitter_px);
            passes.uniform(if is_still { uniform.of_still() } else { uniform })
        };
        ViewPass {
            view,
            target: camera.target,
            depth: camera.depth,
            format: camera.target.main_texture_format(),
            samples: camera.depth.texture.sample_count(),
            scene_uniform: uniform(view.depth),
            paint_uniform: uniform(view.paint_depth()),
            viewport: URect::from_corners(corner_px, corner_px + camera.extracted.viewport.zw()),
            passes,
        }
    }
}

/// The camera being drawn, and the means to draw for it.
#[derive(Deref)]
pub struct ViewPass<'a> {
    /// The camera.
    pub view: &'a View,
    /// Its colours.
    pub target: &'a ViewTarget,
    /// Its depth buffer.
    pub depth: &'a ViewDepthTexture,
    /// The format of its colours.
    pub format: TextureFormat,
    /// How many samples its pixels have.
    pub samples: u32,
    /// Its uniform, with depth as its own buffer counts it.
    pub scene_uniform: Binding,
    /// And with depth as [`Target::GROUND_DEPTH`] does.
    pub paint_uniform: Binding,
    viewport: URect,
    #[deref]
    passes: Passes<'a>,
}

impl ViewPass<'_> {
    /// Records one timed render pass, within the camera's viewport.
    pub fn record(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        kind: PassKind,
        colours: &[Option<RenderPassColorAttachment>],
        depth: Option<RenderPassDepthStencilAttachment>,
        draw: impl FnOnce(&mut RenderPass),
    ) {
        self.passes.record(encoder, kind, colours, depth, |pass| {
            let (corner, size) = (self.viewport.min.as_vec2(), self.viewport.size().as_vec2());
            pass.set_viewport(corner.x, corner.y, size.x, size.y, 0.0, 1.0);
            draw(pass);
        });
    }

    fn target_size(&self) -> UVec2 {
        UVec2::new(self.depth.texture.width(), self.depth.texture.height())
    }

    /// Keeps the next draws within part of the view.
    pub fn scissor(&self, pass: &mut RenderPass, area: URect) {
        let limit = self.viewport.max.min(self.target_size());
        let [min, max] = [area.min, area.max].map(|corner| corner.saturating_add(self.viewport.min).min(limit));
        pass.set_scissor_rect(min.x, min.y, max.x - min.x, max.y - min.y);
    }

    fn texture_with(&self, Target { name, format }: Target, samples: u32) -> TextureView {
        self.cache.lock().texture(self.gpu, TextureKey { name, format, size: self.target_size(), samples })
    }

    /// A target with one sample a pixel.
    pub fn texture(&self, target: Target) -> TextureView {
        self.texture_with(target, 1)
    }

    /// A target with as many samples as the camera has. With no MSAA it is [`ViewPass::texture`].
    pub fn multisampled_texture(&self, target: Target) -> TextureView {
        self.texture_with(target, self.samples)
    }

    /// A copy of the camera's colours as they are now.
    pub fn copy_colours(&self, encoder: &mut wgpu::CommandEncoder) -> TextureView {
        let colours = self.target.main_texture();
        let copy = self.texture(Target { name: "colours", format: self.format });
        encoder.copy_texture_to_texture(colours.as_image_copy(), copy.texture().as_image_copy(), colours.size());
        copy
    }

    /// Readies `pass` for dispatches, as [`ViewPass::set_pipeline`] does for draws.
    pub fn set_compute_pipeline(
        &self,
        pass: &mut wgpu::ComputePass,
        shader: ShaderSpec,
        entry_point: &'static str,
        bindings: Bindings,
    ) {
        let shader = shader.switch("IS_ORTHOGRAPHIC", self.view.orthographic_range_m.is_some());
        let pipeline = self.pipelines.get_compute(self.gpu, ComputeSpec { shader, entry_point });
        pass.set_pipeline(&pipeline);
        pass.set_bind_group(0, &self.cache.lock().bind_group(self.gpu, Layout::OfCompute(pipeline), bindings), &[]);
        self.clock.count_draw_call();
    }

    /// As [`Passes::set_pipeline`], specialised for this camera's projection and colours.
    pub fn set_pipeline(&self, pass: &mut RenderPass, spec: PipelineSpec, bindings: Bindings) {
        let holds_srgb = matches!(self.format, TextureFormat::Rgba8Unorm | TextureFormat::Bgra8Unorm);
        let spec = spec
            .switch("TARGET_IS_LINEAR", !holds_srgb)
            .switch("IS_ORTHOGRAPHIC", self.view.orthographic_range_m.is_some());
        self.passes.set_pipeline(pass, spec, bindings);
    }
}
