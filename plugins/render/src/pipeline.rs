//! Short descriptions of pipelines, which are also their keys in the `pipeline_cache`.

use std::hash::{Hash, Hasher};

use bevy::prelude::*;
use wgpu::BlendState;

/// Blends a premultiplied colour over the target: Porter and Duff's "over".
pub const OVER: BlendState = BlendState::PREMULTIPLIED_ALPHA_BLENDING;

/// The text of a WGSL module. Only its length is hashed, since it is long and is looked up for every draw.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct ShaderSource(pub &'static str);

impl Hash for ShaderSource {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.len().hash(state);
    }
}

/// A WGSL module, with values for its `override` constants.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct ShaderSpec {
    pub(crate) source: ShaderSource,
    constants: Vec<(&'static str, u32)>,
}

impl From<&'static str> for ShaderSpec {
    fn from(source: &'static str) -> Self {
        Self { source: ShaderSource(source), constants: Vec::new() }
    }
}

impl ShaderSpec {
    /// Sets a boolean `override` constant.
    pub fn switch(self, name: &'static str, is_on: bool) -> Self {
        self.constant(name, is_on.into())
    }

    fn constant(mut self, name: &'static str, value: u32) -> Self {
        self.constants.push((name, value));
        self
    }

    /// The constants in the form that wgpu takes.
    pub(crate) fn overrides(&self) -> Vec<(&'static str, f64)> {
        self.constants.iter().map(|&(name, value)| (name, f64::from(value))).collect()
    }
}

/// Describes a render pipeline. Its bind group layout is derived from group 0 of the shader.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct PipelineSpec {
    /// The module that has both entry points.
    pub shader: ShaderSpec,
    /// The vertex entry point.
    pub vertex: &'static str,
    /// The fragment entry point. It is empty for a pipeline that writes only depth.
    pub fragment: &'static str,
    /// The layout of the vertex buffer, if there is one.
    pub buffer: Option<wgpu::VertexBufferLayout<'static>>,
    /// Topology and culling.
    pub primitive: wgpu::PrimitiveState,
    /// The colour targets.
    pub targets: Vec<Option<wgpu::ColorTargetState>>,
    /// The depth and stencil tests.
    pub depth: Option<wgpu::DepthStencilState>,
    /// The sample count of the targets.
    pub multisample: wgpu::MultisampleState,
}

impl PipelineSpec {
    /// Starts a pipeline that draws triangles through these entry points. It has no targets yet.
    pub fn new(shader: impl Into<ShaderSpec>, vertex: &'static str, fragment: &'static str) -> Self {
        Self { shader: shader.into(), vertex, fragment, ..default() }
    }

    /// Adds a colour target.
    pub fn target(mut self, format: wgpu::TextureFormat, blend: Option<BlendState>) -> Self {
        self.targets.push(Some(wgpu::ColorTargetState { format, blend, write_mask: wgpu::ColorWrites::ALL }));
        self
    }

    /// Turns off writes to the colour targets that have been added so far.
    pub fn without_colour_writes(mut self) -> Self {
        for target in self.targets.iter_mut().flatten() {
            target.write_mask = wgpu::ColorWrites::empty();
        }
        self
    }

    /// Sets the depth test, and whether depth is written.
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

    /// Sets the stencil test. Call [`PipelineSpec::depth`] first, or this does nothing.
    pub fn stencil(mut self, stencil: wgpu::StencilState) -> Self {
        if let Some(depth) = &mut self.depth {
            depth.stencil = stencil;
        }
        self
    }

    /// Sets a boolean `override` constant of the shader.
    pub fn switch(self, name: &'static str, is_on: bool) -> Self {
        self.constant(name, is_on.into())
    }

    /// Sets an integer `override` constant of the shader.
    pub fn constant(self, name: &'static str, value: u32) -> Self {
        Self { shader: self.shader.constant(name, value), ..self }
    }

    /// Sets the sample count of the targets.
    pub fn samples(mut self, count: u32) -> Self {
        self.multisample.count = count;
        self
    }

    /// Culls the triangles that show this face.
    pub fn cull(mut self, face: wgpu::Face) -> Self {
        self.primitive.cull_mode = Some(face);
        self
    }

    /// Sets the primitive topology.
    pub fn topology(mut self, topology: wgpu::PrimitiveTopology) -> Self {
        self.primitive.topology = topology;
        self
    }
}

/// Describes a compute pipeline. Its bind group layout is derived from group 0 of the shader.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct ComputeSpec {
    pub shader: ShaderSpec,
    pub entry_point: &'static str,
}
