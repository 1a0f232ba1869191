//! The resources of a shader, as values that can be hashed, so that bind groups can be cached by what they bind.

use std::ops::Range;

use wgpu::BindingResource;

use crate::gpu::Gpu;

/// A slice of a buffer that holds data for the current frame only.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Upload {
    /// The buffer, which other uploads share.
    pub buffer: wgpu::Buffer,
    /// The bytes of the buffer that hold the data.
    pub range: Range<u64>,
}

impl Upload {
    /// The data as a vertex or index buffer.
    pub fn slice(&self) -> wgpu::BufferSlice<'_> {
        self.buffer.slice(self.range.clone())
    }
}

/// One resource that a shader reads.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Binding {
    /// A whole buffer.
    Buffer(wgpu::Buffer),
    /// A uniform of the current frame.
    Uniform(Upload),
    /// A texture.
    Texture(wgpu::TextureView),
    /// A sampler.
    Sampler(wgpu::Sampler),
}

/// The resources of one bind group, each with its `@binding` number.
pub type Bindings = Vec<(u32, Binding)>;

impl Binding {
    pub(crate) fn resource(&self) -> BindingResource<'_> {
        match self {
            Self::Buffer(buffer) => buffer.as_entire_binding(),
            Self::Uniform(Upload { buffer, range }) => BindingResource::Buffer(wgpu::BufferBinding {
                buffer,
                offset: range.start,
                size: wgpu::BufferSize::new(range.end - range.start),
            }),
            Self::Texture(view) => BindingResource::TextureView(view),
            Self::Sampler(sampler) => BindingResource::Sampler(sampler),
        }
    }
}

/// Creates a bind group from resources and their `@binding` numbers. It is not cached.
pub fn bind<'a>(
    gpu: &Gpu,
    layout: &wgpu::BindGroupLayout,
    resources: impl IntoIterator<Item = (u32, BindingResource<'a>)>,
) -> wgpu::BindGroup {
    let entries: Vec<_> =
        resources.into_iter().map(|(binding, resource)| wgpu::BindGroupEntry { binding, resource }).collect();
    gpu.device.create_bind_group(&wgpu::BindGroupDescriptor { label: None, layout, entries: &entries })
}
