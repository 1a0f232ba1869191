//! What the passes keep from frame to frame, so that a steady frame creates nothing on the GPU.
//!
//! Each frame's small data is appended to a few lasting buffers, in the same order as in the frame before. So it
//! lands at the same offsets, and bind groups can be looked up by what they bind. Textures are looked up by their
//! use and size, and cameras share them, since they draw one after another. What goes unused is dropped.

use std::hash::Hash;
use std::ops::Range;
use std::sync::{Mutex, MutexGuard, PoisonError};

use bevy::platform::collections::HashMap;
use bevy::prelude::*;
use wgpu::{BindingResource, BufferUsages, TextureFormat, TextureUsages, TextureView};

use crate::view::View;
use crate::{Gpu, bind};

const LEAST_CHUNK_BYTES: usize = 64 << 10;
const FRAMES_KEPT: u64 = 8;

/// Some of this frame's data on the GPU.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Upload {
    /// The buffer that holds it.
    pub buffer: wgpu::Buffer,
    /// Its bytes there.
    pub range: Range<u64>,
}

impl Upload {
    /// As vertices or indices.
    pub fn slice(&self) -> wgpu::BufferSlice<'_> {
        self.buffer.slice(self.range.clone())
    }
}

/// Something that a shader reads.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Binding {
    /// A whole buffer.
    Buffer(wgpu::Buffer),
    /// A uniform of this frame.
    Uniform(Upload),
    /// A texture.
    Texture(TextureView),
    /// A sampler.
    Sampler(wgpu::Sampler),
}

/// A shader's resources, by their numbers.
pub type Bindings = Vec<(u32, Binding)>;

impl Binding {
    fn resource(&self) -> BindingResource<'_> {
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

struct Chunk {
    buffer: wgpu::Buffer,
    bytes: Vec<u8>,
    /// How many of those are on the GPU.
    written: usize,
}

/// Buffers that are filled from their start in every frame.
#[derive(Default)]
struct Arena(Vec<Chunk>);

impl Arena {
    fn append(&mut self, gpu: &Gpu, usage: BufferUsages, alignment: usize, bytes: &[u8]) -> Upload {
        let padded = bytes.len().max(1).next_multiple_of(alignment);
        let roomy = self.0.iter().position(|chunk| chunk.bytes.len() + padded <= chunk.buffer.size() as usize);
        let chunk = match roomy {
            Some(index) => &mut self.0[index],
            None => {
                let size = padded.next_power_of_two().max(LEAST_CHUNK_BYTES);
                let buffer = gpu.zeroed_buffer(usage | BufferUsages::COPY_DST, size);
                self.0.push_mut(Chunk { buffer, bytes: Vec::new(), written: 0 })
            }
        };
        let start = chunk.bytes.len();
        chunk.bytes.extend_from_slice(bytes);
        chunk.bytes.resize(start + padded, 0);
        Upload { buffer: chunk.buffer.clone(), range: start as u64..(start + bytes.len().max(1)) as u64 }
    }

    fn write(&mut self, gpu: &Gpu) {
        for chunk in self.0.iter_mut().filter(|chunk| chunk.written < chunk.bytes.len()) {
            gpu.queue.write_buffer(&chunk.buffer, chunk.written as u64, &chunk.bytes[chunk.written..]);
            chunk.written = chunk.bytes.len();
        }
    }

    fn restart(&mut self) {
        for chunk in &mut self.0 {
            chunk.bytes.clear();
            chunk.written = 0;
        }
    }
}

/// Values, each with the frame that last used it.
struct Recent<K, V>(HashMap<K, (V, u64)>);

impl<K, V> Default for Recent<K, V> {
    fn default() -> Self {
        Self(HashMap::new())
    }
}

impl<K: Hash + Eq, V: Clone> Recent<K, V> {
    fn get(&mut self, frame: u64, key: K, create: impl FnOnce(&K) -> V) -> V {
        let (value, last_used) = self.0.entry(key).or_insert_with_key(|key| (create(key), frame));
        *last_used = frame;
        value.clone()
    }

    fn forget_before(&mut self, frame: u64) {
        self.0.retain(|_, (_, last_used)| *last_used >= frame);
    }
}

/// The layout of a bind group.
#[derive(PartialEq, Eq, Hash)]
pub(crate) enum Layout {
    Own(wgpu::BindGroupLayout),
    /// The one that wgpu has derived from the shader.
    OfPipeline(wgpu::RenderPipeline),
    /// Likewise.
    OfCompute(wgpu::ComputePipeline),
}

/// What tells one of the passes' textures from another.
#[derive(PartialEq, Eq, Hash)]
pub(crate) struct TextureKey {
    pub name: &'static str,
    pub format: TextureFormat,
    pub size: UVec2,
    pub samples: u32,
}

#[derive(Default)]
pub(crate) struct Cached {
    /// Frames that drew nothing do not count.
    frame: u64,
    is_used: bool,
    uniforms: Arena,
    /// Apart from the uniforms, since their lengths change with every move of the camera.
    streams: Arena,
    bind_groups: Recent<(Layout, Bindings), wgpu::BindGroup>,
    textures: Recent<TextureKey, TextureView>,
    /// By their size.
    scratch: Recent<usize, wgpu::Buffer>,
}

impl Cached {
    pub fn uniform(&mut self, gpu: &Gpu, bytes: &[u8]) -> Upload {
        const WIDEST_ALIGNMENT: usize = 256;
        self.uniforms.append(gpu, BufferUsages::UNIFORM, WIDEST_ALIGNMENT, bytes)
    }

    pub fn stream(&mut self, gpu: &Gpu, bytes: &[u8]) -> Upload {
        let usage = BufferUsages::VERTEX | BufferUsages::INDEX | BufferUsages::INDIRECT | BufferUsages::STORAGE;
        self.streams.append(gpu, usage, 16, bytes)
    }

    /// Sends what has been appended. It arrives before the passes that have been recorded.
    pub fn write(&mut self, gpu: &Gpu) {
        self.uniforms.write(gpu);
        self.streams.write(gpu);
        self.is_used = true;
    }

    pub fn bind_group(&mut self, gpu: &Gpu, layout: Layout, bindings: Bindings) -> wgpu::BindGroup {
        self.bind_groups.get(self.frame, (layout, bindings), |(layout, bindings)| {
            let resources = bindings.iter().map(|(number, binding)| (*number, binding.resource()));
            match layout {
                Layout::Own(layout) => bind(gpu, layout, resources),
                Layout::OfPipeline(pipeline) => bind(gpu, &pipeline.get_bind_group_layout(0), resources),
                Layout::OfCompute(pipeline) => bind(gpu, &pipeline.get_bind_group_layout(0), resources),
            }
        })
    }

    pub fn scratch(&mut self, gpu: &Gpu, bytes: usize) -> wgpu::Buffer {
        self.scratch
            .get(self.frame, bytes, |&bytes| gpu.zeroed_buffer(BufferUsages::STORAGE | BufferUsages::COPY_DST, bytes))
    }

    pub fn texture(&mut self, gpu: &Gpu, key: TextureKey) -> TextureView {
        self.textures.get(self.frame, key, |key| {
            let is_copied_to = key.samples == 1 && key.format.has_color_aspect();
            let copying = if is_copied_to { TextureUsages::COPY_DST } else { TextureUsages::empty() };
            let descriptor = wgpu::TextureDescriptor {
                label: Some(key.name),
                size: wgpu::Extent3d { width: key.size.x, height: key.size.y, depth_or_array_layers: 1 },
                mip_level_count: 1,
                sample_count: key.samples,
                dimension: wgpu::TextureDimension::D2,
                format: key.format,
                usage: TextureUsages::RENDER_ATTACHMENT | TextureUsages::TEXTURE_BINDING | copying,
                view_formats: &[],
            };
            gpu.device.create_texture(&descriptor).create_view(&default())
        })
    }
}

/// The buffers, bind groups and textures of recent frames.
#[derive(Resource, Default)]
pub(crate) struct FrameCache(Mutex<Cached>);

impl FrameCache {
    pub fn lock(&self) -> MutexGuard<'_, Cached> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// A camera that rests keeps its textures. With no camera to draw for, nothing is kept.
pub(crate) fn end_frame(cache: Res<FrameCache>, views: Query<(), With<View>>) {
    let mut cached = cache.lock();
    if views.is_empty() {
        *cached = Cached::default();
    } else if std::mem::take(&mut cached.is_used) {
        cached.frame += 1;
        let oldest = cached.frame.saturating_sub(FRAMES_KEPT);
        cached.bind_groups.forget_before(oldest);
        cached.textures.forget_before(oldest);
        cached.scratch.forget_before(oldest);
        cached.uniforms.restart();
        cached.streams.restart();
    }
}
