//! Records timed passes into any target, with cached pipelines, bind groups and per-frame data.

use bevy::ecs::system::SystemParam;
use bevy::prelude::*;
use bytemuck::Pod;
use wgpu::{ComputePass, RenderPass, RenderPassColorAttachment, RenderPassDepthStencilAttachment};

use crate::binding::{Binding, Bindings, Upload};
use crate::frame_cache::{LayoutKey, SharedFrameCache, TextureKey};
use crate::gpu::Gpu;
use crate::pipeline::{ComputeSpec, PipelineSpec};
use crate::pipeline_cache::PipelineCache;
use crate::timer::{PassKind, PassTimer};
use crate::view::View;
use crate::view_uniform::ViewUniform;

/// A system parameter of the render world that gives access to [`Passes`].
#[derive(SystemParam)]
pub struct PassesParam<'w> {
    gpu: Res<'w, Gpu>,
    pipelines: Res<'w, PipelineCache>,
    frame_cache: Res<'w, SharedFrameCache>,
    timer: Res<'w, PassTimer>,
}

impl<'w> PassesParam<'w> {
    /// Starts recording. Call it once the system knows that it has something to draw.
    pub fn open(self) -> Passes<'w> {
        Passes {
            gpu: self.gpu.into_inner(),
            pipelines: self.pipelines.into_inner(),
            frame_cache: self.frame_cache.into_inner(),
            timer: self.timer.into_inner(),
        }
    }
}

/// Records the passes of one system. Dropping it uploads the uniforms and streams that they use.
pub struct Passes<'a> {
    /// The device.
    pub gpu: &'a Gpu,
    pipelines: &'a PipelineCache,
    frame_cache: &'a SharedFrameCache,
    timer: &'a PassTimer,
}

impl Drop for Passes<'_> {
    fn drop(&mut self) {
        self.frame_cache.lock().flush(self.gpu);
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

    /// Records one timed compute pass.
    pub fn compute(&self, encoder: &mut wgpu::CommandEncoder, kind: PassKind, dispatch: impl FnOnce(&mut ComputePass)) {
        self.time(kind, |timestamp_writes| {
            let timestamp_writes = timestamp_writes.map(|writes| wgpu::ComputePassTimestampWrites {
                query_set: writes.query_set,
                beginning_of_pass_write_index: writes.beginning_of_pass_write_index,
                end_of_pass_write_index: writes.end_of_pass_write_index,
            });
            let descriptor = wgpu::ComputePassDescriptor { label: Some(kind.name()), timestamp_writes };
            dispatch(&mut encoder.begin_compute_pass(&descriptor));
        });
    }

    /// Times a pass that `record` begins and ends by itself, with the timestamp writes that it is given.
    pub fn time(&self, kind: PassKind, record: impl FnOnce(Option<wgpu::RenderPassTimestampWrites>)) {
        self.timer.time(kind, record);
    }

    /// A storage buffer that is shared by all callers who ask for this size. Its contents are whatever they left.
    pub fn scratch(&self, bytes: usize) -> wgpu::Buffer {
        self.frame_cache.lock().scratch_buffer(self.gpu, bytes)
    }

    /// Uploads a uniform for this frame.
    pub fn uniform<T: Pod>(&self, value: T) -> Binding {
        Binding::Uniform(self.frame_cache.lock().uniform(self.gpu, bytemuck::bytes_of(&value)))
    }

    /// Uploads a camera's uniform without its viewport offset or jitter, for a pass into a shadow map.
    pub fn view_uniform(&self, view: &View) -> Binding {
        self.uniform(ViewUniform::new(view, view.depth, Vec2::ZERO, Vec2::ZERO))
    }

    /// Uploads vertices, indices, indirect draws or storage data for this frame.
    pub fn stream<T: Pod>(&self, items: &[T]) -> Upload {
        self.frame_cache.lock().stream(self.gpu, bytemuck::cast_slice(items))
    }

    /// A cached bind group for a pipeline that was not made from a [`PipelineSpec`].
    pub fn bind_group(&self, layout: &wgpu::BindGroupLayout, bindings: Bindings) -> wgpu::BindGroup {
        self.frame_cache.lock().bind_group(self.gpu, LayoutKey::Explicit(layout.clone()), bindings)
    }

    /// Sets a render pipeline and its bind group, and counts one draw call.
    ///
    /// The layout is derived from the shader, so `bindings` must hold exactly what the two entry points use.
    pub fn set_pipeline(&self, pass: &mut RenderPass, spec: PipelineSpec, bindings: Bindings) {
        let pipeline = self.pipelines.render_pipeline(self.gpu, spec);
        pass.set_pipeline(&pipeline);
        if !bindings.is_empty() {
            let bind_group = self.frame_cache.lock().bind_group(self.gpu, LayoutKey::Render(pipeline), bindings);
            pass.set_bind_group(0, &bind_group, &[]);
        }
        self.timer.count_draw_call();
    }

    /// Like [`Passes::set_pipeline`], for a compute pipeline.
    pub(crate) fn set_compute_spec(&self, pass: &mut ComputePass, spec: ComputeSpec, bindings: Bindings) {
        let pipeline = self.pipelines.compute_pipeline(self.gpu, spec);
        pass.set_pipeline(&pipeline);
        let bind_group = self.frame_cache.lock().bind_group(self.gpu, LayoutKey::Compute(pipeline), bindings);
        pass.set_bind_group(0, &bind_group, &[]);
        self.timer.count_draw_call();
    }

    pub(crate) fn cached_texture(&self, key: TextureKey) -> wgpu::TextureView {
        self.frame_cache.lock().texture(self.gpu, key)
    }
}
