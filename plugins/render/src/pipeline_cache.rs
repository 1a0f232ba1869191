//! Builds each pipeline when it is first used, and keeps it.
//!
//! # Why not Bevy's `PipelineCache`
//!
//! - **It cannot set `override` constants.** Bevy 0.19 always passes wgpu an empty list. Drape specialises a dozen
//!   large modules through them, and parses each module once. With shader defs instead, every combination would be
//!   preprocessed, composed and validated as a module of its own.
//! - **A pipeline is not ready in the frame that asks for it.** Bevy compiles in the background, and skips the draw
//!   until then. But a change of style, level of detail or camera often needs a new variant, and the layer or the
//!   ground would vanish meanwhile. In a capture, the frame would be wrong. The price of building on the spot is one
//!   longer frame.
//!
//! Bevy resolves `#import` as a part of that cache, so `drape_shaders` joins its files at compile time instead.
//! Pipelines that need `bevy_pbr`'s shader library, such as the lit composite, do go through Bevy's cache.

use bevy::platform::collections::HashMap;
use bevy::prelude::*;
use parking_lot::Mutex;

use crate::gpu::Gpu;
use crate::pipeline::{ComputeSpec, PipelineSpec, ShaderSource};

/// Every shader module and pipeline that has been built so far.
#[derive(Resource, Default)]
pub(crate) struct PipelineCache {
    modules: Mutex<HashMap<ShaderSource, wgpu::ShaderModule>>,
    render: Mutex<HashMap<PipelineSpec, wgpu::RenderPipeline>>,
    compute: Mutex<HashMap<ComputeSpec, wgpu::ComputePipeline>>,
}

impl PipelineCache {
    pub fn render_pipeline(&self, gpu: &Gpu, spec: PipelineSpec) -> wgpu::RenderPipeline {
        self.render.lock().entry(spec).or_insert_with_key(|spec| self.build_render_pipeline(gpu, spec)).clone()
    }

    pub fn compute_pipeline(&self, gpu: &Gpu, spec: ComputeSpec) -> wgpu::ComputePipeline {
        self.compute.lock().entry(spec).or_insert_with_key(|spec| self.build_compute_pipeline(gpu, spec)).clone()
    }

    fn module(&self, gpu: &Gpu, source: ShaderSource) -> wgpu::ShaderModule {
        let descriptor =
            wgpu::ShaderModuleDescriptor { label: None, source: wgpu::ShaderSource::Wgsl(source.0.into()) };
        self.modules.lock().entry(source).or_insert_with(|| gpu.device.create_shader_module(descriptor)).clone()
    }

    fn build_render_pipeline(&self, gpu: &Gpu, spec: &PipelineSpec) -> wgpu::RenderPipeline {
        let module = &self.module(gpu, spec.shader.source);
        let constants = spec.shader.overrides();
        let compilation_options = wgpu::PipelineCompilationOptions { constants: &constants, ..default() };
        let vertex = wgpu::VertexState {
            module,
            entry_point: Some(spec.vertex),
            compilation_options: compilation_options.clone(),
            buffers: spec.buffer.as_slice(),
        };
        let fragment = wgpu::FragmentState {
            module,
            entry_point: Some(spec.fragment),
            compilation_options,
            targets: &spec.targets,
        };
        gpu.device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
            label: Some(spec.fragment),
            layout: None,
            vertex,
            fragment: (!spec.fragment.is_empty()).then_some(fragment),
            primitive: spec.primitive,
            depth_stencil: spec.depth.clone(),
            multisample: spec.multisample,
            multiview_mask: None,
            cache: None,
        })
    }

    fn build_compute_pipeline(&self, gpu: &Gpu, spec: &ComputeSpec) -> wgpu::ComputePipeline {
        let constants = spec.shader.overrides();
        gpu.device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label: Some(spec.entry_point),
            layout: None,
            module: &self.module(gpu, spec.shader.source),
            entry_point: Some(spec.entry_point),
            compilation_options: wgpu::PipelineCompilationOptions { constants: &constants, ..default() },
            cache: None,
        })
    }
}
