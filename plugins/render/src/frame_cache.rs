//! What the passes keep from frame to frame, so that a steady frame creates nothing on the GPU.
//!
//! Each frame's small data is appended to a few long-lived buffers, in the same order as in the frame before. So it
//! lands at the same offsets, and bind groups can be looked up by what they bind. Textures are looked up by their name
//! and size. Cameras share them, since they draw one after another. Whatever goes unused for a few frames is dropped.

use std::hash::Hash;

use bevy::platform::collections::HashMap;
use bevy::prelude::*;
use parking_lot::Mutex;
use wgpu::{BufferUsages, TextureFormat, TextureUsages, TextureView};

use crate::binding::{Bindings, Upload, bind};
use crate::gpu::Gpu;
use crate::view::View;

const MIN_CHUNK_BYTES: usize = 64 << 10;
const MAX_UNUSED_FRAMES: u64 = 8;
/// The largest `min_uniform_buffer_offset_alignment` that a device may have.
const UNIFORM_ALIGNMENT: usize = 256;
const STREAM_ALIGNMENT: usize = 16;

/// One buffer of an [`Arena`], with a copy of its contents.
struct Chunk {
    buffer: wgpu::Buffer,
    bytes: Vec<u8>,
    /// How many of `bytes` have been sent to the GPU.
    flushed: usize,
}

/// A bump allocator over GPU buffers, which is reset in every frame.
#[derive(Default)]
struct Arena {
    chunks: Vec<Chunk>,
}

impl Arena {
    fn append(&mut self, gpu: &Gpu, usage: BufferUsages, alignment: usize, bytes: &[u8]) -> Upload {
        // wgpu allows no empty slice of a buffer.
        let length = bytes.len().max(1);
        let padded_length = length.next_multiple_of(alignment);
        let has_room = |chunk: &Chunk| chunk.bytes.len() + padded_length <= chunk.buffer.size() as usize;
        let chunk = match self.chunks.iter().position(has_room) {
            Some(index) => &mut self.chunks[index],
            None => {
                let size = padded_length.next_power_of_two().max(MIN_CHUNK_BYTES);
                let buffer = gpu.zeroed_buffer(usage | BufferUsages::COPY_DST, size);
                self.chunks.push_mut(Chunk { buffer, bytes: Vec::new(), flushed: 0 })
            }
        };
        let start = chunk.bytes.len();
        chunk.bytes.extend_from_slice(bytes);
        chunk.bytes.resize(start + padded_length, 0);
        Upload { buffer: chunk.buffer.clone(), range: start as u64..(start + length) as u64 }
    }

    fn flush(&mut self, gpu: &Gpu) {
        for chunk in &mut self.chunks {
            if chunk.flushed < chunk.bytes.len() {
                gpu.queue.write_buffer(&chunk.buffer, chunk.flushed as u64, &chunk.bytes[chunk.flushed..]);
                chunk.flushed = chunk.bytes.len();
            }
        }
    }

    fn reset(&mut self) {
        for chunk in &mut self.chunks {
            chunk.bytes.clear();
            chunk.flushed = 0;
        }
    }
}

/// A map whose values each remember the frame that last used them.
struct ExpiringMap<K, V>(HashMap<K, (V, u64)>);

impl<K, V> Default for ExpiringMap<K, V> {
    fn default() -> Self {
        Self(HashMap::new())
    }
}

impl<K: Hash + Eq, V: Clone> ExpiringMap<K, V> {
    fn get_or_create(&mut self, frame: u64, key: K, create: impl FnOnce(&K) -> V) -> V {
        let (value, last_used) = self.0.entry(key).or_insert_with_key(|key| (create(key), frame));
        *last_used = frame;
        value.clone()
    }

    fn evict_unused_since(&mut self, frame: u64) {
        self.0.retain(|_, (_, last_used)| *last_used >= frame);
    }
}

/// Where the layout of a bind group comes from.
#[derive(PartialEq, Eq, Hash)]
pub(crate) enum LayoutKey {
    Explicit(wgpu::BindGroupLayout),
    /// The layout that wgpu derived for group 0 of a render pipeline.
    Render(wgpu::RenderPipeline),
    /// The layout that wgpu derived for group 0 of a compute pipeline.
    Compute(wgpu::ComputePipeline),
}

/// Identifies one of the passes' intermediate textures.
#[derive(PartialEq, Eq, Hash)]
pub(crate) struct TextureKey {
    pub name: &'static str,
    pub format: TextureFormat,
    pub size: UVec2,
    pub samples: u32,
}

/// The buffers, bind groups and textures of recent frames.
#[derive(Default)]
pub(crate) struct FrameCache {
    /// Counts only the frames that drew something.
    frame: u64,
    is_used_this_frame: bool,
    uniforms: Arena,
    /// Vertices, indices, indirect draws and storage data that last for one frame. They are kept apart from the
    /// uniforms, whose offsets would otherwise shift with every move of the camera.
    streams: Arena,
    bind_groups: ExpiringMap<(LayoutKey, Bindings), wgpu::BindGroup>,
    textures: ExpiringMap<TextureKey, TextureView>,
    /// The key is the size in bytes.
    scratch_buffers: ExpiringMap<usize, wgpu::Buffer>,
}

impl FrameCache {
    pub fn uniform(&mut self, gpu: &Gpu, bytes: &[u8]) -> Upload {
        self.uniforms.append(gpu, BufferUsages::UNIFORM, UNIFORM_ALIGNMENT, bytes)
    }

    /// Appends vertices, indices, indirect draws or storage data for this frame.
    pub fn stream(&mut self, gpu: &Gpu, bytes: &[u8]) -> Upload {
        let usage = BufferUsages::VERTEX | BufferUsages::INDEX | BufferUsages::INDIRECT | BufferUsages::STORAGE;
        self.streams.append(gpu, usage, STREAM_ALIGNMENT, bytes)
    }

    /// Sends what has been appended. It reaches the GPU before the passes that have been recorded but not submitted.
    pub fn flush(&mut self, gpu: &Gpu) {
        self.uniforms.flush(gpu);
        self.streams.flush(gpu);
        self.is_used_this_frame = true;
    }

    pub fn bind_group(&mut self, gpu: &Gpu, layout: LayoutKey, bindings: Bindings) -> wgpu::BindGroup {
        self.bind_groups.get_or_create(self.frame, (layout, bindings), |(layout, bindings)| {
            let layout = match layout {
                LayoutKey::Explicit(layout) => layout.clone(),
                LayoutKey::Render(pipeline) => pipeline.get_bind_group_layout(0),
                LayoutKey::Compute(pipeline) => pipeline.get_bind_group_layout(0),
            };
            bind(gpu, &layout, bindings.iter().map(|(number, binding)| (*number, binding.resource())))
        })
    }

    /// A storage buffer for intermediate results. All who ask for this size share it, so its contents are arbitrary.
    pub fn scratch_buffer(&mut self, gpu: &Gpu, bytes: usize) -> wgpu::Buffer {
        let usage = BufferUsages::STORAGE | BufferUsages::COPY_DST;
        self.scratch_buffers.get_or_create(self.frame, bytes, |&bytes| gpu.zeroed_buffer(usage, bytes))
    }

    pub fn texture(&mut self, gpu: &Gpu, key: TextureKey) -> TextureView {
        self.textures.get_or_create(self.frame, key, |key| {
            let mut usage = TextureUsages::RENDER_ATTACHMENT | TextureUsages::TEXTURE_BINDING;
            if key.samples == 1 && key.format.has_color_aspect() {
                usage |= TextureUsages::COPY_DST;
            }
            let descriptor = wgpu::TextureDescriptor {
                label: Some(key.name),
                size: wgpu::Extent3d { width: key.size.x, height: key.size.y, depth_or_array_layers: 1 },
                mip_level_count: 1,
                sample_count: key.samples,
                dimension: wgpu::TextureDimension::D2,
                format: key.format,
                usage,
                view_formats: &[],
            };
            gpu.device.create_texture(&descriptor).create_view(&default())
        })
    }

    fn advance_frame(&mut self) {
        self.frame += 1;
        self.is_used_this_frame = false;
        let oldest_kept = self.frame.saturating_sub(MAX_UNUSED_FRAMES);
        self.bind_groups.evict_unused_since(oldest_kept);
        self.textures.evict_unused_since(oldest_kept);
        self.scratch_buffers.evict_unused_since(oldest_kept);
        self.uniforms.reset();
        self.streams.reset();
    }
}

/// The [`FrameCache`] behind a lock, so that systems which record passes need only shared access.
#[derive(Resource, Default, Deref)]
pub(crate) struct SharedFrameCache(Mutex<FrameCache>);

/// Ages the cache. It keeps everything while the cameras are paused, and nothing once there is no camera to draw for.
pub(crate) fn end_frame(cache: Res<SharedFrameCache>, views: Query<(), With<View>>) {
    let mut cache = cache.lock();
    if views.is_empty() {
        *cache = FrameCache::default();
    } else if cache.is_used_this_frame {
        cache.advance_frame();
    }
}
