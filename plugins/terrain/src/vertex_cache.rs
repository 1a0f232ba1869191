//! Keeps the vertices of recently drawn patches on the GPU, so that a frame uploads only what is new.

use bevy::platform::collections::HashMap;
use drape_render::Gpu;
use wgpu::BufferUsages;

use crate::quadtree::{PATCH_VERTICES, PageKey, Patch, Quadtree};

const SLOT_BYTES: usize = PATCH_VERTICES * size_of::<[f32; 2]>();
const MIN_SLOTS: usize = 4096;
const MAX_BUFFER_BYTES: usize = 128 << 20;
/// The render thread may still be drawing a frame that is this old, so its slots cannot be reused yet.
const FRAMES_IN_FLIGHT: u64 = 3;

struct Slot {
    index: u32,
    /// The frame that last drew the slot's patch.
    last_used: u64,
}

/// A storage buffer with one slot for each cached patch.
pub struct VertexCache {
    /// `patch_heights` in `terrain.wgsl`.
    pub buffer: wgpu::Buffer,
    slots: HashMap<(PageKey, Patch), Slot>,
    free_slots: Vec<u32>,
    frame: u64,
}

impl VertexCache {
    pub fn new(gpu: &Gpu) -> Self {
        Self::with_capacity(gpu, MIN_SLOTS)
    }

    fn with_capacity(gpu: &Gpu, slot_count: usize) -> Self {
        let slot_count = slot_count.min(Self::max_patches(gpu));
        let buffer = gpu.zeroed_buffer(BufferUsages::STORAGE | BufferUsages::COPY_DST, slot_count * SLOT_BYTES);
        Self { buffer, slots: HashMap::new(), free_slots: (0..slot_count as u32).rev().collect(), frame: 0 }
    }

    /// The most patches that one frame can draw.
    pub fn max_patches(gpu: &Gpu) -> usize {
        gpu.max_binding_bytes().min(MAX_BUFFER_BYTES) / SLOT_BYTES
    }

    /// Starts a frame, and makes room for all its patches: first by evicting old ones, and then with a new buffer.
    pub fn begin_frame(&mut self, gpu: &Gpu, patches: impl Iterator<Item = (PageKey, Patch)>) {
        self.frame += 1;
        let mut total = 0;
        let mut missing = 0;
        for key in patches {
            total += 1;
            match self.slots.get_mut(&key) {
                Some(slot) => slot.last_used = self.frame,
                None => missing += 1,
            }
        }
        if missing > self.free_slots.len() {
            let evicted = self.slots.extract_if(|_, slot| slot.last_used + FRAMES_IN_FLIGHT < self.frame);
            self.free_slots.extend(evicted.map(|(_, slot)| slot.index));
        }
        if missing > self.free_slots.len() {
            *self = Self::with_capacity(gpu, (4 * total).max(MIN_SLOTS));
        }
    }

    /// Returns the slot of a patch that was passed to [`VertexCache::begin_frame`], and uploads it if it is new.
    pub fn slot(&mut self, gpu: &Gpu, quadtree: &Quadtree, patch: Patch) -> u32 {
        let upload = || {
            let index = self.free_slots.pop().unwrap_or(0);
            let offset = u64::from(index) * SLOT_BYTES as u64;
            gpu.queue.write_buffer(&self.buffer, offset, bytemuck::cast_slice(&quadtree.vertices(patch)));
            Slot { index, last_used: self.frame }
        };
        self.slots.entry((quadtree.key, patch)).or_insert_with(upload).index
    }
}
