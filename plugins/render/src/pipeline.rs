//! Pipelines, built on first use from a short description.

use std::sync::{Mutex, PoisonError};

use bevy::platform::collections::HashMap;
use bevy::prelude::*;
use wgpu::{BindingResource, BlendState};

use crate::Gpu;

/// Premultiplied colour over the target.
pub const OVER: BlendState = BlendState::PREMULTIPLIED_ALPHA_BLENDING;

/// What sets one pipeline apart. Its bindings are group 0 of its shader.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct PipelineSpec {
    /// The module of both entry points.
    pub shader: ShaderSpec,
    /// The vertex entry point.
    pub vertex: &'static str,
    /// The fragment entry point, or nothing for a pipeline that writes only depth.
    pub fragment: &'static str,
    /// The layout of its one vertex buffer, if it has one.
    pub buffer: Option<wgpu::VertexBufferLayout<'static>>,
    /// Topology and culling.
    pub primitive: wgpu::PrimitiveState,
    /// The colour targets.
    pub targets: Vec<Option<wgpu::ColorTargetState>>,
    /// The depth and stencil tests.
    pub depth: Option<wgpu::DepthStencilState>,
    /// The targets' samples.
    pub multisample: wgpu::MultisampleState,
}

/// The text of a WGSL module. Only its length is hashed, since it is long.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct Source(&'static str);

impl std::hash::Hash for Source {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        self.0.len().hash(state);
    }
}

/// A WGSL module, and values for its `override`s.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct ShaderSpec {
    source: Source,
    constants: Vec<(&'static str, u32)>,
}

impl From<&'static str> for ShaderSpec {
    fn from(source: &'static str) -> Self {
        Self { source: Source(source), constants: Vec::new() }
    }
}

impl ShaderSpec {
    /// Sets a boolean `override`.
    pub fn switch(self, name: &'static str, on: bool) -> Self {
        self.constant(name, on.into())
    }

    fn constant(mut self, name: &'static str, value: u32) -> Self {
        self.constants.push((name, value));
        self
    }

    fn overrides(&self) -> Vec<(&'static str, f64)> {
        self.constants.iter().map(|&(name, value)| (name, f64::from(value))).collect()
    }
}

impl PipelineSpec {
    /// Triangles through these entry points, to no target yet.
    pub fn new(shader: impl Into<ShaderSpec>, vertex: &'static str, fragment: &'static str) -> Self {
        Self { shader: shader.into(), vertex, fragment, ..default() }
    }

    /// Adds a colour target.
    pub fn target(mut self, format: wgpu::TextureFormat, blend: Option<BlendState>) -> Self {
        self.targets.push(Some(wgpu::ColorTargetState { format, blend, write_mask: wgpu::ColorWrites::ALL }));
        self
    }

    /// Sets the depth test.
    pub fn depth(self, format: wgpu::TextureFormat, compare: wgpu::CompareFunction, write: bool) -> Self {
        let depth = wgpu::DepthStencilState {
            format,
            depth_write_enabled: Some(write),
            depth_compare: Some(compare),
            stencil: default(),
            bias: default(),
        };
        Self { depth: Some(depth), ..self }
    }

    /// Sets the stencil test, after [`PipelineSpec::depth`].
    pub fn stencil(mut self, stencil: wgpu::StencilState) -> Self {
        if let Some(depth) = &mut self.depth {
            depth.stencil = stencil;
        }
        self
    }

    /// Sets one of the module's boolean `override`s.
    pub fn switch(self, name: &'static str, on: bool) -> Self {
        self.constant(name, on.into())
    }

    /// Sets one of the module's `override`s.
    pub fn constant(self, name: &'static str, value: u32) -> Self {
        Self { shader: self.shader.constant(name, value), ..self }
    }

    /// Sets how many samples the targets have.
    pub fn samples(mut self, count: u32) -> Self {
        self.multisample.count = count;
        self
    }

    /// Keeps it from writing to the targets that it has so far.
    pub fn without_colour_writes(mut self) -> Self {
        self.targets.iter_mut().flatten().for_each(|target| target.write_mask = wgpu::ColorWrites::empty());
        self
    }

    /// Leaves out triangles that show this face.
    pub fn cull(mut self, face: wgpu::Face) -> Self {
        self.primitive.cull_mode = Some(face);
        self
    }

    /// Sets the topology.
    pub fn topology(mut self, topology: wgpu::PrimitiveTopology) -> Self {
        self.primitive.topology = topology;
        self
    }
}

/// What sets one compute pipeline apart. Its bindings are group 0 of its shader.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct ComputeSpec {
    pub shader: ShaderSpec,
    pub entry_point: &'static str,
}

/// Every pipeline built so far.
#[derive(Resource, Default)]
pub(crate) struct Pipelines {
    modules: Mutex<HashMap<Source, wgpu::ShaderModule>>,
    pipelines: Mutex<HashMap<PipelineSpec, wgpu::RenderPipeline>>,
    compute: Mutex<HashMap<ComputeSpec, wgpu::ComputePipeline>>,
}

impl Pipelines {
    fn module(&self, gpu: &Gpu, source: Source) -> wgpu::ShaderModule {
        let descriptor =
            wgpu::ShaderModuleDescriptor { label: None, source: wgpu::ShaderSource::Wgsl(source.0.into()) };
        let mut modules = self.modules.lock().unwrap_or_else(PoisonError::into_inner);
        modules.entry(source).or_insert_with(|| gpu.device.create_shader_module(descriptor)).clone()
    }

    pub(crate) fn get_compute(&self, gpu: &Gpu, spec: ComputeSpec) -> wgpu::ComputePipeline {
        let build = |spec: &ComputeSpec| {
            let constants = spec.shader.overrides();
            gpu.device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
                label: Some(spec.entry_point),
                layout: None,
                module: &self.module(gpu, spec.shader.source),
                entry_point: Some(spec.entry_point),
                compilation_options: wgpu::PipelineCompilationOptions { constants: &constants, ..default() },
                cache: None,
            })
        };
        self.compute.lock().unwrap_or_else(PoisonError::into_inner).entry(spec).or_insert_with_key(build).clone()
    }

    pub(crate) fn get(&self, gpu: &Gpu, spec: PipelineSpec) -> wgpu::RenderPipeline {
        let build = |spec: &PipelineSpec| {
            let (module, constants) = (&self.module(gpu, spec.shader.source), spec.shader.overrides());
            let options = wgpu::PipelineCompilationOptions { constants: &constants, ..default() };
            gpu.device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
                label: Some(spec.fragment),
                layout: None,
                vertex: wgpu::VertexState {
                    module,
                    entry_point: Some(spec.vertex),
                    compilation_options: options.clone(),
                    buffers: spec.buffer.as_slice(),
                },
                fragment: (!spec.fragment.is_empty()).then_some(wgpu::FragmentState {
                    module,
                    entry_point: Some(spec.fragment),
                    compilation_options: options,
                    targets: &spec.targets,
                }),
                primitive: spec.primitive,
                depth_stencil: spec.depth.clone(),
                multisample: spec.multisample,
                multiview_mask: None,
                cache: None,
            })
        };
        self.pipelines.lock().unwrap_or_else(PoisonError::into_inner).entry(spec).or_insert_with_key(build).clone()
    }
}

/// A bind group of numbered resources.
pub fn bind<'a>(
    gpu: &Gpu,
    layout: &wgpu::BindGroupLayout,
    resources: impl IntoIterator<Item = (u32, BindingResource<'a>)>,
) -> wgpu::BindGroup {
    let entries: Vec<_> =
        resources.into_iter().map(|(binding, resource)| wgpu::BindGroupEntry { binding, resource }).collect();
    gpu.device.create_bind_group(&wgpu::BindGroupDescriptor { label: None, layout, entries: &entries })
}
