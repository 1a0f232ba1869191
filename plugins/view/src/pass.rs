//! The means to record a pass: [`Passes`] for any target, and [`ViewPass`] for the camera being drawn.

use std::time::Instant;

use bevy::ecs::query::QueryData;
use bevy::ecs::system::SystemParam;
use bevy::prelude::*;
use bevy::render::camera::TemporalJitter;
use bevy::render::renderer::ViewQuery;
use bevy::render::view::{ExtractedView, ViewDepthTexture, ViewTarget};
use bytemuck::{Pod, Zeroable};
use wgpu::{
    LoadOp, RenderPass, RenderPassColorAttachment, RenderPassDepthStencilAttachment, StoreOp, TextureFormat,
    TextureView,
};

use crate::frame_cache::{FrameCache, Layout, TextureKey};
use crate::{
    Binding, ComputeSpec, DepthMapping, FrameClock, Gpu, PipelineSpec, Pipelines, StillFrame, Target, Upload, View,
};

/// The frames of a still picture blend the edge of a line between them, and each need do only so much less of it.
const STILL_SHARPNESS: f32 = 2.5;
/// A lower sun gets redder.
const WARM_SUN_DEG: f32 = 40.0;

/// `View` in `view.wgsl`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct ViewUniform {
    right: [f32; 3],
    focal_px: f32,
    up: [f32; 3],
    near_m: f32,
    forward: [f32; 3],
    exaggeration: f32,
    column_step: [f32; 3],
    range_m: f32,
    size_px: [f32; 2],
    corner_px: [f32; 2],
    centre_px: [f32; 2],
    clip_shift: [f32; 2],
    depth_offset: f32,
    depth_scale: f32,
    eye_height_m: f32,
    haze_per_m: f32,
    pixel_scale: f32,
    ground_error_px: f32,
    is_plain: u32,
    sharpness: f32,
    sun: [f32; 3],
    warmth: f32,
    penumbra: [f32; 2],
    jitter_px: [f32; 2],
}

const _: () = assert!(size_of::<ViewUniform>() == 160);

impl ViewUniform {
    fn new(view: &View, depth: DepthMapping, corner_px: Vec2, jitter_px: Vec2) -> Self {
        let [right, up, forward] = view.axes;
        let (size_px, centre_px) = (view.size_px.as_vec2(), view.centre_px.as_vec2() - jitter_px);
        Self {
            right: (right * view.pixel_aspect).as_vec3().into(),
            focal_px: view.focal_px as f32,
            up: up.as_vec3().into(),
            near_m: view.near_m() as f32,
            forward: forward.as_vec3().into(),
            exaggeration: view.exaggeration as f32,
            column_step: (right / view.pixel_aspect).as_vec3().into(),
            range_m: view.fixed_range_m.unwrap_or(0.0) as f32,
            size_px: size_px.into(),
            corner_px: corner_px.into(),
            centre_px: (corner_px + centre_px).into(),
            clip_shift: ((2.0 * centre_px / size_px - 1.0) * Vec2::new(1.0, -1.0)).into(),
            depth_offset: depth.offset as f32,
            depth_scale: depth.scale as f32,
            eye_height_m: view.eye.z as f32,
            haze_per_m: view.haze_per_m as f32,
            pixel_scale: view.pixel_scale as f32,
            ground_error_px: view.ground_error_px as f32,
            is_plain: view.is_plain.into(),
            sharpness: 1.0,
            sun: view.sun.direction().into(),
            warmth: (1.0 - view.sun.altitude_deg / WARM_SUN_DEG).clamp(0.0, 1.0),
            penumbra: view.sun.penumbra(view.exaggeration),
            jitter_px: jitter_px.into(),
        }
    }
}

/// Gives a system its [`Passes`].
#[derive(SystemParam)]
pub struct PassesParam<'w> {
    gpu: Res<'w, Gpu>,
    pipelines: Res<'w, Pipelines>,
    cache: Res<'w, FrameCache>,
    clock: Res<'w, FrameClock>,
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
    clock: &'a FrameClock,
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
        name: &'static str,
        color_attachments: &[Option<RenderPassColorAttachment>],
        depth_stencil_attachment: Option<RenderPassDepthStencilAttachment>,
        draw: impl FnOnce(&mut RenderPass),
    ) {
        let start = Instant::now();
        let timestamp_writes = self.clock.next_timestamps();
        draw(&mut encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            label: Some(name),
            color_attachments,
            depth_stencil_attachment,
            timestamp_writes,
            ..default()
        }));
        self.clock.record_pass(name, start.elapsed());
    }

    /// Records one timed compute pass.
    pub fn compute(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        name: &'static str,
        dispatch: impl FnOnce(&mut wgpu::ComputePass),
    ) {
        let start = Instant::now();
        let timestamp_writes = self.clock.next_timestamps().map(|writes| wgpu::ComputePassTimestampWrites {
            query_set: writes.query_set,
            beginning_of_pass_write_index: writes.beginning_of_pass_write_index,
            end_of_pass_write_index: writes.end_of_pass_write_index,
        });
        dispatch(&mut encoder.begin_compute_pass(&wgpu::ComputePassDescriptor { label: Some(name), timestamp_writes }));
        self.clock.record_pass(name, start.elapsed());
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

    /// A bind group for a pipeline that is not one of [`Pipelines`].
    pub fn bind_group(&self, layout: &wgpu::BindGroupLayout, bindings: Vec<(u32, Binding)>) -> wgpu::BindGroup {
        self.cache.lock().bind_group(self.gpu, Layout::Own(layout.clone()), bindings)
    }

    /// Readies `pass` for draws with a pipeline, and exactly the resources that its entry points use.
    pub fn set_pipeline(&self, pass: &mut RenderPass, spec: PipelineSpec, bindings: Vec<(u32, Binding)>) {
        let pipeline = self.pipelines.get(self.gpu, spec);
        pass.set_pipeline(&pipeline);
        if !bindings.is_empty() {
            pass.set_bind_group(
                0,
                &self.cache.lock().bind_group(self.gpu, Layout::OfPipeline(pipeline), bindings),
                &[],
            );
        }
        self.clock.count_draw();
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
            camera.jitter.filter(|_| view.fixed_range_m.is_none()).map_or(Vec2::ZERO, |jitter| jitter.offset);
        let jitter_px = jitter_px + camera.still.jitter_px(view.quality);
        let sharpness = if camera.still.number(view.quality).is_some() { STILL_SHARPNESS } else { 1.0 };
        let uniform = |depth| {
            passes.uniform(ViewUniform { sharpness, ..ViewUniform::new(view, depth, corner_px.as_vec2(), jitter_px) })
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
        name: &'static str,
        colours: &[Option<RenderPassColorAttachment>],
        depth: Option<RenderPassDepthStencilAttachment>,
        draw: impl FnOnce(&mut RenderPass),
    ) {
        self.passes.record(encoder, name, colours, depth, |pass| {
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
        let (colours, copy) =
            (self.target.main_texture(), self.texture(Target { name: "colours", format: self.format }));
        encoder.copy_texture_to_texture(colours.as_image_copy(), copy.texture().as_image_copy(), colours.size());
        copy
    }

    /// Readies `pass` for dispatches, as [`ViewPass::set_pipeline`] does for draws.
    pub fn set_compute_pipeline(&self, pass: &mut wgpu::ComputePass, spec: ComputeSpec, bindings: Vec<(u32, Binding)>) {
        let pipeline =
            self.pipelines.get_compute(self.gpu, spec.switch("IS_ORTHOGRAPHIC", self.view.fixed_range_m.is_some()));
        pass.set_pipeline(&pipeline);
        pass.set_bind_group(0, &self.cache.lock().bind_group(self.gpu, Layout::OfCompute(pipeline), bindings), &[]);
        self.clock.count_draw();
    }

    /// As [`Passes::set_pipeline`], specialised for this camera's projection and colours.
    pub fn set_pipeline(&self, pass: &mut RenderPass, spec: PipelineSpec, bindings: Vec<(u32, Binding)>) {
        let holds_srgb = matches!(self.format, TextureFormat::Rgba8Unorm | TextureFormat::Bgra8Unorm);
        let spec =
            spec.switch("TARGET_IS_LINEAR", !holds_srgb).switch("IS_ORTHOGRAPHIC", self.view.fixed_range_m.is_some());
        self.passes.set_pipeline(pass, spec, bindings);
    }
}

/// A target that under MSAA is resolved into its twin of one sample.
pub struct Resolved {
    drawn: TextureView,
    resolved: Option<TextureView>,
}

impl Resolved {
    /// That of a camera.
    pub fn new(camera: &ViewPass, target: Target) -> Self {
        Self {
            drawn: camera.multisampled_texture(target),
            resolved: (camera.samples > 1).then(|| camera.texture(target)),
        }
    }

    /// As [`colour_attachment`].
    pub fn attachment(&self, clears: bool) -> RenderPassColorAttachment<'_> {
        RenderPassColorAttachment { resolve_target: self.resolved.as_ref(), ..colour_attachment(&self.drawn, clears) }
    }
}

/// A colour attachment that starts out transparent, or as it was.
pub fn colour_attachment(view: &TextureView, clears: bool) -> RenderPassColorAttachment<'_> {
    let load = if clears { LoadOp::Clear(wgpu::Color::TRANSPARENT) } else { LoadOp::Load };
    RenderPassColorAttachment {
        view,
        depth_slice: None,
        resolve_target: None,
        ops: wgpu::Operations { load, store: StoreOp::Store },
    }
}

/// A depth attachment that starts out at the depth of the sky.
pub fn cleared_depth(view: &TextureView) -> RenderPassDepthStencilAttachment<'_> {
    let depth_ops = Some(wgpu::Operations { load: LoadOp::Clear(0.0), store: StoreOp::Store });
    RenderPassDepthStencilAttachment { view, depth_ops, stencil_ops: None }
}

/// A depth attachment to test against and to read at once.
pub fn read_only_depth(view: &TextureView) -> RenderPassDepthStencilAttachment<'_> {
    RenderPassDepthStencilAttachment { view, depth_ops: None, stencil_ops: None }
}
